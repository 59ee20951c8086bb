"""The least time for every vector of users' counts. It is exact for any objective."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ccsim._solvers.knapsack import Knapsack
from ccsim._time_limit import TOLERANCE
from ccsim._values import FloatArray, IntArray

_MOST_GROUPS = 64


class CountVectors(NamedTuple):
    """The vectors that fit a budget and meet the floors.

    Attributes:
        counts: A row for each user, and a column for each vector.
        history: For each group and each vector so far: its choice, and the vector before it.
    """

    knapsack: Knapsack
    budget: float
    counts: IntArray
    seconds: FloatArray
    history: list[tuple[IntArray, IntArray]]

    def best(self, *worths: FloatArray) -> IntArray | None:
        """The choices of the highest first worth, then second worth, and then the least time."""
        left = np.arange(len(self.seconds))
        while left.size:
            tied = left
            for worth in worths:
                most = worth[tied].max()
                tied = tied[worth[tied] >= most - abs(most) * TOLERANCE / 100]
            vector = tied[self.seconds[tied].argmin()]
            choices = self._choices(vector)
            if (
                self.knapsack.table.duration(choices) <= self.budget
            ):  # A sum of times can be a hair off.
                return choices
            left = left[left != vector]
        return None

    def _choices(self, vector: int) -> IntArray:
        choices = np.zeros(len(self.history), np.intp)
        for group, (chosen, before) in reversed(list(enumerate(self.history))):
            choices[group] = chosen[vector]
            vector = before[vector]
        return choices


def list_count_vectors(knapsack: Knapsack, budget: float, most: int) -> CountVectors | None:
    """Add one group at a time. None if there would be more than `most` vectors."""
    sizes = knapsack.table.most_per_user + 1
    if knapsack.table.group_count > _MOST_GROUPS or math.prod(sizes.tolist()) > 2**62:
        return None
    # A vector is one number, with a digit for each user.
    places = np.cumprod([1, *sizes[:-1]])
    added = np.append(places[knapsack.table.order], [0, 0])[knapsack.table.ranks].cumsum(axis=0)
    times = knapsack.table.times()
    keys = np.zeros(1, np.int64)
    seconds = np.zeros(1)
    history: list[tuple[IntArray, IntArray]] = []
    for group, reach in enumerate(knapsack.table.reach.tolist()):
        new_seconds = (times[: reach + 1, group, None] + seconds).ravel()
        fitting = np.flatnonzero(new_seconds <= budget * (1 + TOLERANCE / 100))
        new_keys = (added[: reach + 1, group, None] + keys).ravel()[fitting]
        order = np.argsort(new_keys, kind="stable")
        fitting = fitting[order]
        new_keys = new_keys[order]
        kept = _quickest_of_equal(new_keys, new_seconds[fitting])
        if len(kept) > most:
            return None
        chosen, before = np.divmod(fitting[kept], len(keys))
        history.append((chosen.astype(np.int16), before.astype(np.int32)))
        keys = new_keys[kept]
        seconds = new_seconds[fitting[kept]]
    counts = keys // places[:, None] % sizes[:, None]
    meets = (counts >= knapsack.floors[:, None]).all(axis=0)
    if history:
        history[-1] = history[-1][0][meets], history[-1][1][meets]
    return CountVectors(knapsack, budget, counts[:, meets], seconds[meets], history)


def _quickest_of_equal(keys: IntArray, seconds: FloatArray) -> IntArray:
    """For each run of equal keys, the index of its first least time."""
    is_first = np.diff(keys, prepend=-1) != 0
    run = np.cumsum(is_first) - 1
    least = np.flatnonzero(seconds == np.minimum.reduceat(seconds, np.flatnonzero(is_first))[run])
    quickest: IntArray = least[np.diff(run[least], prepend=-1) != 0]
    return quickest
