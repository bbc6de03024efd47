"""The cell file's settings for links to robot controllers, a PLC and a metrics scraper."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from cellguard import addresses
from cellguard.cell.field_types import Number, Settings

Address = Annotated[str, AfterValidator(addresses.validate_address)]
Host = Annotated[str, AfterValidator(addresses.validate_host)]


class SourceSettings(Settings):
    """A robot's controller. EGM and RSI send to the guard; the guard connects to RTDE.

    A rail is the external axis `rail_axis`, which reads `rail_start` at the rail's first end.
    """

    kind: Literal["egm", "rsi", "rtde"]
    listen: Address | None = None
    sender: Host | None = None
    host: Host | None = None
    port: Annotated[int, Field(strict=True, ge=1, le=65535)] = 30004
    rate_hz: Annotated[float, Field(strict=True, ge=1, le=500)] = 125.0
    rail_axis: Annotated[int, Field(strict=True, ge=1, le=6)] = 1
    rail_start: Number = 0.0

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        needed = ["host"] if self.kind == "rtde" else ["listen", "sender"]
        allowed = needed + (
            ["port", "rate_hz"] if self.kind == "rtde" else ["rail_axis", "rail_start"]
        )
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
