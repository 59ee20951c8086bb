"""The whole search for one goal: prices over all groups, and then a small core."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ccsim._solvers.knapsack import Knapsack
from ccsim._solvers.multiples import usable_budget
from ccsim._solvers.prices.core import alternatives_in, find_core
from ccsim._solvers.prices.goals import Goal
from ccsim._solvers.prices.groups import Groups, OwnTimes, Prices
from ccsim._solvers.prices.master import Box, Mix
from ccsim._solvers.prices.record import BestSoFar
from ccsim._solvers.prices.relaxation import Relaxation
from ccsim._solvers.prices.tree import Tree
from ccsim._solvers.rate_times import RateTimes
from ccsim._values import IntArray

SINGLE_GROUPS = (
    800  # Up to so many, each group is a block, and the search can reach every schedule.
)
# Work is counted in cells priced, not in seconds, so answers do not depend on the machine.
_WORK = 600e6
_CORE_WORK = 40e6
_LARGE_WORK = 40e6
_MOST_CORES = 3
_BLOCKS = 16
_HUGE = 50_000  # groups, of which one core comes as near to the bound as matters


class Search:
    """Finds the best schedule for a goal that it can, and a bound on all.

    Args:
        budget: The longest duration allowed.
        effort: A factor on the work after which it gives up a proof.
        enough: A worth at which it may stop.
    """

    def __init__(
        self,
        knapsack: Knapsack,
        goal: Goal,
        budget: float,
        *,
        effort: float = 1,
        enough: float = math.inf,
    ) -> None:
        self._knapsack = knapsack
        self._goal = goal
        self._effort = effort * goal.effort
        self._record = BestSoFar(knapsack, goal, budget, enough)
        self._budget = usable_budget(knapsack, budget)
        table = knapsack.table
        is_open = table.seconds_each <= self._budget
        self._each = np.where(is_open, table.seconds_each, 0)
        rest = _blocks(knapsack), np.zeros(2 * table.users, np.intp)
        if isinstance(table, RateTimes):
            self._seconds = self._each
            self._groups = Groups(table.ranks, table.users, int(is_open.sum()), *rest)
        else:
            self._seconds = np.zeros(table.users)
            fits = table.times() <= self._budget
            shares = np.where(fits, table.times(), 0) / (self._budget or 1)
            own = OwnTimes(shares, goal.per_second * self._budget)
            ranks = np.where(fits, table.ranks, np.int16(table.users))
            self._groups = Groups(ranks, table.users, table.users * bool(fits[1].any()), *rest, own)
        self._steps = np.maximum(np.diff(self._seconds, prepend=0), 0)
        self._cores_left = _MOST_CORES

    def run(self, start: IntArray) -> tuple[IntArray, float]:
        """`start` must fit and meet the floors. Returns the choices and the bound."""
        groups = self._groups
        goal = self._goal
        record = self._record
        record.offer(groups.totals(start), start.copy)
        ceiling = goal.worth(goal.highest)
        if not groups.open_ranks or record.rules_out(ceiling):
            return record.choices, record.worth
        whole = Relaxation(groups, goal, self._steps, self._budget)
        whole.offer(
            [start, np.zeros_like(start), (groups.ranks[1:] < groups.open_ranks).sum(axis=0)]
        )
        if groups.are_single:
            tree = Tree(whole, record, 0, partial(self._round, whole, lambda choices: choices))
            work = _WORK
        else:
            tree = Tree(whole, record, self._tolerance(), partial(self._search_core, whole))
            work = -1 if groups.count > _HUGE else _LARGE_WORK
        bound = tree.search(self._box(groups), self._first_prices(), ceiling, work * self._effort)
        return record.choices, max(bound, record.worth)

    @property
    def highest_ruled_out(self) -> float:
        """After `run`: a schedule may be worth this much, which is its bound to nine digits."""
        return self._record.highest_ruled_out

    def _box(self, groups: Groups) -> Box:
        most = np.full(groups.users, groups.count)
        if not groups.own:
            affordable = self._budget * (1 + 1e-12) / np.where(self._each, self._each, np.inf)
            most = np.minimum(most, affordable).astype(np.intp)
        codewords = np.zeros_like(most), most
        levels = self._goal.lowest, self._goal.highest
        return Box(levels, codewords, _any_choice(groups) if groups.are_single else None)

    def _first_prices(self) -> Prices:
        """A descriptor earns as much as a codeword for it alone costs."""
        per_second = self._goal.per_second or self._goal.unit / self._each.sum()
        time = (per_second - self._goal.per_second) * self._budget
        return Prices(per_second * self._each / 2, per_second * self._seconds, time)

    def _tolerance(self) -> float:
        """A small part of one descriptor's worth, or of a larger problem's whole worth."""
        return self._goal.unit * max(
            0.002, (1e-7 if self._goal.step else 1e-5) * self._groups.count
        )

    def _round(
        self,
        relaxation: Relaxation,
        in_full: Callable[[IntArray], IntArray],
        box: Box,
        mix: Mix,
        prices: Prices,
    ) -> None:
        """Offer the least, the greatest and the heaviest choice of each group."""
        rows = alternatives_in(relaxation, mix)
        for choices in [rows[0], rows.min(axis=0), rows.max(axis=0)][: 3 if len(rows) > 1 else 1]:
            self._record.offer(relaxation.groups.totals(choices), partial(in_full, choices))

    def _search_core(self, whole: Relaxation, box: Box, mix: Mix, prices: Prices) -> None:
        if not self._cores_left:
            return
        self._cores_left -= 1
        core = find_core(whole, box, mix, prices)
        groups = whole.groups.part(core.indices, np.arange(len(core.indices)), core.choices)
        relaxation = Relaxation(groups, self._goal, self._steps, self._budget)
        relaxation.offer(core.alternatives)

        def in_full(choices: IntArray) -> IntArray:
            everyone = core.choices.copy()
            everyone[core.indices] = choices
            return everyone

        tree = Tree(relaxation, self._record, 0, partial(self._round, relaxation, in_full))
        ceiling = self._goal.worth(self._goal.highest)
        tree.search(
            box._replace(choices=_any_choice(groups)), prices, ceiling, _CORE_WORK * self._effort
        )


def _any_choice(groups: Groups) -> tuple[IntArray, IntArray]:
    return np.zeros(groups.count, np.int16), np.full(groups.count, len(groups.ranks), np.int16)


def _blocks(knapsack: Knapsack) -> IntArray:
    """Each group's block. Groups with the same strongest members choose alike, and share one."""
    count = knapsack.table.group_count
    users = knapsack.table.users
    wanted = _BLOCKS if users <= 32 else 40 * users
    if count <= max(SINGLE_GROUPS, wanted):
        return np.arange(count)
    blocks = np.empty(count, np.int32)
    blocks[knapsack.table.in_rank_order(np.arange(count))] = np.arange(count) * wanted // count
    return blocks
