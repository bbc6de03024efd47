"""The syntax of addresses: HOST:PORT, and ZeroMQ's endpoints."""

import ipaddress
import re

_TCP = re.compile(r"tcp://(?P<host>\[[0-9a-fA-F:.]+\]|[\w.*-]+):(?P<port>\d{1,5})")
_HOST = r"[A-Za-z0-9][\w.-]{0,252}"
_IPV6 = r"[0-9a-fA-F.]*:[0-9a-fA-F.]*:[0-9a-fA-F:.]*"


def split_address(address: str) -> tuple[str, int]:
    """The host and the port of HOST:PORT.

    >>> split_address("[::1]:502")
    ('::1', 502)
    """
    match = re.fullmatch(rf"({_HOST}|\[{_IPV6}\]):([0-9]{{1,5}})", address)
    if not (match and 0 < int(match[2]) < 65536):
        raise ValueError(f'expected HOST:PORT, as in "127.0.0.1:6510", got {address!r:.60}')
    return match[1].strip("[]"), int(match[2])


def validate_address(text: str) -> str:
    split_address(text)
    return text


def validate_host(text: str) -> str:
    if not re.fullmatch(f"{_HOST}|{_IPV6}", text):
        raise ValueError(f"expected an IP address or a host name, with no port, got {text!r:.60}")
    return text


def validate_endpoint(endpoint: str) -> str:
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
