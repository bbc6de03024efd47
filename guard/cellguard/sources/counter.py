"""Turning a controller's millisecond counter into seconds."""

_PERIOD = 1 << 32

# A longer step is a restart or an outage, and must not be mistaken for a wrap.
_LONGEST_STEP_MS = 60_000


class MillisecondCounter:
    """Runs on through a wrap at 32 or 64 bits, but jumps back when the controller restarts.

    >>> counter = MillisecondCounter()
    >>> counter.seconds(2**32 - 1), counter.seconds(3), counter.seconds(90_000)
    (4294967.295, 4294967.299, 90.0)
    """

    def __init__(self) -> None:
        self._total: int | None = None

    def seconds(self, count: int) -> float:
        total = count % _PERIOD
        if self._total is not None:
            step = (count - self._total + _PERIOD // 2) % _PERIOD - _PERIOD // 2
            if abs(step) <= _LONGEST_STEP_MS:
                total = self._total + step
        self._total = total
        return total / 1000
