"""The paper's two greedy rules, and the baseline of whole codewords."""

import numpy as np

from ccsim._scheduling.knapsack import TOLERANCE, Knapsack
from ccsim._scheduling.steps import hull, longest_prefix, rounded
from ccsim._values import IntArray


def sdt(knapsack: Knapsack) -> IntArray:
    """Take the step j -> j + 1 that adds least time, until one does not fit."""
    keys = np.empty(knapsack.ranks[1:].shape)
    for block in knapsack.blocks():
        times = knapsack.times(block)
        added = times[1:] - np.where(times[:-1] < np.inf, times[:-1], 0)
        # A cheap step must wait for the dearest step before it in its group.
        keys[:, block] = rounded(np.maximum.accumulate(added))
    return longest_prefix(knapsack, keys, np.ones(keys.shape, bool))[0]


def pdt(knapsack: Knapsack) -> IntArray:
    """Take the move j -> j' that fits and adds least time per descriptor, while there is one."""
    choices, _ = longest_prefix(knapsack, *hull(knapsack, round_keys=True))
    # Close to the limit the hull's next step no longer fits, but a shorter move may.
    groups: IntArray = np.flatnonzero(choices < knapsack.reach)
    spare = knapsack.budget * TOLERANCE / 100
    slack = knapsack.budget - knapsack.duration(choices) + spare
    while groups.size:
        now, seconds = choices[groups], knapsack.seconds
        spent = seconds[knapsack.ranks[now, groups]]
        groups = groups[seconds[knapsack.ranks[now + 1, groups]] - spent <= slack]
        if not groups.size:
            break
        groups = knapsack.in_rank_order(groups)
        times, now = knapsack.times(groups).T, choices[groups, None]
        added = times - np.take_along_axis(times, now, axis=1)
        gained = np.arange(times.shape[1]) - now
        row, j = ((gained > 0) & (added <= slack)).nonzero()
        best = rounded(added[row, j] / gained[row, j]).argmin()
        moved = choices.copy()
        moved[groups[row[best]]] = j[best]
        if (duration := knapsack.duration(moved)) <= knapsack.budget:
            choices, slack = moved, min(slack, knapsack.budget - duration + spare)
            groups = groups[choices[groups] < knapsack.reach[groups]]
        else:
            slack = np.nextafter(added[row[best], j[best]], -np.inf)
    return choices


def all_or_nothing(knapsack: Knapsack) -> IntArray:
    """Send codewords that serve their whole group, cheapest first, while they fit."""
    real, sizes = knapsack.ranks[1:] < knapsack.scheme.users, knapsack.sizes
    keys = np.where(real, rounded(knapsack.seconds)[knapsack.weakest(sizes)], np.inf)
    stops = np.arange(1, len(keys) + 1)[:, None] == sizes
    return longest_prefix(knapsack, keys, stops)[0]
