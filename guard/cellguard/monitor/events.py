"""What the monitor tells the world."""

from dataclasses import dataclass
from typing import Any, Literal

State = Literal["stop", "run", "recover"]
CauseKind = Literal[
    "separation", "zone", "stale", "invalid_pose", "manual", "startup", "guard_fault"
]


@dataclass(slots=True)
class Cause:
    """A reason to withhold the permit.

    Where robots lack the room to stop, `clearance` is the bare `gap` less what they `needed`.
    """

    kind: CauseKind
    robots: tuple[str, ...] = ()
    detail: str = ""
    clearance: float | None = None
    zone: str | None = None
    gap: float | None = None
    needed: float | None = None

    def to_map(self) -> dict[str, Any]:
        fields: dict[str, Any] = {
            "kind": self.kind,
            "robots": list(self.robots),
            "clearance": self.clearance,
            "detail": self.detail,
        }
        if self.zone is not None:
            fields["zone"] = self.zone
        if self.gap is not None:
            fields |= {"gap": self.gap, "needed": self.needed}
        return fields

    def __str__(self) -> str:
        return f"{self.kind}: {self.detail}"


@dataclass(slots=True)
class Event:
    """Something that happened at `t` on the guard's clock. `body` is its payload on the wire.

    | topic     | body                                               |
    |-----------|----------------------------------------------------|
    | `estop`   | the cause, once per stop                           |
    | `warning` | a near miss: kind, robots, clearance, detail       |
    | `command` | cmd, by, ok, and the reason if it was refused      |
    | `notice`  | detail: anything else that an operator should know |
    """

    t: float
    topic: Literal["estop", "warning", "command", "notice"]
    body: dict[str, Any]
