"""A client's side of the permit, with no socket or clock."""

import math

from cellguard.transport.sender_clock import SenderClock
from cellguard.transport.wire import Message

_NEEDED = {"boot": str, "resets": int, "t": float, "valid_s": float}


def _is_whole(state: Message) -> bool:
    return (
        all(type(state.get(key)) is kind for key, kind in _NEEDED.items())
        and math.isfinite(state["t"] + state["valid_s"])
        and isinstance(state.get("cause"), dict | None)
    )


class Permit:
    """Holds while the guard's `state` messages say so and keep coming on time.

    A permit that lapsed stays lost until the next reset, even if the guard never stopped: nothing
    starts moving just because a cable was plugged back in.
    """

    def __init__(self, cell_sha256: str | None = None) -> None:
        self.latest: Message | None = None
        self.expires = -math.inf
        self._cell_sha256 = cell_sha256
        self._clock: tuple[str, SenderClock] | None = None
        self._grant: tuple[str, int] | None = None
        self._lapsed: tuple[str, int] | None = None
        self._objection = "no word from the guard yet"

    def hear(self, state: Message | None, now: float) -> None:
        """Take a `state` message; None stands for one that could not be decoded."""
        self.holds(now)
        if state is None or not _is_whole(state):
            self._lose("the guard's message is unreadable")
            return
        boot, resets, stamp, valid_s = (state[key] for key in _NEEDED)
        if self._clock is None or self._clock[0] != boot:
            self._clock = (boot, SenderClock(valid_s, rate=1.0))
        clock = self._clock[1]
        in_order = clock.read(stamp, now)
        # Only a lag that bars every permit is let go: the guard's own clock may have paused.
        accepted = self.latest and state.get("accepted_lags") != self.latest.get("accepted_lags")
        if accepted and now > clock.sent + valid_s:
            clock.accept_lag()
        self.latest = state
        if state.get("permit") is not True:
            cause = state.get("cause")
            self._lose(f"{cause.get('kind')}: {cause.get('detail')}" if cause else "stopped")
        elif self._cell_sha256 not in (None, state.get("cell")):
            self._lose("the guard runs another cell file")
        elif not in_order or now > clock.sent + valid_s:
            self._lose("the guard's heartbeats arrive late")
        elif (boot, resets) == self._lapsed:
            self._lose("the guard is heard again, but the permit lapsed and needs a reset")
        else:
            self._grant, self.expires = (boot, resets), clock.sent + valid_s

    def holds(self, now: float) -> bool:
        if self._grant is not None and now > self.expires:
            self._lose("the guard's heartbeats ceased")
        return self._grant is not None

    def why_not(self, now: float) -> str | None:
        return None if self.holds(now) else self._objection

    def _lose(self, objection: str) -> None:
        self._lapsed = self._grant or self._lapsed
        self._grant, self._objection = None, objection
