"""The exact optimum, by price and core. `docs/solvers.md` has the proof sketch."""

import numpy as np

from ccsim._scheduling.knapsack import TOLERANCE, Knapsack
from ccsim._scheduling.steps import hull, longest_prefix
from ccsim._values import FloatArray, IntArray


def optimal(knapsack: Knapsack) -> IntArray:
    """The most descriptors that fit, in the least time."""
    if knapsack.fits(knapsack.reach):
        return knapsack.reach
    base, price = longest_prefix(knapsack, *hull(knapsack))
    # Each further descriptor takes at least the price, plus the excess of the changes made.
    slack = knapsack.budget * (1 + TOLERANCE / 100) - knapsack.duration(base)
    if slack < price:
        return base
    core = _core(knapsack, base, price, slack - price)
    return _best_change(knapsack, base, core, price, slack)


def _excess(
    knapsack: Knapsack, base: IntArray, groups: slice | IntArray, price: float
) -> FloatArray:
    """What each choice takes beyond the base choice, less the price of the descriptors gained."""
    times, now = knapsack.times(groups), base[None, groups]
    gained = np.arange(len(times))[:, None] - now
    return times - np.take_along_axis(times, now, axis=0) - price * gained


def _core(knapsack: Knapsack, base: IntArray, price: float, most_excess: float) -> IntArray:
    """For each change in descriptors, the 2m groups where it is cheapest."""
    movable = np.concatenate(
        [
            (_excess(knapsack, base, block, price) <= most_excess).sum(axis=0) > 1
            for block in knapsack.blocks()
        ]
    )
    groups = knapsack.in_rank_order(np.flatnonzero(movable))
    excess = _excess(knapsack, base, groups, price).T
    row, j = (excess <= most_excess).nonzero()
    change = j - base[groups[row]]
    row, j, change = row[change != 0], j[change != 0], change[change != 0]
    order = np.lexsort((excess[row, j], change))
    place = np.arange(len(order)) - np.searchsorted(change[order], change[order])
    core: IntArray = groups[np.unique(row[order[place < 2 * knapsack.scheme._width]])]
    return core


def _best_change(
    knapsack: Knapsack, base: IntArray, core: IntArray, price: float, slack: float
) -> IntArray:
    """The dynamic programme on the core: the least excess for each total of descriptors."""
    least, lowest, picks = np.zeros(1), 0, []
    for group, excess in zip(core, _excess(knapsack, base, core, price).T, strict=True):
        options = np.flatnonzero(excess <= slack - price)
        low = options[0]
        table = np.full((len(options), len(least) + options[-1] - low), np.inf)
        for row, j in zip(table, options, strict=True):
            row[j - low : j - low + len(least)] = least + excess[j]
        least, lowest = table.min(axis=0), lowest + low - base[group]
        picks.append((group, low, options[table.argmin(axis=0)]))

    gained = lowest + np.arange(len(least))
    for state in np.flatnonzero((gained > 0) & (least + price * gained <= slack))[::-1]:
        choices = base.copy()
        for group, low, pick in reversed(picks):
            choices[group] = pick[state]
            state -= pick[state] - low
        if knapsack.fits(choices):
            return choices
    return base
