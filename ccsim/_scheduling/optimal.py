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
    movable, most_excess = _movable(knapsack, base, price, slack)
    core = _core(knapsack, base, movable, price, most_excess)
    return _best_change(knapsack, base, core, price, slack)


def _excess(
    knapsack: Knapsack, base: IntArray, groups: slice | IntArray, price: float
) -> FloatArray:
    """What each choice takes beyond the base choice, less the price of the descriptors gained."""
    times, now = knapsack.times(groups), base[groups]
    times -= times[now, np.arange(len(now))]
    times -= price * np.subtract.outer(np.arange(len(times), dtype=float), now.astype(float))
    return times


def _movable(
    knapsack: Knapsack, base: IntArray, price: float, slack: float
) -> tuple[IntArray, float]:
    """The groups that an optimum may change, and the most excess that it may have.

    An optimum is no worse than any single change that fits, which rules out most others.
    """
    most, found = slack - price, []
    surely_free = slack - knapsack.budget * TOLERANCE / 10
    for block in knapsack.blocks():
        table = _excess(knapsack, base, block, price)
        cells = np.flatnonzero(table <= most)
        j, column = np.divmod(cells, table.shape[1])
        gained, excess = j - base[block][column], table.ravel()[cells]
        if best := gained[excess + price * gained <= surely_free].max(initial=0):
            most = min(most, max(excess[gained == best].min(), slack - price * (best + 1)))
        found.append(block.start + column[(gained != 0) & (excess <= most)])
    return np.flatnonzero(np.bincount(np.concatenate(found))), most


def _core(
    knapsack: Knapsack, base: IntArray, movable: IntArray, price: float, most_excess: float
) -> IntArray:
    """For each gain in descriptors, the 2m groups where it is cheapest."""
    groups = knapsack.in_rank_order(movable)
    excess = _excess(knapsack, base, groups, price).T
    row, j = (excess <= most_excess).nonzero()
    gained = j - base[groups[row]]
    row, j, gained = row[gained != 0], j[gained != 0], gained[gained != 0]
    order = np.lexsort((excess[row, j], gained))
    place = np.arange(len(order)) - np.searchsorted(gained[order], gained[order])
    core: IntArray = groups[np.unique(row[order[place < 2 * knapsack.scheme._width]])]
    return core


def _best_change(
    knapsack: Knapsack, base: IntArray, core: IntArray, price: float, slack: float
) -> IntArray:
    """The dynamic programme on the core: the least excess for each total gain."""
    size = knapsack.scheme._width
    # Fewer than 2m changes, with a total below m, never stray further than m * m from zero.
    span = min(size, len(core)) * size + size
    gains = np.arange(-span, span + 1)
    padded = np.where(abs(np.arange(-span - size, span + size + 1)) > 0, np.inf, 0)
    least, picks = padded[size:-size], []
    # Row size + d is `least`, moved up by a gain of d.
    moved = np.lib.stride_tricks.sliding_window_view(padded, len(gains))[::-1]
    for group, excess in zip(core, _excess(knapsack, base, core, price).T, strict=True):
        table = moved[size - base[group] :][: size + 1] + excess[:, None]
        picks.append((group, table.argmin(axis=0)))
        table.min(axis=0, out=least)

    for state in np.flatnonzero((gains > 0) & (least + price * gains <= slack))[::-1]:
        choices = base.copy()
        for group, pick in reversed(picks):
            choices[group] = pick[state]
            state -= pick[state] - base[group]
        if knapsack.fits(choices):
            return choices
    return base
