"""Branch and bound over the levels, the codewords at each rank, and single groups' choices."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ccsim._solvers.prices.groups import Prices
from ccsim._solvers.prices.master import Box, Mix
from ccsim._solvers.prices.record import BestSoFar
from ccsim._solvers.prices.relaxation import Relaxation
from ccsim._values import FloatArray, IntArray

_WHOLE = 1e-6  # A number this close to a whole one is taken as whole.


class Split(NamedTuple):
    """One entry of a field of `Box` is at most `last`, or else above it."""

    field: str
    entry: int
    last: int
    upper_first: bool


class _Node(NamedTuple):
    minus_bound: float
    age: int
    box: Box
    prices: Prices


class Tree:
    """Follows one branch to its end, and then starts again from the node of the highest bound.

    Args:
        record: The best schedule so far.
        tolerance: How exactly each node's relaxation is solved.
        round_off: Looks for schedules near a mix, and offers them to the record.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        record: BestSoFar,
        tolerance: float,
        round_off: Callable[[Box, Mix, Prices], None],
    ) -> None:
        self._relaxation = relaxation
        self._record = record
        self._tolerance = tolerance
        self._round_off = round_off
        self._ages = itertools.count()
        self._has_rounded = False

    def search(self, box: Box, prices: Prices, ceiling: float, work: float) -> float:
        """Returns a bound on the box. `work` counts from the first rounding."""
        waiting: list[_Node] = []
        node: _Node | None = _Node(-ceiling, 0, box, prices)
        unresolved = -math.inf
        last_work = math.inf
        while node or waiting:
            node = node or heapq.heappop(waiting)
            if self._record.rules_out(-node.minus_bound):
                node = None
                continue
            if self._relaxation.work > last_work or self._record.is_enough:
                heapq.heappush(waiting, node)
                return max(unresolved, -waiting[0].minus_bound)
            bound, children = self._expand(node)
            if not children and not self._record.rules_out(bound):
                unresolved = max(unresolved, bound)
            node = children[0] if children else None
            for child in children[1:]:
                heapq.heappush(waiting, child)
            if self._has_rounded:
                last_work = min(last_work, self._relaxation.work + work)
        return unresolved

    def _expand(self, node: _Node) -> tuple[float, list[_Node]]:
        box = node.box
        record = self._record
        if not record.could_fit(box.codewords[0]):
            return -math.inf, []
        bound, prices, mix = self._relaxation.solve(
            box, node.prices, record.cutoff, self._tolerance
        )
        bound = min(bound, -node.minus_bound)
        if mix is None or record.rules_out(bound):
            return bound, []
        means, worths = self._mean_levels(mix)
        split = self._at_a_step(box, means, worths)
        if split is None:
            self._round_off(box, mix, prices)
            self._has_rounded = True
            split = self._at_a_fraction(box, mix, means) or self._at_a_group(box, mix)
            split = split or self._at_an_overrun(box, mix)
        if split is None or record.rules_out(bound):
            return bound, []
        boxes = _halves(box, split)
        return bound, [_Node(-bound, -next(self._ages), half, prices) for half in boxes]

    def _mean_levels(self, mix: Mix) -> tuple[FloatArray, FloatArray]:
        """Each level's value and worth in a mix."""
        master = self._relaxation.master
        goal = self._relaxation.goal
        own = master.owners[mix.columns] < master.level_count
        levels = master.owners[mix.columns[own]]
        values = master.values[mix.columns[own]]
        worths = [goal.worths(level, value) for level, value in zip(levels, values, strict=True)]
        shares = mix.shares[own]
        means = np.bincount(levels, shares * values).astype(float)
        return means, np.bincount(levels, shares * worths).astype(float)

    def _at_a_step(self, box: Box, means: FloatArray, worths: FloatArray) -> Split | None:
        """Where a mix of far values is worth much more than the values around its mean."""
        goal = self._relaxation.goal
        below = np.floor(means + _WHOLE).astype(np.intp).clip(*box.levels)
        above = np.minimum(below + 1, box.levels[1])
        low = goal.each_worth(below)
        high = goal.each_worth(above)
        excess = worths - (low + (means - below) * (high - low))
        level = int(excess.argmax())
        if excess[level] <= max(self._tolerance, 1e-5 * goal.unit) or below[level] == above[level]:
            return None
        return Split("levels", level, int(below[level]), upper_first=False)

    def _at_a_fraction(self, box: Box, mix: Mix, means: FloatArray) -> Split | None:
        """The count whose rounding costs most, at the mix's prices."""
        goal = self._relaxation.goal
        relaxation = self._relaxation
        ones = np.ones(len(means), np.intp)
        level_prices = goal.each_cost(mix.prices.descriptor, goal.highest + ones)
        level_prices = level_prices - goal.each_cost(mix.prices.descriptor, goal.highest)
        time_prices = (mix.prices.time / relaxation.budget + goal.per_second) * relaxation.steps
        values = np.concatenate([means, mix.codewords])
        distance = abs(values - values.round())
        lowest, highest = np.concatenate([box.levels, box.codewords], axis=1)
        is_fraction = (distance > _WHOLE) & (values > lowest) & (values < highest)
        is_fraction[len(means) :] &= relaxation.steps > 0
        if not is_fraction.any():
            return None
        costs = (np.concatenate([level_prices, time_prices]) + 1e-9 * goal.unit) * distance
        index = int(np.where(is_fraction, costs, -1).argmax())
        field, entry = (
            ("levels", index) if index < len(means) else ("codewords", index - len(means))
        )
        return Split(field, entry, math.floor(values[index]), values[index] % 1 > 0.5)

    def _at_a_group(self, box: Box, mix: Mix) -> Split | None:
        master = self._relaxation.master
        own = master.owners[mix.columns] >= master.level_count
        columns = mix.columns[own]
        shares = mix.shares[own]
        mixed = np.flatnonzero(shares < 1 - _WHOLE)
        if box.choices is None or not mixed.size:
            return None
        column = columns[mixed[shares[mixed].argmax()]]
        values = master.values[columns[master.owners[columns] == master.owners[column]]]
        group = int(master.owners[column]) - master.level_count
        chosen = int(master.values[column])
        if len(values) == 1:
            return None
        if chosen == values.max():
            return Split("choices", group, chosen - 1, upper_first=True)
        return Split("choices", group, chosen, upper_first=False)

    def _at_an_overrun(self, box: Box, mix: Mix) -> Split | None:
        """Codewords that fit by HiGHS's tolerance, but not by ours."""
        codewords = mix.codewords.round().astype(np.intp).clip(*box.codewords)
        loose = np.flatnonzero((codewords > box.codewords[0]) & (self._relaxation.steps > 0))
        if self._record.could_fit(codewords) or not loose.size:
            return None
        return Split("codewords", int(loose[-1]), int(codewords[loose[-1]]) - 1, upper_first=False)


def _halves(box: Box, split: Split) -> list[Box]:
    lowest, highest = getattr(box, split.field)
    lower = box._replace(**{split.field: (lowest, _with(highest, split.entry, split.last))})
    upper = box._replace(**{split.field: (_with(lowest, split.entry, split.last + 1), highest)})
    return [upper, lower] if split.upper_first else [lower, upper]


def _with(values: IntArray, index: int, value: int) -> IntArray:
    changed = values.copy()
    changed[index] = value
    return changed
