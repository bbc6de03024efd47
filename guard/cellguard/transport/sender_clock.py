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
_STREAK = 12  # Jitter seldom falls on one side so many times in a row.
_AHEAD = 0.2  # Stamps that gain this share of the time are not seconds.
_BIAS = 1.02  # A rate that is taken too low would wear a delay away.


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
    _excused: float  # How much was put down to drift since it appeared.
    _streak: list[float]  # How far the latest lags were from it, while all are well to one side.
    _review: tuple[float, float]  # The time and the stamp at which it last looked back.
    _pace: float  # The rate that it saw then.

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
            drift = step * self._drift
            if self._delay or self._streak or lag > _JITTER_S:
                self.interval = step + self._excuse(lag, drift)
            else:
                self.interval = step + (drift if drift < lag else lag)
            self.doubtful, sent = False, self.sent + self.interval
        else:
            self._came_early(step, -lag)
            lag, sent = 0.0, now
        if self._least_step <= 0:
            paused = lag - (self.arrived - self.sent) > _JITTER_S
            self.doubtful |= self._least_step < 0 or paused
            self._least_step = math.inf
        self.stamp, self.sent, self.arrived = stamp, sent, now
        if now >= self._review[0] + _REVIEW_S:
            self._look_back()
        return True

    def accept_lag(self) -> float:
        """Take the latest message as on time, and say how late it was taken to be."""
        lag = self.arrived - self.sent
        # The rate was found out wrongly if the stamps now keep far below it.
        if self._drift == MEASURED_DRIFT or (self.rate > 1 and self._pace < self.rate / 5):
            self._start(self.stamp, self.arrived)
        self.sent, self._delay, self._streak = self.arrived, 0.0, []
        return lag

    def _start(self, stamp: float, now: float) -> None:
        self.stamp, self.sent, self.arrived = stamp, now, now
        self.rate, self._drift = self._stated_rate or 1.0, DRIFT
        self._delay, self._streak, self._excused = 0.0, [], 0.0
        self._credit = self._stale_after_s
        self._review, self._gained, self._pace = (now, stamp), 0.0, self.rate
        self._rates: list[float] = []

    def _excuse(self, lag: float, drift: float) -> float:
        """How much of a lag is drift: what creeps in, and never what came as a delay."""
        streak, off = self._streak, lag - self._delay
        if lag < self._delay / 2:
            self._delay, self._streak = 0.0, []
        elif abs(off) < _JITTER_S or (streak and streak[0] * off < 0):
            streak.clear()
        elif len(streak) < _STREAK:
            streak.append(off)
        else:
            self._excused = self._excused if self._delay else 0.0
            self._delay, self._streak = self._delay + sum(streak) / _STREAK, []
        # Quick messages take back what slow ones were excused, or jitter would wear a delay away.
        excused = max(min(lag - self._delay, drift), -drift, -self._excused)
        self._excused += excused
        return excused

    def _came_early(self, step: float, early: float) -> None:
        """Earlier messages were late, but only so far. Past that, the sender's clock is off."""
        self.interval, self._delay, self._streak = step - early, 0.0, []
        self._gained += early
        self.doubtful = early > min(_JITTER_S / 2 + _AHEAD * step, step / 2)
        if self.doubtful and early <= self._credit:
            self.interval, self._credit = step, self._credit - early

    def _look_back(self) -> None:
        then, stamp = self._review
        seconds = self.arrived - then
        self._pace = (self.stamp - stamp) / seconds
        if self._stated_rate is None and self._gained > _AHEAD * seconds:
            self._learn(self._pace)
        else:
            self._rates.clear()
        self._review, self._gained = (self.arrived, self.stamp), 0.0

    def _learn(self, rate: float) -> None:
        """Believe a rate that stays: a leap of the stamps or a burst of messages does not."""
        self._rates = rates = [*self._rates[-2:], rate]
        unit = 10.0 ** round(math.log10(rate))
        if unit > 1 and sum(abs(each / unit - 1) < MEASURED_DRIFT for each in rates) >= 2:
            self.rate, self._drift, self._rates = unit, DRIFT, []
        elif len(rates) == 3 and max(rates) < (1 + _AHEAD) * min(rates):
            self.rate, self._drift, self._rates = _BIAS * sum(rates) / 3, MEASURED_DRIFT, []
