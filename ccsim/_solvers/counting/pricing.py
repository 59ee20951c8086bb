"""What the centralized scheme's groups choose at a price, found without listing them.

A group is a rising path of ranks. At a price per descriptor, serving j members down to rank r is
worth price * j - time[r]. Whether one such cell beats another depends only on their ranks and on
their distance in j, so the paths before and after a cell are counted apart, for all j at once.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ccsim._solvers.counting.lattice import Counts, Paths

_NOBODY = -1  # the rank of the cell j = 0


class Pricing:
    """Every group of `size` users makes its best choice at `price`; a tie takes the smaller j.

    `times` are whole numbers, one for each rank that can be reached. `qoe`, `time` and
    `codewords` are the totals over all groups.
    """

    def __init__(self, times: list[int], users: int, size: int, price: Fraction) -> None:
        self._users = users
        self._size = size
        self._price = price
        self._times = [time * price.denominator for time in times]
        self._befores = [self._before(r, ties=False) for r in range(len(times))]
        self._afters = [self._after(r, ties=True) for r in range(len(times))]
        self.qoe = self.time = self.codewords = 0
        for r, j, groups in self._best_cells():
            self.codewords += groups
            self.qoe += j * groups
            self.time += times[r] * groups

    def _before(self, r: int, *, ties: bool) -> Paths:
        """Paths down from rank r, through cells that do not beat r's. Point 0 is rank r - 1."""
        first = bisect_left if ties else bisect_right
        lowest = (first(self._times, self._level(r, -d)) for d in range(1, self._size))
        return Paths([slice(max(r - low, 0)) for low in lowest], r)

    def _after(self, r: int, *, ties: bool) -> Paths:
        """Paths up from rank r, through cells that do not beat r's. Point 0 is rank r + 1."""
        first = bisect_left if ties else bisect_right
        lowest = (first(self._times, self._level(r, d)) for d in range(1, self._size))
        return Paths([slice(low - r - 1, None) for low in lowest], self._users - r - 1)

    def _level(self, r: int, distance: int) -> int:
        """The time at which a cell `distance` further in j ties with a cell of rank r."""
        return (0 if r == _NOBODY else self._times[r]) + distance * self._price.numerator

    def _best_cells(self) -> Iterator[tuple[int, int, int]]:
        for r, (before, after) in enumerate(zip(self._befores, self._afters, strict=True)):
            for j in range(self._times[r] // self._price.numerator + 1, self._size + 1):
                if groups := before.totals[j - 1] * after.totals[self._size - j]:
                    yield r, j, groups

    def served(self, spare: int) -> Counts:
        """Descriptors for each rank, after tied moves of at most `spare` descriptors in all.

        The codewords that those moves start are added to `codewords`.
        """
        served = self._tied_moves(spare)
        for r, j, groups in self._best_cells():
            served[r] += groups
            self._befores[r].pick(j - 1, r, groups)
        for r, before in enumerate(self._befores):
            served[:r] += before.visits()[::-1]
        return served

    def _tied_moves(self, spare: int) -> Counts:
        served = np.zeros(self._users, object)
        middles: dict[int, Paths] = {}
        for start, distance, end, ways_around in self._tied_pairs():
            if start not in middles:
                middles[start] = self._after(start, ties=False)
            groups = ways_around * middles[start].ending_below(distance - 1, end - start - 1)
            moved = min(groups, spare // distance)
            middles[start].pick(distance - 1, end - start - 1, moved)
            served[end] += moved
            if start == _NOBODY:
                self.codewords += moved
            spare -= moved * distance
            if moved < groups:
                break
        for start, middle in middles.items():
            served[start + 1 :] += middle.visits()
        return served

    def _tied_pairs(self) -> Iterator[tuple[int, int, int, int]]:
        """Pairs of best cells, by rising j so that a group's earlier move always comes first."""
        ranks = range(_NOBODY, len(self._times))
        ranks_at: dict[int, list[int]] = {}
        for r, time in enumerate(self._times):
            ranks_at.setdefault(time, []).append(r)
        ties = {
            r: [
                (d, end)
                for d in range(1, self._size + 1)
                for end in ranks_at.get(self._level(r, d), ())
            ]
            for r in ranks
        }
        befores = {r: self._before(r, ties=True) for r in ranks[1:] if ties[r]}
        for j in range(self._size):
            starts = [r for r in befores if self._level(r, -j) <= 0] if j else [_NOBODY]
            for start in starts:
                ways = befores[start].totals[j - 1] if j else 1
                for distance, end in ties[start]:
                    rest = self._size - j - distance
                    if rest >= 0 and (around := ways * self._afters[end].totals[rest]):
                        yield start, distance, end, around
