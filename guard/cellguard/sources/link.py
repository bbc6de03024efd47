"""From a robot's `source` table to an open link, in two steps, since the first may block."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace

from cellguard.cell import Cell, Robot
from cellguard.cell.link_settings import SourceSettings
from cellguard.cell.units import scale
from cellguard.errors import InputError, require_extra
from cellguard.sources.datagrams import DatagramSource, Decoder
from cellguard.sources.rsi import RsiDecoder
from cellguard.sources.rtde import RtdeSource
from cellguard.sources.source import Conversion, Source
from cellguard.transport.ip_sockets import Place, resolve, resolve_listen


@dataclass(frozen=True)
class Link:
    """A source that is ready to open. An open one can stand in for any link that is equal."""

    _identity: tuple[object, ...]
    open: Callable[[], Source] = field(compare=False)


def links_of(cell: Cell) -> dict[str, Link]:
    """Look up the hosts of each robot that has a source, and bind nothing. Raises `InputError`."""
    return {
        robot.name: _link(cell, robot, robot.source, f"robot {number} source")
        for number, robot in enumerate(cell.robots, start=1)
        if robot.source
    }


def open_sources(cell: Cell) -> list[Source]:
    """A source for each robot that has one, in the cell's order. Raises `InputError`."""
    sources = []
    with ExitStack() as opened:
        for link in links_of(cell).values():
            sources.append(link.open())
            opened.callback(sources[-1].close)
        opened.pop_all()
    return sources


def _link(cell: Cell, robot: Robot, settings: SourceSettings, table: str) -> Link:
    pose_units = robot.pose_units or cell.units
    conversion = Conversion(robot.name, scale("m" if settings.host else "mm", pose_units))
    if robot.rail:
        start = settings.rail_start * scale(cell.units, pose_units)
        conversion = replace(conversion, rail_axis=settings.rail_axis, rail_start=start)
    if settings.host:
        if robot.rail:
            raise InputError(
                "RTDE does not say where a carriage is on its rail; remove source, and send this "
                "robot's poses with their rail from a program that knows both",
                field=table,
            )
        controller = resolve(cell, settings.host, settings.port, f"{table} host")
        timing = settings.rate_hz, cell.guard.heartbeat_s
        identity = settings.kind, conversion, controller.address, timing
        return Link(identity, lambda: RtdeSource(conversion, controller, *timing))
    assert settings.listen is not None
    assert settings.sender is not None
    listen = resolve_listen(cell, settings.listen, table)
    sender = resolve(cell, settings.sender, 0, f"{table} sender", listen.family)
    return _datagram_link(settings.kind, conversion, listen, sender.address[0])


def _datagram_link(kind: str, conversion: Conversion, listen: Place, sender: str) -> Link:
    decoder: Callable[[int | None], Decoder] = RsiDecoder
    if kind == "egm":
        require_extra("google.protobuf", "egm", "reading ABB EGM")
        from cellguard.sources.egm import EgmDecoder

        decoder = EgmDecoder
    return Link(
        (kind, conversion, listen.address, sender),
        lambda: DatagramSource(conversion, listen, sender, decoder(conversion.rail_axis)),
    )
