"""The exact optimum of the plain QoE, by price and core. `docs/proofs.md` has the proof sketch."""

from typing import NamedTuple

import numpy as np

from ccsim import _size_limits as limits
from ccsim._solvers.knapsack import Knapsack
from ccsim._solvers.steps import hull, longest_prefix
from ccsim._time_limit import TOLERANCE
from ccsim._values import FloatArray, IntArray

ROUNDING = 1e-9  # Changes that tie but for rounding all stay in the programme.
NARROW = 24  # Up to this size of group, a table of all gains is quicker than pruning them.


class _Programme(NamedTuple):
    """`least[i]` is the least excess for a total gain of `lowest + i`.

    `history` has each group, and its choice for each total gain from a first one up.
    """

    least: FloatArray
    lowest: int
    history: list[tuple[int, int, IntArray]]


def most_descriptors(knapsack: Knapsack) -> IntArray:
    """The most descriptors that fit, in the least time."""
    if knapsack.fits(knapsack.table.reach):
        return knapsack.table.reach
    base, price = longest_prefix(knapsack, *hull(knapsack))
    # Each further descriptor takes at least the price, plus the excess of the changes made.
    slack = knapsack.budget * (1 + TOLERANCE / 100) - knapsack.table.duration(base)
    if slack < price:
        return base
    movable, most_excess = _movable(knapsack, base, price, slack)
    core = _core(knapsack, base, movable, price, most_excess)
    return _best_change(knapsack, base, core, price, slack, most_excess)


def _excess(
    knapsack: Knapsack, base: IntArray, groups: slice | IntArray, price: float
) -> FloatArray:
    """What each choice takes beyond the base choice, less the price of the descriptors gained."""
    times = knapsack.table.times(groups)
    now = base[groups]
    times -= times[now, np.arange(len(now))]
    times -= price * np.subtract.outer(np.arange(len(times), dtype=float), now.astype(float))
    return times


def _movable(
    knapsack: Knapsack, base: IntArray, price: float, slack: float
) -> tuple[IntArray, float]:
    """The groups that an optimum may change, and the most excess that it may have.

    An optimum is no worse than any single change that fits, which rules out most others.
    """
    most = slack - price
    found = []
    surely_free = slack - knapsack.budget * TOLERANCE / 10
    for block in knapsack.table.blocks():
        table = _excess(knapsack, base, block, price)
        cells = np.flatnonzero(table <= most)
        j, column = np.divmod(cells, table.shape[1])
        gained = j - base[block][column]
        excess = table.ravel()[cells]
        if best := gained[excess + price * gained <= surely_free].max(initial=0):
            most = min(most, max(excess[gained == best].min(), slack - price * (best + 1)))
        found.append(block.start + column[(gained != 0) & (excess <= most)])
    return np.flatnonzero(np.bincount(np.concatenate(found))), most


def _core(
    knapsack: Knapsack, base: IntArray, movable: IntArray, price: float, most_excess: float
) -> IntArray:
    """For each gain in descriptors, the 2m groups where it is cheapest."""
    groups = knapsack.table.in_rank_order(movable)
    excess = _excess(knapsack, base, groups, price).T
    row, j = (excess <= most_excess).nonzero()
    gained = j - base[groups[row]]
    row = row[gained != 0]
    j = j[gained != 0]
    gained = gained[gained != 0]
    order = np.lexsort((excess[row, j], gained))
    place = np.arange(len(order)) - np.searchsorted(gained[order], gained[order])
    core: IntArray = groups[np.unique(row[order[place < 2 * knapsack.table.width]])]
    return core


def _best_change(
    knapsack: Knapsack,
    base: IntArray,
    core: IntArray,
    price: float,
    slack: float,
    most_excess: float,
) -> IntArray:
    """The dynamic programme on the core: the least excess for each total gain."""
    size = knapsack.table.width
    excess = _excess(knapsack, base, core, price).T
    # Fewer than 2m changes, with a total below m, never stray further than m * m from zero.
    span = min(size, len(core)) * size + size
    if size <= NARROW:
        least, lowest, history = _over_all_gains(base, core, excess, span)
    else:
        least, lowest, history = _over_useful_gains(base, core, excess, span, slack, most_excess)
    gains = lowest + np.arange(len(least))
    for gain in gains[(gains > 0) & (least + price * gains <= slack)][::-1]:
        choices = base.copy()
        for group, first_gain, picks in reversed(history):
            choices[group] = picks[gain - first_gain]
            gain -= choices[group] - base[group]
        if knapsack.fits(choices):
            return choices
    return base


def _over_all_gains(base: IntArray, core: IntArray, excesses: FloatArray, span: int) -> _Programme:
    size = excesses.shape[1] - 1
    history = []
    padded = np.full(2 * (span + size) + 1, np.inf)
    least = padded[size:-size]
    least[span] = 0
    # Row size + d is `least`, moved up by a gain of d.
    moved = np.lib.stride_tricks.sliding_window_view(padded, len(least))[::-1]
    for group, excess in zip(core, excesses, strict=True):
        table = moved[size - base[group] :][: size + 1] + excess[:, None]
        history.append((group, -span, table.argmin(axis=0)))
        table.min(axis=0, out=least)
    return _Programme(least, -span, history)


def _over_useful_gains(
    base: IntArray,
    core: IntArray,
    excesses: FloatArray,
    span: int,
    slack: float,
    most_excess: float,
) -> _Programme:
    """A table of all gains would grow with the cube of the size of a group."""
    least: FloatArray = np.zeros(1)
    lowest = 0
    history = []
    for group, excess in zip(core, excesses, strict=True):
        options = np.flatnonzero(excess <= max(most_excess, 0) + slack * ROUNDING)
        least, picks = _add_group(least, options, excess)
        lowest += int(options[0] - base[group])
        gains = lowest + np.arange(len(least))
        useful = np.flatnonzero((abs(gains) <= span) & (least <= slack))
        kept = slice(useful[0], useful[-1] + 1)
        least = least[kept]
        lowest = lowest + int(useful[0])
        history.append((group, lowest, picks[kept].copy()))
        limits.require_memory(2 * len(core) * len(least), "this optimum", "use the solver pdt")
    return _Programme(least, lowest, history)


def _add_group(
    least: FloatArray, options: IntArray, excess: FloatArray
) -> tuple[FloatArray, IntArray]:
    """The least excess for each gain with one more group, and that group's choice for each."""
    grown = np.full(len(least) + options[-1] - options[0], np.inf)
    picks = np.zeros(len(grown), np.int16)
    for j in options.tolist():
        states = slice(j - options[0], j - options[0] + len(least))
        candidates = least + excess[j]
        better = candidates < grown[states]
        np.copyto(grown[states], candidates, where=better)
        np.copyto(picks[states], j, where=better)
    return grown, picks
