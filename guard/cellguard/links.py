"""The cell file's settings for links to robot controllers, a PLC and a metrics scraper."""

from typing import Literal

from cellguard.settings import Settings


class SourceSettings(Settings):
    kind: Literal["egm", "rsi", "rtde"]


class ModbusSettings(Settings):
    listen: str


class MetricsSettings(Settings):
    listen: str
