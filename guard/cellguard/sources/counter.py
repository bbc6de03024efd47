"""Turning a controller's millisecond counter into seconds."""

_PERIOD = 1 << 32

# No controller restarts this quickly, so a restart is never mistaken for a wrap.
_LONGEST_WRAP_MS = 1000


class MillisecondCounter:
    """Runs on through a wrap at 32 or 64 bits, but jumps back when the controller restarts.

    >>> counter = MillisecondCounter()
    >>> counter.seconds(2**32 - 1), counter.seconds(3), counter.seconds(90_000)
    (4294967.295, 4294967.299, 4295057.296)
    >>> counter.seconds(0)
    4294967.296
    """

    def __init__(self) -> None:
        self._last: int | None = None
        self._wraps = 0

    def seconds(self, count: int) -> float:
        count %= _PERIOD
        if self._last is not None and abs(count - self._last) >= _PERIOD - _LONGEST_WRAP_MS:
            # A datagram from before the wrap may still come after it.
            self._wraps += 1 if count < self._last else -1
        self._last = count
        return (self._wraps * _PERIOD + count) / 1000
