"""A time limit given in seconds, or as a share of the time for full delivery."""

import math
import re
from typing import NamedTuple

from ccsim import _checks as checks


class Limit(NamedTuple):
    value: float
    is_share: bool

    def seconds(self, full_duration: float) -> float:
        return self.value * full_duration if self.is_share else self.value


def checked_limit(time_limit: object) -> Limit:
    if isinstance(time_limit, Limit):
        return time_limit
    if not isinstance(time_limit, str):
        return Limit(checks.real("time_limit", time_limit, 0, math.inf) + 0.0, is_share=False)
    if found := re.fullmatch(r"\s*(\d{1,9}(?:\.\d*)?|\.\d+)\s*%\s*", time_limit):
        return Limit(float(found[1] + "e-2"), is_share=True)
    rule = 'seconds, or a share such as "40%"'
    raise ValueError(f"time_limit must be {rule}, not {checks.shown(time_limit)}")
