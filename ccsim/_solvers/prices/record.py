"""The best schedule found so far, judged in ccsim's own arithmetic."""

import math
from collections.abc import Callable

import numpy as np

from ccsim._solvers.knapsack import Knapsack
from ccsim._solvers.objectives import PRECISION
from ccsim._solvers.prices.goals import Goal
from ccsim._solvers.rate_times import RateTimes
from ccsim._values import IntArray


class BestSoFar:
    """The best `choices` that fit and meet the floors, and their `worth`.

    Args:
        enough: A worth at which the search may stop. No bound that reaches it is ruled out.

    Attributes:
        highest_ruled_out: The greatest bound that was taken as reached.
    """

    def __init__(self, knapsack: Knapsack, goal: Goal, budget: float, enough: float) -> None:
        self._knapsack = knapsack
        self._goal = goal
        self._budget = budget
        self._enough = enough
        self.choices: IntArray = np.zeros(0, np.intp)
        self.worth = self.highest_ruled_out = -math.inf

    @property
    def cutoff(self) -> float:
        short_of_enough = max(math.nextafter(self._enough, -math.inf), self.worth)
        return min(self.worth + PRECISION * abs(self.worth), short_of_enough)

    @property
    def _most_lost(self) -> float:
        return -self.worth if self._goal.per_second else math.inf

    @property
    def is_enough(self) -> bool:
        return self.worth >= self._enough

    def rules_out(self, bound: float) -> bool:
        if is_reached := bound <= self.cutoff:
            self.highest_ruled_out = max(self.highest_ruled_out, bound)
        return is_reached

    def could_fit(self, at_least: IntArray) -> bool:
        """Whether there is time for so many codewords at each rank or slower."""
        rising = np.maximum.accumulate(at_least[::-1])
        seconds = self._duration(np.diff(rising, prepend=0)[::-1])
        # Where only time counts, no more than the best schedule's is of use.
        return seconds <= self._budget and self._goal.per_second * seconds < self._most_lost

    def offer(self, totals: IntArray, choices: Callable[[], IntArray]) -> None:
        """`totals` has each rank's descriptors, and then each rank's codewords."""
        counts, codewords = totals.reshape(2, -1)
        worth = self._goal.worth(self._goal.levels(counts))
        if worth <= self.worth or (counts < self._goal.floors).any():
            return
        table = self._knapsack.table
        is_by_rank = isinstance(table, RateTimes)
        seconds = self._duration(codewords) if is_by_rank else table.duration(choices())
        worth -= self._goal.per_second * seconds
        if seconds <= self._budget and worth > self.worth:
            self.choices = choices().astype(np.intp)
            self.worth = worth

    def _duration(self, codewords: IntArray) -> float:
        """The time that follows from their ranks."""
        table = self._knapsack.table
        return table.time_of(np.append(codewords, [0, 0])) if isinstance(table, RateTimes) else 0
