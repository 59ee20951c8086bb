"""Bounds from prices, and the search for the prices that give the lowest one."""

import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from ccsim._solvers.multiples import rounded_down
from ccsim._solvers.prices.goals import Goal
from ccsim._solvers.prices.groups import Groups, Prices
from ccsim._solvers.prices.master import Box, Master, Mix
from ccsim._values import FloatArray, IntArray

_ROUNDING = 1e-14  # of the sizes of a bound's terms
_STEADINESS = 0.7  # the share of the best prices so far in the next ones
_MOST_PASSES = 3000
_KEPT_GROUPS = 200_000  # Of more, a selection is not kept, but chosen again from its prices.
_PASS_OVERHEAD = 60_000  # cells that could be priced in the time that any pass takes


class Pass(NamedTuple):
    """What everyone chooses at some prices."""

    prices: Prices
    bound: float
    levels: IntArray
    choices: IntArray


class Relaxed(NamedTuple):
    """`bound` holds for every schedule in the box, and comes from `prices`."""

    bound: float
    prices: Prices
    mix: Mix | None


class Relaxation:
    """The problem in which blocks and levels may mix their choices.

    Args:
        steps: How much longer a codeword takes at each rank than at the one before.

    Attributes:
        work: A measure of the time spent so far that is the same on every machine.
    """

    def __init__(self, groups: Groups, goal: Goal, steps: FloatArray, budget: float) -> None:
        self.groups = groups
        self.goal = goal
        self.steps = steps
        self.budget = budget
        self.master = Master(groups, goal, steps, budget)
        self.work = 0
        self._most_descriptors = groups.memberships()
        self._all_levels = np.arange(len(goal.lowest))

    def offer(self, selections: Iterable[IntArray]) -> None:
        """Give the programme columns to start from."""
        everyone = np.ones(self.groups.block_count, bool)
        for choices in selections:
            self.master.add_blocks(choices, everyone, choices.copy)

    def price(self, prices: Prices, box: Box) -> Pass:
        """One pass. Whatever the prices, no schedule in the box is worth more than its bound.

        A schedule's worth can only rise if we add the price of its spare descriptors, spare
        codewords and spare time. That sum falls apart into terms that are each maximised alone.
        """
        groups = self.groups
        goal = self.goal
        self.work += _PASS_OVERHEAD + groups.ranks.size + 30 * len(self.master.owners)
        choices, earned = groups.choose(prices, box.choices)
        levels = goal.choose(prices.descriptor, *box.levels)
        worths = goal.each_worth(levels)
        costs = goal.each_cost(prices.descriptor, levels)
        time_costs = (prices.time / self.budget + goal.per_second) * self.steps
        price_steps = np.diff(prices.codeword, prepend=0)
        codewords = np.where(price_steps > time_costs, box.codewords[1], box.codewords[0])
        supplied = prices.descriptor * groups.fixed[: groups.users]
        used = prices.codeword * groups.fixed[groups.users :]
        bought = np.concatenate([price_steps * codewords, -used])
        spent = (prices.time + groups.own.loss) * groups.own.fixed if groups.own else 0
        of_time = [earned, prices.time, -spent]
        terms = np.concatenate([worths, -costs, supplied, bought, -time_costs * codewords, of_time])
        if earned == -math.inf:
            return Pass(prices, -math.inf, levels, choices)
        # Within `earned`, prices cancel. Its error is a share of what all descriptors could earn.
        size = float(abs(terms).sum() + prices.descriptor @ self._most_descriptors)
        bound = math.fsum(terms.tolist()) + _ROUNDING * size
        return Pass(prices, bound, levels, choices)

    def solve(self, box: Box, start: Prices, cutoff: float, tolerance: float) -> Relaxed:
        """Find prices whose bound is within `tolerance` of the best, or at most `cutoff`."""
        best = latest = self.price(start, box)
        mix = None
        steadiness = 0.0 if self.groups.are_single else _STEADINESS
        self.master.restrict(box)
        for _ in range(_MOST_PASSES):
            if rounded_down(best.bound, self.goal.step) <= cutoff:
                break
            if self._add_columns(latest, mix, box):
                mix = self.master.solve()
                if mix is None or best.bound - mix.worth <= tolerance:
                    break
                prices = mix.prices.mixed_with(best.prices, steadiness)
            elif mix is None or latest.prices is mix.prices or not steadiness:
                break
            else:
                prices = mix.prices
            latest = self.price(prices, box)
            best = min(best, latest, key=lambda each: each.bound)
            if best.bound - mix.worth <= tolerance:
                break
        return Relaxed(rounded_down(best.bound, self.goal.step), best.prices, mix)

    def _add_columns(self, latest: Pass, mix: Mix | None, box: Box) -> bool:
        """Add what would improve the mix. Returns whether the programme must be solved again."""
        groups = self.groups
        master = self.master
        selection = latest.choices.copy
        if groups.count > _KEPT_GROUPS:
            selection = partial(_chosen_again, groups, latest.prices)
        if mix is None:
            master.add_levels(
                np.tile(self._all_levels, 3), np.concatenate([latest.levels, *box.levels])
            )
            master.add_blocks(latest.choices, np.ones(groups.block_count, bool), selection)
            return True
        levels = self.goal.choose(mix.prices.descriptor, *box.levels)
        added = master.add_levels(self._all_levels, levels)
        added += master.add_levels(self._all_levels, latest.levels)
        tallies = groups.tallies(latest.choices)
        signed = np.concatenate([mix.prices.descriptor, -mix.prices.codeword])
        earned = np.bincount(
            tallies.blocks, signed[tallies.rows] * tallies.counts, groups.block_count
        )
        if groups.own:
            earned = earned - (mix.prices.time + groups.own.loss) * groups.own_shares(
                latest.choices
            )
        to_beat = mix.to_beat[master.level_count :]
        helps = earned > to_beat + 1e-11 * (abs(to_beat) + self.goal.unit)
        return bool(added + master.add_blocks(latest.choices, helps, selection, tallies))


def _chosen_again(groups: Groups, prices: Prices) -> IntArray:
    return groups.choose(prices)[0]
