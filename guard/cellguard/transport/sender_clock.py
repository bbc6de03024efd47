"""Placing a sender's stamps on our own clock, whatever the offset between the two."""

import math

# The two clocks may differ in rate by this share: twice what NTP allows itself.
DRIFT = 1e-3

# A stamp no further back than this is a packet out of order, not a restarted sender.
REORDER_S = 0.05

# A stream that falls behind at one stroke, and then keeps pace for this long, paused its clock.
STEADY_S = 1.0


class SenderClock:
    """Takes the quickest delivery so far as instant, and dates every other message by its stamp.

    So a message that was held up on the way is as old as it really is, and a stamp that does not
    advance refreshes nothing.

    >>> clock = SenderClock(stale_after_s=0.25)
    >>> clock.read(3600.0, now=1.0), clock.sent
    (True, 1.0)
    >>> clock.read(3600.1, now=3.0), round(clock.sent, 3)
    (True, 1.1)
    """

    __slots__ = ("_credit", "_pause", "_stale_after_s", "arrived", "elapsed", "sent", "stamp")

    def __init__(self, stale_after_s: float) -> None:
        self._stale_after_s = stale_after_s
        self.stamp = math.nan  # The highest so far.
        self.sent = -math.inf  # When it was sent, on our clock.
        self.arrived = -math.inf  # When it came.
        self.elapsed = 0.0  # The time to measure speed by.
        self._credit = 0.0
        self._pause: tuple[float, float] | None = None

    def read(self, stamp: float, now: float) -> bool:
        """Take a message's stamp. False means that it jumped back, and the clock starts afresh."""
        step = stamp - self.stamp
        if step > 0:
            due = self.sent + step * (1 + DRIFT)
            if due < now:
                self._note_delay(now, now - due)
            else:
                due, self._pause = now, None
                if step > now - self.sent:
                    step = self._believable(step, now - self.sent)
            self.elapsed += step
            self.stamp, self.sent, self.arrived = stamp, due, now
        elif not step >= -REORDER_S:
            self.stamp, self.sent, self.arrived = stamp, now, now
            self._credit, self._pause = self._stale_after_s, None
            return math.isnan(step)
        return True

    def forgive_pause(self) -> float:
        """If the sender's clock stood still for a while, catch up, and say by how many seconds.

        A backlog drains or grows. Only a clock that paused stays behind by a constant amount.
        """
        if self._pause is None or self.arrived - self._pause[0] < STEADY_S:
            return 0.0
        delay, self._pause = self.arrived - self.sent, None
        self.sent, self._credit = self.arrived, self._stale_after_s
        return delay

    def _note_delay(self, now: float, delay: float) -> None:
        notable = self._stale_after_s / 2
        if delay - (self.arrived - self.sent) > notable:
            self._pause = (now, delay)
        elif self._pause and (delay < notable or abs(delay - self._pause[1]) > notable):
            self._pause = None

    def _believable(self, step: float, passed: float) -> float:
        """A step longer than the time that passed means that earlier messages came late, but only
        so far. Past that the sender's clock leapt or runs fast, and would hide its true speed."""
        early = step - passed
        if early > self._credit:
            return passed
        self._credit -= early
        return step
