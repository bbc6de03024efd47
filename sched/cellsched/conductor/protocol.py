"""The messages between robots and the conductor. docs/conductor.md is their specification.

Each message holds its sender's whole state, so any of them may be lost, repeated or late.
"""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, StrictBool, TypeAdapter, ValidationError

from cellguard.cell.field_types import NonNegative, Number, Positive
from cellguard.transport import wire

VERSION = 1
# A robot reports at least this often, and the conductor answers every report.
HEARTBEAT_S = 0.5
# After this long without a report, a robot's work goes to others. Its ground never does.
SILENT_S = 2.0
TARGETS = 3

Count = Annotated[int, Field(strict=True, ge=0, lt=2**53)]
Token = Annotated[str, Field(strict=True, min_length=1, max_length=100)]
Condition = Literal["ready", "down", "stuck"]
Skill = Literal["change", "rail"]

# Sent only where they say something, so that a job that needs none of them reads as in any release.
_OPTIONAL = ("tool", "rail", "can", "changed", "recalled")


class BadMessage(ValueError):
    """A message that breaks the protocol, or a robot that the conductor cannot take."""


@dataclass(frozen=True, slots=True)
class Target:
    """A task that a robot is expected to do soon. It is not released yet."""

    task: str
    x: Number
    y: Number
    service_s: NonNegative
    tool: str | None = None


@dataclass(frozen=True, slots=True)
class Step:
    """One thing that a robot may do, by `kind`.

    move: go straight to (x, y), and the carriage to `rail`, neither faster than `speed`.
    drill: do `task` with `tool` at (x, y), where the robot stands. It should take `service_s`.
    change: take a fresh cutter of `tool` from the rack at (x, y), where the robot stands.
    """

    number: Count
    x: Number
    y: Number
    speed: Positive | None = None
    task: str | None = None
    service_s: NonNegative | None = None
    tool: str | None = None
    rail: Number | None = None

    @property
    def kind(self) -> Literal["move", "drill", "change"]:
        return "drill" if self.task else "move" if self.speed else "change"


@dataclass(frozen=True, slots=True)
class Report:
    """From a robot. `ticket`, `x`, `y` and `condition` are fixed for the length of a session."""

    robot: Token
    client: Token
    session: Count
    ticket: Token | None
    x: Number
    y: Number
    condition: Condition
    ended: Count
    drilled: str | None
    changed: StrictBool = False
    can: tuple[Token, ...] = ()


@dataclass(frozen=True, slots=True)
class Orders:
    """From the conductor, for one session of one client."""

    client: Token
    session: Count
    ticket: Token
    state: Literal["join", "run", "finished"]
    targets: tuple[Target, ...] = ()
    release: Step | None = None
    recalled: StrictBool = False


_Message = TypeVar("_Message", Report, Orders)
_REPORT, _ORDERS = TypeAdapter(Report), TypeAdapter(Orders)


def encode(message: Report | Orders) -> bytes:
    return wire.encode({"version": VERSION, **asdict(message, dict_factory=_as_map)})


def encode_refusal(reason: str) -> bytes:
    return wire.encode({"version": VERSION, "refused": reason})


def asks_for_status(payload: bytes) -> bool:
    return (wire.decode(payload) or {}).get("cmd") == "status"


def decode_report(payload: bytes) -> Report:
    return _decode(_REPORT, payload)


def decode_orders(payload: bytes) -> Orders:
    """Raises `BadMessage` with the conductor's reason if the payload is a refusal."""
    return _decode(_ORDERS, payload)


def _as_map(fields: list[tuple[str, Any]]) -> wire.Message:
    # A carriage at 0.0 is no empty value.
    return {k: v for k, v in fields if k not in _OPTIONAL or v or isinstance(v, float)}


def _decode(form: TypeAdapter[_Message], payload: bytes) -> _Message:
    if (message := wire.decode(payload)) is None:
        raise BadMessage("expected a msgpack map")
    if "refused" in message:
        raise BadMessage(f"{message['refused']!s:.500}")
    if type(version := message.get("version")) is not int or version != VERSION:
        raise BadMessage(f"expected protocol version {VERSION}, got {version!r:.40}")
    try:
        return form.validate_python({k: v for k, v in message.items() if isinstance(k, str)})
    except ValidationError as error:
        raise BadMessage(first_problem(error)) from None


def first_problem(error: ValidationError) -> str:
    first = error.errors()[0]
    return f"{'.'.join(map(str, first['loc']))}: {first['msg'].lower()}"
