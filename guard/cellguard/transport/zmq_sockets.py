"""ZeroMQ sockets, bounded in size, kept alive, and secured where there are keys."""

import errno
import socket as unix
from collections.abc import Sequence
from dataclasses import dataclass

import zmq
from zmq.auth.thread import ThreadAuthenticator

from cellguard import addresses
from cellguard.errors import InputError
from cellguard.files import StrPath
from cellguard.transport import keys as key_files
from cellguard.transport.keys import Holder, Identity, Right

Socket = zmq.Socket[bytes]

# ZeroMQ hangs up on a peer that sends a larger frame.
MAX_FRAME_BYTES = 1 << 20

_BIND_REMEDIES: dict[int | None, str] = {
    errno.EADDRINUSE: "; end the program that has it, or choose another in the cell file",
    errno.EADDRNOTAVAIL: "; bring that network interface up, or correct the cell file",
}


def connect(
    kind: int,
    endpoint: str,
    keys: StrPath | None = None,
    rights: Sequence[Right] = (),
    *,
    server: Identity = "guard",
) -> Socket:
    """A client's socket. It redials a link that has gone silent, even one that was never closed."""
    socket = _new_socket(zmq.Context.instance(), kind)
    # TCP's own timers, not ZeroMQ's pings: libzmq 4.3 aborts the process that sends or answers a
    # ping on a broken connection while its queue is full.
    socket.tcp_maxrt = socket.handshake_ivl = socket.connect_timeout = 2000
    try:
        if keys is not None:
            key_files.secure_client(socket, keys, rights, server)
        socket.ipv6 = "[" in endpoint
        socket.connect(addresses.for_connecting(addresses.validate_endpoint(endpoint)))
    except (ValueError, zmq.ZMQError) as error:
        socket.close()
        raise error if isinstance(error, InputError) else InputError(str(error)) from None
    return socket


@dataclass
class _Admission:
    """Answers the authenticator's question for the sockets that share some rights."""

    holders: dict[str, Holder]
    rights: Sequence[Right]

    def callback(self, domain: str, key: bytes) -> bool:
        holder = self.holders.get(key.decode())
        return holder is not None and not holder.rights.isdisjoint(self.rights)


class Server:
    """The sockets that one process binds."""

    def __init__(
        self, keys: StrPath | None, *, allow_remote: bool, identity: Identity = "guard"
    ) -> None:
        self._keys, self._allow_remote, self._identity = keys, allow_remote, identity
        self._holders = {} if keys is None else key_files.holders(keys)
        self._context: zmq.Context[Socket] = zmq.Context()
        self._sockets: list[Socket] = []
        self._authenticator = None if keys is None else ThreadAuthenticator(self._context)
        if self._authenticator:
            self._authenticator.start()

    def bind(self, kind: int, endpoint: str, rights: Sequence[Right], field: str) -> Socket:
        """A socket that admits keys with any of `rights`. `field` names it in errors."""
        self.require_allowed(endpoint, field)
        socket = _new_socket(self._context, kind)
        self._sockets.append(socket)
        if self._authenticator and self._keys:
            admission = _Admission(self._holders, rights)
            self._authenticator.configure_curve_callback(field, admission)
            socket.zap_domain = field.encode()
            key_files.secure_server(socket, self._keys, self._identity)
        try:
            _refuse_taken_path(endpoint)
            socket.ipv6 = "[" in endpoint
            socket.bind(addresses.for_binding(endpoint))
        except zmq.ZMQError as error:
            hint = _BIND_REMEDIES.get(error.errno, "")
            problem = f"cannot bind {endpoint}: {zmq.strerror(error.errno or 0).lower()}{hint}"
            raise InputError(problem, field=field) from None
        return socket

    def require_allowed(self, endpoint: str, field: str) -> None:
        if not (self._allow_remote or addresses.is_local(endpoint)):
            raise InputError(
                f"{endpoint} is not a loopback address; to use it, set allow_remote = true in "
                "the cell file's [guard] table, and keys to secure it",
                field=field,
            )

    def sender_of(self, frame: zmq.Frame) -> Holder | None:
        """Whose key a frame came under; None where there are no keys."""
        return self._holders[str(frame.get("User-Id"))] if self._keys else None

    def close(self) -> None:
        """Close all sockets, giving what they hold a moment to get out."""
        for socket in self._sockets:
            socket.close(linger=500 if socket.type != zmq.SUB else 0)
        if self._authenticator:
            self._authenticator.stop()
        self._context.term()


def _new_socket(context: zmq.Context[Socket], kind: int) -> Socket:
    socket = context.socket(kind)
    socket.linger = 0
    socket.maxmsgsize = MAX_FRAME_BYTES
    socket.sndhwm = socket.rcvhwm = 1000
    socket.tcp_keepalive = socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = 1
    socket.tcp_keepalive_cnt = 3
    return socket


def _refuse_taken_path(endpoint: str) -> None:
    """ZeroMQ would take an ipc path away from the process that listens on it."""
    if endpoint.startswith("ipc://"):
        with unix.socket(unix.AF_UNIX) as probe:
            if probe.connect_ex(endpoint.removeprefix("ipc://")[:107]) == 0:
                raise zmq.ZMQError(errno.EADDRINUSE)
