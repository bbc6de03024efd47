"""KUKA Robot Sensor Interface: one XML document in each datagram."""

import re
from xml.etree import ElementTree

from cellguard.sources import heading
from cellguard.sources.counter import MillisecondCounter
from cellguard.sources.source import Garbled, NoPose, Reading

_COUNT = re.compile(r"\s*(-?[0-9]{1,20})\s*")


class RsiDecoder:
    """Reads the actual pose, `RIst`, never the set-point."""

    def __init__(self) -> None:
        self._counter = MillisecondCounter()

    def __call__(self, datagram: bytes) -> Reading:
        document = _parse(datagram)
        pose = document.find("RIst")
        if pose is None:
            raise NoPose("its RSI messages hold no RIst; add DEF_RIst to the SEND elements")
        count = _COUNT.fullmatch(document.findtext("IPOC", ""))
        if count is None:
            raise Garbled("an RSI message has no whole number as its IPOC")
        x, y, yaw = _number(pose, "X"), _number(pose, "Y"), None
        if "A" in pose.attrib:
            yaw = heading.from_euler(_number(pose, "A"), _number(pose, "B", "0"))
        return Reading(self._counter.seconds(int(count[1])), x, y, yaw)


def _parse(datagram: bytes) -> ElementTree.Element:
    text = datagram.rstrip(b"\0").strip().decode(errors="replace")
    # A DOCTYPE can define entities that take long to expand, and UTF-16 could hide one.
    if "<!DOCTYPE" not in text and "\0" not in text:
        try:
            if (root := ElementTree.fromstring(text)).tag == "Rob":
                return root
        except ElementTree.ParseError:
            pass
    raise Garbled(f"a datagram is not an RSI message: it begins {datagram[:16]!r}")


def _number(pose: ElementTree.Element, name: str, default: str | None = None) -> float:
    text = pose.get(name, default)
    try:
        return float(text or "")
    except ValueError:
        found = "missing" if text is None else f"{text!r:.40}, not a number"
        raise Garbled(f"RIst {name} is {found}") from None
