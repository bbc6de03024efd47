"""ZeroMQ endpoint addresses."""

import ipaddress
import re

_TCP = re.compile(r"tcp://(?P<host>\[[0-9a-fA-F:.]+\]|[\w.*-]+):(?P<port>\d{1,5})")


def validate(endpoint: str) -> str:
    match = _TCP.fullmatch(endpoint)
    if (match and 0 < int(match["port"]) < 65536) or re.fullmatch(r"ipc://.+", endpoint):
        return endpoint
    raise ValueError(f"expected tcp://HOST:PORT or ipc://PATH, got {endpoint!r}")


def is_loopback_host(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def is_local(endpoint: str) -> bool:
    """Whether only this machine can be at the other end."""
    match = _TCP.fullmatch(endpoint)
    return match is None or is_loopback_host(match["host"])


def for_binding(endpoint: str) -> str:
    """ZeroMQ binds to addresses and interfaces, not to host names."""
    return endpoint.replace("//localhost:", "//127.0.0.1:")


def for_connecting(endpoint: str) -> str:
    """Where a client on the guard's machine reaches an endpoint bound to all interfaces."""
    return re.sub(r"//(\*|0\.0\.0\.0):", "//127.0.0.1:", endpoint).replace("//[::]:", "//[::1]:")
