"""A time limit given in seconds, or as a share of the time for full delivery."""

import math
import re
from typing import NamedTuple

from ccsim import _checks as checks

TOLERANCE = 1e-12


def allowance(time_limit: float) -> float:
    """The longest duration that fits a limit."""
    return time_limit * (1 + TOLERANCE)


class TimeLimit(NamedTuple):
    """`value` is seconds, or a share of the time for full delivery."""

    value: float
    is_share: bool

    def seconds(self, full_duration: float) -> float:
        return self.value * full_duration if self.is_share else self.value


def checked_time_limit(time_limit: object) -> TimeLimit:
    if isinstance(time_limit, TimeLimit):
        return time_limit
    if not isinstance(time_limit, str):
        return TimeLimit(checks.real("time_limit", time_limit, 0, math.inf) + 0.0, is_share=False)
    if found := re.fullmatch(r"\s*(\d{1,9}(?:\.\d*)?|\.\d+)\s*%\s*", time_limit):
        return TimeLimit(float(found[1] + "e-2"), is_share=True)
    rule = 'seconds, or a share such as "40%"'
    raise ValueError(f"time_limit must be {rule}, not {checks.shown(time_limit)}")
