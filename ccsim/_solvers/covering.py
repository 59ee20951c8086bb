"""Giving each user a number of descriptors quickly, by a greedy rule that proves nothing."""

from bisect import bisect_left

import numpy as np

from ccsim._solvers.knapsack import Knapsack
from ccsim._solvers.rate_times import RateTimes
from ccsim._values import BoolArray, IntArray


def covering(knapsack: Knapsack, needs: IntArray) -> IntArray:
    """On any table. `needs` has a count for each user, which that user must be able to get."""
    table = knapsack.table
    if isinstance(table, RateTimes):
        return Covering(knapsack).choices(needs)
    choices = np.zeros(table.group_count, np.intp)
    # From the slowest user, each takes the steps that add the least time.
    for rank in np.argsort(-table.seconds_each, kind="stable").tolist():
        j, groups = (table.ranks == rank).nonzero()
        added = table.seconds[table.cells[j, groups]]
        added -= table.seconds[table.chosen_cells(choices)[groups]]
        added[j <= choices[groups]] = -np.inf
        best = np.argsort(added, kind="stable")[: needs[table.order[rank]]]
        np.maximum.at(choices, groups[best], j[best])
    return choices


class Covering:
    """For the paper's times: from the weakest user up, send what helps weak partners most."""

    def __init__(self, knapsack: Knapsack) -> None:
        self._knapsack = knapsack
        ranks = knapsack.table.ranks.ravel()
        ends = np.cumsum(np.bincount(ranks, minlength=knapsack.table.users))
        self._cells_of_rank = np.split(np.argsort(ranks, kind="stable"), ends)

    def choices(self, needs: IntArray) -> IntArray:
        """`needs` has a count for each user, which that user must be able to get."""
        knapsack = self._knapsack
        count = self._knapsack.table.group_count
        choices = np.zeros(count, np.intp)
        steps = np.arange(len(knapsack.table.ranks))[:, None]
        left = np.append(needs[knapsack.table.order], [0, 0])
        for rank in np.flatnonzero(left)[::-1].tolist():
            if left[rank] <= 0:
                continue
            places, groups = np.divmod(self._cells_of_rank[rank], count)
            places = places[choices[groups] == 0]
            groups = groups[choices[groups] == 0]
            served = np.where(steps <= places, knapsack.table.ranks[:, groups], len(left) - 1)
            saved = np.where(left[served] > 0, knapsack.table.seconds[served], 0).sum(axis=0)
            best = np.argsort(-saved, kind="stable")[: left[rank]]
            choices[groups[best]] = places[best]
            left -= knapsack.table.tally(served[:, best].ravel())
        return choices

    def fairest(self, counted: BoolArray, levels: range) -> IntArray | None:
        """Choices that fit and give every counted user a high one of these levels, if any do."""

        def at(level: int) -> IntArray:
            return self.choices(np.maximum(self._knapsack.floors, level * counted))

        fitting = bisect_left(levels, True, key=lambda level: not self._knapsack.fits(at(level)))
        return at(levels[fitting - 1]) if fitting else None
