"""Counting rising paths with exact integers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[Any]  # of Python integers


class Paths:
    """Rising paths over the points 0..points-1, whose d-th step lands within `ranges[d]`.

    `counts[d, x]` paths end on x after d + 1 steps, and `totals[d]` paths have d steps.
    Paths can be picked, any number of times, to learn how often they visit each point.
    """

    def __init__(self, ranges: list[slice], points: int) -> None:
        self.counts: Counts = np.zeros((min(len(ranges), points), points), object)
        self.totals = [1] + [0] * len(ranges)
        ways = np.ones(points, object)
        for d, (row, allowed) in enumerate(zip(self.counts, ranges, strict=False)):
            row[allowed] = ways[allowed]
            running = np.cumsum(row)
            ways[0], ways[1:] = 0, running[:-1]
            self.totals[d + 1] = running[-1]
            if not running[-1]:
                break
        self._picked: Counts = np.zeros(self.counts.shape, object)
        self._partial: Counts = np.zeros(points, object)

    def ending_below(self, steps: int, end: int) -> int:
        return int(self.counts[steps - 1 : steps, :end].sum()) if steps else 1

    def pick(self, steps: int, end: int, number: int) -> None:
        """Pick `number` paths of `steps` steps that end below `end`, each in turn."""
        if not steps or not number:
            return
        rounds, rest = divmod(number, self.ending_below(steps, end))
        self._picked[steps - 1, :end] += rounds
        for d in reversed(range(steps if rest else 0)):
            for x, count in enumerate(self.counts[d]):
                if rest < count:
                    self._partial[x] += rest
                    break
                self._picked[d, x] += 1
                rest -= count

    def visits(self) -> Counts:
        """How many of the picked paths visit each point."""
        visits = self._partial.copy()
        later = np.zeros(len(self._partial), object)
        for row, picked in zip(self.counts[::-1], self._picked[::-1], strict=True):
            through = np.where(row != 0, later + picked, 0)
            visits += through * row
            later = through.sum() - np.cumsum(through)
        return visits
