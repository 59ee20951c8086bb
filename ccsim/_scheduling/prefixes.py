"""Groups as a tree of prefixes.

Groups that share their j strongest members are interchangeable up to j. So a selection is, for
each distinct prefix, the number of groups that serve at least that prefix.
"""

import numpy as np

from ccsim._scheduling.knapsack import Knapsack
from ccsim._values import IntArray


class Prefixes:
    """Each prefix has the `rank` of its last member, a `parent` or -1, and `sizes` groups."""

    def __init__(self, knapsack: Knapsack, groups: IntArray) -> None:
        self.groups = knapsack.in_rank_order(groups)
        ranks = knapsack.ranks[1:, self.groups]
        reachable = knapsack.seconds[ranks] < np.inf
        new = np.logical_or.accumulate(np.diff(ranks, axis=1, prepend=-1) != 0) & reachable
        self._node = np.where(reachable, new.cumsum().reshape(new.shape) - 1, -1)
        self.rank = ranks[new].astype(np.intp)
        self.parent = np.vstack([np.full(ranks.shape[1], -1), self._node[:-1]])[new]
        self.sizes = np.bincount(self._node[reachable], minlength=len(self.rank))

    def counts(self, choices: IntArray) -> IntArray:
        """How many of these groups serve each prefix."""
        served = np.arange(len(self._node))[:, None] < choices[self.groups]
        return np.bincount(self._node[served], minlength=len(self.rank))

    def choices(self, counts: IntArray, others: IntArray) -> IntArray:
        """The inverse of `counts`, with the choices of `others` for the remaining groups."""
        ordered = np.zeros(len(self.groups), np.intp)
        for j in range(len(self._node), 0, -1):
            node = self._node[j - 1]
            wanted = counts - np.bincount(node[ordered > 0], minlength=len(counts))
            free = np.flatnonzero((ordered == 0) & (node >= 0))
            place = np.arange(len(free)) - np.searchsorted(node[free], node[free])
            ordered[free[place < wanted[node[free]]]] = j
        choices = others.copy()
        choices[self.groups] = ordered
        return choices
