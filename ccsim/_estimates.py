"""Means with confidence intervals."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ccsim._values import FloatArray

# Student's t at 97.5% for 1 to 5 degrees of freedom. A series in 1 / n is close from there on.
_STUDENT = 12.706, 4.303, 3.182, 2.776, 2.571


class Estimate(NamedTuple):
    mean: float
    margin: float  # half the width of the 95% confidence interval; NaN for a single value


class Sample:
    """Running sums of some values, by Welford's method.

    Attributes:
        count: How many values there are.
        fault: Why these values have no mean, if they have none.
    """

    def __init__(self, values: Iterable[float] = ()) -> None:
        self.fault = ""
        self.count = 0
        self._total = 0.0
        self._spread = 0.0  # the root of the summed squared deviations, which overflows later
        for value in values:
            self.add(value)

    def add(self, value: float) -> None:
        if self.count:
            deviation = value - self._total / self.count
            weight = math.sqrt(self.count / (self.count + 1))
            self._spread = math.hypot(self._spread, weight * deviation)
        self.count += 1
        self._total += value

    def estimate(self) -> Estimate:
        mean = self._total / self.count
        freedom = self.count - 1
        if freedom == 0:
            return Estimate(mean, math.nan)
        return Estimate(mean, _student(freedom) * self._spread / math.sqrt(freedom * self.count))


def _student(freedom: float) -> float:
    if freedom <= len(_STUDENT):
        return _STUDENT[int(freedom) - 1]
    return 1.96 + 2.372 / freedom + 2.823 / freedom**2 + 2.556 / freedom**3


def estimate(values: Iterable[float]) -> Estimate:
    return Sample(values).estimate()


def estimate_of_series(values: FloatArray) -> Estimate:
    """Values that follow their neighbours count as fewer, as in a first-order autoregression."""
    count = len(values)
    mean, margin = estimate(values.tolist())
    deviations = values - mean
    if not (spread := float(deviations @ deviations)):
        return Estimate(mean, margin)
    found = float(deviations[1:] @ deviations[:-1]) / spread
    # A short series understates its correlation by about this much.
    correlation = float(np.clip(found + (1 + 3 * found) / count, 0, 1))
    freedom = max(count * (1 - correlation) / (1 + correlation) - 1, 1)
    return Estimate(mean, _student(freedom) * math.sqrt(spread / (freedom * count)))
