"""Placing a sender's stamps on our own clock, whatever their offset and their unit."""

import math

# The two clocks may differ in rate by this share: twice what NTP allows itself.
DRIFT = 1e-3

# A rate that was measured, and is no power of ten, may be off by this share.
MEASURED_DRIFT = 0.1

# A stamp no further back than this is a packet out of order, not a restarted sender.
REORDER_S = 0.05

_REVIEW_S = 0.25
_JITTER_S = 0.005
_AHEAD = 0.2  # Stamps that gain this share of the time are not seconds.


class SenderClock:
    """Takes the quickest delivery so far as instant, and dates every other message by its stamp.

    So a message that was held up on the way is as old as it really is, and a stamp that does not
    advance refreshes nothing. `rate` is in stamps per second; with none, it is found out.

    >>> clock = SenderClock(stale_after_s=0.25)
    >>> clock.read(3600.0, now=1.0), clock.sent
    (True, 1.0)
    >>> clock.read(3600.1, now=3.0), round(clock.sent, 3)
    (True, 1.1)
    """

    _delay: float  # The part of the lag that no drift explains.
    _review: tuple[float, float]  # The time and the stamp at which it last looked back.
    _least_lag: float  # Since then.

    def __init__(self, stale_after_s: float, rate: float | None = None) -> None:
        self.stamp = math.nan  # The highest so far.
        self.sent = -math.inf  # When it was sent, on our clock.
        self.arrived = -math.inf  # When it came.
        self.interval = 0.0  # How much later than the one before; 0 if the stamp did not advance.
        self.doubtful = False  # The sender's clock was set, so `interval` may be wrong.
        self._stale_after_s, self._stated_rate = stale_after_s, rate
        self._least_step = math.inf  # Of the messages since the stamp last advanced.
        self._start(math.nan, -math.inf)

    def read(self, stamp: float, now: float) -> bool:
        """Take a message's stamp. False means that it jumped back, and the clock starts afresh."""
        step = (stamp - self.stamp) / self.rate
        if not step > 0:
            self.interval = 0.0
            if step >= -REORDER_S:
                self._least_step = min(self._least_step, step)
                return True
            self._start(stamp, now)
            return math.isnan(step)
        lag = now - self.sent - step
        if lag >= 0:
            # Drift excuses a lag that creeps in, and never one that came as a delay.
            if lag < self._delay:
                self._delay = lag
            excusable, drift = lag - self._delay, step * self._drift
            self.interval = step + (drift if drift < excusable else excusable)
            self.doubtful, sent = False, self.sent + self.interval
        else:
            self._came_early(step, -lag)
            lag, sent = 0.0, now
        if self._least_step <= 0:
            paused = lag - (self.arrived - self.sent) > _JITTER_S
            self.doubtful |= self._least_step < 0 or paused
            self._least_step = math.inf
        self.stamp, self.sent, self.arrived = stamp, sent, now
        if lag < self._least_lag:
            self._least_lag = lag
        if now >= self._review[0] + _REVIEW_S:
            self._look_back()
        return True

    def accept_lag(self) -> float:
        """Take the latest message as on time, and say how late it was taken to be."""
        lag = self.arrived - self.sent
        if self._drift == MEASURED_DRIFT:
            self._start(self.stamp, self.arrived)
        self.sent, self._delay = self.arrived, 0.0
        return lag

    def _start(self, stamp: float, now: float) -> None:
        self.stamp, self.sent, self.arrived = stamp, now, now
        self.rate, self._drift = self._stated_rate or 1.0, DRIFT
        self._delay, self._credit = 0.0, self._stale_after_s
        self._review, self._least_lag, self._gained = (now, stamp), math.inf, 0.0
        self._rates: list[float] = []

    def _came_early(self, step: float, early: float) -> None:
        """Earlier messages were late, but only so far. Past that, the sender's clock is off."""
        self.interval, self._delay = step - early, 0.0
        self._gained += early
        self.doubtful = early > _JITTER_S / 2 + _AHEAD * step
        if self.doubtful and early <= self._credit:
            self.interval, self._credit = step, self._credit - early

    def _look_back(self) -> None:
        if self._least_lag > self._delay + _JITTER_S:
            self._delay = self._least_lag
        then, stamp = self._review
        seconds = self.arrived - then
        if self._stated_rate is None and self._gained > _AHEAD * seconds:
            self._learn((self.stamp - stamp) / seconds)
        else:
            self._rates.clear()
        self._review, self._least_lag, self._gained = (self.arrived, self.stamp), math.inf, 0.0

    def _learn(self, rate: float) -> None:
        """Believe a rate that stays: a leap of the stamps or a burst of messages does not."""
        self._rates = rates = [*self._rates[-2:], rate]
        unit = 10.0 ** round(math.log10(rate))
        if unit > 1 and sum(abs(each / unit - 1) < _AHEAD for each in rates) >= 2:
            self.rate, self._drift, self._rates = unit, DRIFT, []
        elif len(rates) == 3 and max(rates) < (1 + _AHEAD) * min(rates):
            self.rate, self._drift, self._rates = sum(rates) / 3, MEASURED_DRIFT, []
