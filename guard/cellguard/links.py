"""The cell file's settings for links to robot controllers, a PLC and a metrics scraper."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from cellguard.settings import Settings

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


def _address(text: str) -> str:
    split_address(text)
    return text


def _host(text: str) -> str:
    if not re.fullmatch(f"{_HOST}|{_IPV6}", text):
        raise ValueError(f"expected an IP address or a host name, with no port, got {text!r:.60}")
    return text


Address = Annotated[str, AfterValidator(_address)]
Host = Annotated[str, AfterValidator(_host)]


class SourceSettings(Settings):
    """A robot's controller. EGM and RSI send to the guard; the guard connects to RTDE."""

    kind: Literal["egm", "rsi", "rtde"]
    listen: Address | None = None
    sender: Host | None = None
    host: Host | None = None
    port: Annotated[int, Field(strict=True, ge=1, le=65535)] = 30004
    rate_hz: Annotated[float, Field(strict=True, ge=1, le=500)] = 125.0

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        needed = ["host"] if self.kind == "rtde" else ["listen", "sender"]
        allowed = [*needed, "port", "rate_hz"] if self.kind == "rtde" else needed
        for key, value in self:
            if key != "kind" and key not in allowed and value != self._default(key):
                raise ValueError(f"kind {self.kind!r} takes {', '.join(allowed)}, but not {key}")
        if missing := [key for key in needed if getattr(self, key) is None]:
            raise ValueError(f"kind {self.kind!r} needs {' and '.join(missing)}")
        return self

    @classmethod
    def _default(cls, key: str) -> object:
        return cls.model_fields[key].default


class ModbusSettings(Settings):
    """Where a PLC reads the permit."""

    listen: Address


class MetricsSettings(Settings):
    """Where Prometheus scrapes."""

    listen: Address
