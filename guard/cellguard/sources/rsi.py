"""KUKA Robot Sensor Interface: one XML document in each datagram."""

import re
from xml.etree import ElementTree

from cellguard.sources import attitude
from cellguard.sources.counter import MillisecondCounter
from cellguard.sources.source import Garbled, NoPose, Reading

_COUNT = re.compile(r"\s*(-?[0-9]{1,20})\s*")


class RsiDecoder:
    """Reads the actual pose, `RIst`, never the set-point."""

    def __init__(self, rail_axis: int | None = None) -> None:
        self._rail_axis = rail_axis
        self._counter = MillisecondCounter()

    def __call__(self, datagram: bytes) -> Reading:
        document = _parse(datagram)
        pose = document.find("RIst")
        if pose is None:
            raise NoPose("its RSI messages hold no RIst; add DEF_RIst to the SEND elements")
        count = _COUNT.fullmatch(document.findtext("IPOC", ""))
        if count is None:
            raise Garbled("an RSI message has no whole number as its IPOC")
        x, y, quaternion = _number(pose, "X"), _number(pose, "Y"), None
        z = _number(pose, "Z") if "Z" in pose.attrib else None
        if all(angle in pose.attrib for angle in "ABC"):
            quaternion = attitude.from_euler(*(_number(pose, angle) for angle in "ABC"))
        rail = _rail(document, self._rail_axis) if self._rail_axis else None
        return Reading(self._counter.seconds(int(count[1])), x, y, z, quaternion, rail)


def _rail(document: ElementTree.Element, axis: int) -> float:
    if (axes := document.find("EIPos")) is None:
        raise Garbled("its RSI messages hold no rail; add DEF_EIPos to the SEND elements")
    return _number(axes, f"E{axis}")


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


def _number(element: ElementTree.Element, name: str) -> float:
    text = element.get(name)
    try:
        return float(text or "")
    except ValueError:
        found = "missing" if text is None else f"{text!r:.40}, not a number"
        raise Garbled(f"{element.tag} {name} is {found}") from None
