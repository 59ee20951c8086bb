"""A mean and the ends of its interval, on the scale of the y axis."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ccsim._estimates import Estimate

Transform = Callable[[float], float]


class Interval(NamedTuple):
    """The ends are NaN for a single value, and infinite where there is no bound."""

    mean: float
    low: float
    high: float


def interval(estimate: Estimate, transform: Transform | None) -> Interval:
    mean, margin = estimate
    if math.isinf(margin) or not math.isfinite(mean):
        raise ValueError("the values are too large to average; store their logarithms")
    if transform is None:
        return Interval(mean, mean - margin, mean + margin)
    centre = _applied(transform, mean)
    if math.isnan(centre):
        raise ValueError(f"transform must give a number for the mean, {mean:g}")
    if math.isnan(margin) or math.isinf(centre):
        return Interval(centre, math.nan, math.nan)
    ends = [_applied(transform, mean - margin), _applied(transform, mean + margin)]
    step = 1e-3 * min(margin, abs(mean) or margin)
    before = _applied(transform, mean - step)
    after = _applied(transform, mean + step)
    if after < centre or before > centre:
        ends.reverse()
    # An end outside the domain gives NaN or, past a pole, a value on the wrong side.
    low = ends[0] if ends[0] <= centre else -math.inf
    high = ends[1] if ends[1] >= centre else math.inf
    return Interval(centre, low, high)


def _applied(transform: Transform, value: float) -> float:
    """NaN outside the domain. With numpy's float, a division by zero gives infinity."""
    try:
        with np.errstate(all="ignore"):
            return float(transform(np.float64(value)))
    except (ArithmeticError, ValueError, TypeError):
        return math.nan
