"""Read-only links to robot controllers: ABB EGM, UR RTDE and KUKA RSI."""

from contextlib import ExitStack

from cellguard.cell import Cell, Robot
from cellguard.errors import require_extra
from cellguard.sources.datagrams import DatagramSource, Decoder
from cellguard.sources.rsi import RsiDecoder
from cellguard.sources.rtde import RtdeSource
from cellguard.sources.source import Source
from cellguard.transport.ip_sockets import resolve, resolve_listen

__all__ = ["open_sources"]


def open_sources(cell: Cell) -> list[Source]:
    """A source for each robot that has one, in the cell's order. Raises `InputError`."""
    sources = []
    with ExitStack() as opened:
        for number, robot in enumerate(cell.robots, start=1):
            if robot.source:
                sources.append(_open(cell, robot, f"robot {number} source"))
                opened.callback(sources[-1].close)
        opened.pop_all()
    return sources


def _open(cell: Cell, robot: Robot, table: str) -> Source:
    settings = robot.source
    assert settings is not None
    if settings.host:
        controller = resolve(cell, settings.host, settings.port, f"{table} host")
        return RtdeSource(cell, robot, controller, settings.rate_hz)
    assert settings.listen is not None
    assert settings.sender is not None
    listen = resolve_listen(cell, settings.listen, table)
    sender = resolve(cell, settings.sender, 0, f"{table} sender", listen.family)
    return DatagramSource(cell, robot, listen, sender.address[0], _decoder(settings.kind))


def _decoder(kind: str) -> Decoder:
    if kind == "rsi":
        return RsiDecoder()
    require_extra("google.protobuf", "egm", "reading ABB EGM")
    from cellguard.sources.egm import EgmDecoder

    return EgmDecoder()
