"""The baseline without coding: the same caches, and one user at a time."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ccsim._time_limit import allowance


class Unicast:
    """It serves the strongest user who still lacks something, at that user's own capacity.

    On a fixed channel, no other order delivers more descriptors by any moment. On one that changes,
    each must end within its interval, as a codeword must.

    Args:
        missing: How many descriptors each user lacks.
        descriptors: How many a file has.
        capacities: One row, or one for each `interval` seconds. The last holds for ever.
    """

    def __init__(
        self,
        missing: Sequence[int],
        descriptors: int,
        capacities: ArrayLike,
        interval: float = math.inf,
    ) -> None:
        self._missing = missing
        self._rates = np.atleast_2d(capacities) * float(descriptors)  # descriptors per second
        left = np.array(missing, float)
        turns = []
        now = 0.0
        for row, rates in enumerate(self._rates, 1):
            end = row * interval if row < len(self._rates) else math.inf
            waiting = np.flatnonzero((left > 0) & (rates > 0))
            for user in waiting[np.argsort(-rates[waiting], kind="stable")]:
                count = min(left[user], np.floor((allowance(end) - now) * rates[user]))
                turns.append((user, now, count / rates[user], rates[user]))
                now += count / rates[user]
                left[user] -= count
                if left[user]:
                    break
            now = end
        self._turns = np.array(turns, float).reshape(-1, 4)

    @property
    def is_fixed(self) -> bool:
        return len(self._rates) == 1

    def delivered_by(self, moment: float) -> list[int]:
        """How many descriptors each user has gained."""
        users, starts, seconds, rates = self._turns.T
        gains = np.clip(allowance(moment) - starts, 0, allowance(1) * seconds) * rates
        totals = np.bincount(users.astype(np.intp), gains, len(self._missing))
        return [min(int(total), most) for total, most in zip(totals, self._missing, strict=True)]

    def seconds_for(self, counts: Sequence[int]) -> float:
        """To give each user so many descriptors, on the first row's channel."""
        pairs = zip(counts, self._rates[0].tolist(), strict=True)
        return math.fsum(count / rate if rate else math.inf for count, rate in pairs if count)
