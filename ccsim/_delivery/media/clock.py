"""Time on the air."""

from ccsim._time_limit import allowance


class Clock:
    """Adds up seconds without drift, so that a plan that just fits is never late by rounding."""

    def __init__(self, time_limit: float, start: float = 0) -> None:
        self._last_moment, self._seconds, self._error = allowance(time_limit), start, 0.0

    def advance(self, seconds: float) -> bool:
        """Returns whether what took these seconds ended in time."""
        step = seconds - self._error
        later = self._seconds + step
        self._error = (later - self._seconds) - step if later <= self._last_moment < 1e308 else 0
        self._seconds = later
        return later <= self._last_moment
