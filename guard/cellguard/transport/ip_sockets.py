"""From the addresses in a cell file to sockets. Names are looked up before the loop starts."""

import errno
import socket
from dataclasses import dataclass
from typing import Any

from cellguard.addresses import is_loopback_host, split_address
from cellguard.cell import Cell
from cellguard.errors import InputError

_BIND_HINTS = {
    errno.EADDRINUSE: "the port is in use, by another link of this cell or another program",
    errno.EADDRNOTAVAIL: "this machine has no such address",
    errno.EACCES: "ports below 1024 need the capability CAP_NET_BIND_SERVICE",
}


@dataclass(frozen=True)
class Place:
    """A numeric address, and the key of the cell file that gave it."""

    family: socket.AddressFamily
    address: tuple[Any, ...]
    field: str

    def __str__(self) -> str:
        host, port = self.address[:2]
        return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"

    def bind(self, kind: socket.SocketKind) -> socket.socket:
        bound = socket.socket(self.family, kind)
        try:
            # On a datagram socket this option would let a second guard take the poses.
            if kind == socket.SOCK_STREAM:
                bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            bound.bind(self.address)
        except OSError as error:
            bound.close()
            raise self.cannot_listen(error) from None
        return bound

    def cannot_listen(self, error: OSError) -> InputError:
        reason = _BIND_HINTS.get(error.errno or 0) or describe(error)
        return InputError(f"cannot listen on {self}: {reason}", field=self.field)


def resolve(cell: Cell, host: str, port: int, field: str, family: int = 0) -> Place:
    """Look up a host that the cell file allows. IPv4 is preferred, as controllers speak it."""
    if not (cell.guard.allow_remote or is_loopback_host(host)):
        raise InputError(
            f"{host} is not a loopback address, and this link cannot be authenticated; "
            "on a network that you trust, set allow_remote = true in [guard]",
            field=field,
        )
    try:
        found = socket.getaddrinfo(host, port, family, socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        wanted = "address of the same IP version as listen" if family else "address"
        raise InputError(f"found no {wanted} for {host!r}", field=field) from None
    best = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return Place(best[0], best[4], field)


def resolve_listen(cell: Cell, address: str, table: str) -> Place:
    return resolve(cell, *split_address(address), f"{table} listen")


def describe(error: OSError) -> str:
    return (error.strerror or str(error)).lower()
