"""How long a permit can outlive the reason for it, by the settings alone."""

from dataclasses import dataclass

from cellguard.cell import GuardSettings


@dataclass(frozen=True)
class Reaction:
    """Seconds until the permit is gone. The network, the PLC and the brakes come on top."""

    silent_robot_s: float
    dead_guard_s: float
    worst_s: float

    @classmethod
    def of(cls, settings: GuardSettings) -> "Reaction":
        """At worst a robot falls silent, and the guard dies just before it would have noticed.

        >>> Reaction.of(GuardSettings())
        Reaction(silent_robot_s=0.27, dead_guard_s=0.25, worst_s=0.5)
        """
        return cls(
            silent_robot_s=settings.stale_after_s + settings.heartbeat_s,
            dead_guard_s=settings.permit_lifetime_s,
            worst_s=settings.stale_after_s + settings.permit_lifetime_s,
        )
