"""The paper's two greedy rules, and the baseline of whole codewords. Each is mostly a sort."""

import numpy as np

from ccsim._solvers.knapsack import Answer, Knapsack
from ccsim._solvers.steps import hull, least_rounded, longest_prefix, time_per_gain
from ccsim._time_limit import TOLERANCE
from ccsim._values import FloatArray, IntArray


def all_or_nothing(knapsack: Knapsack) -> Answer:
    """Send codewords that serve their whole group, cheapest first, while they fit."""
    real = knapsack.table.ranks[1:] < knapsack.table.users
    sizes = knapsack.table.sizes
    keys = np.where(real, knapsack.table.seconds[knapsack.table.chosen_cells(sizes)], np.inf)
    stops = np.arange(1, len(keys) + 1)[:, None] == sizes
    return Answer(longest_prefix(knapsack, keys, stops, round_keys=True)[0])


def sdt(knapsack: Knapsack) -> Answer:
    """Take the step j -> j + 1 that adds least time for its weight, until one does not fit."""
    weights = _unequal_weights(knapsack)
    keys = np.empty(knapsack.table.ranks[1:].shape)
    for block in knapsack.table.blocks():
        times = knapsack.table.times(block)
        added = times[1:] - np.where(times[:-1] < np.inf, times[:-1], 0)
        if weights is not None:
            added = time_per_gain(added, weights.take(knapsack.table.ranks[1:, block]))
        # A cheap step must wait for the dearest step before it in its group.
        keys[:, block] = np.maximum.accumulate(added)
    return Answer(longest_prefix(knapsack, keys, np.ones(keys.shape, bool), round_keys=True)[0])


def pdt(knapsack: Knapsack) -> Answer:
    """Take the move j -> j' that fits and adds least time for its weight, while there is one."""
    steps = hull(knapsack, _unequal_weights(knapsack), round_keys=True)
    choices, _ = longest_prefix(knapsack, *steps, round_keys=True)
    # Close to the limit the hull's next step no longer fits, but a shorter move may.
    groups: IntArray = np.flatnonzero(choices < knapsack.table.reach)
    spare = knapsack.budget * TOLERANCE / 100
    slack = knapsack.budget - knapsack.table.duration(choices) + spare
    while groups.size:
        now = choices[groups]
        seconds = knapsack.table.seconds
        spent = seconds[knapsack.table.cells[now, groups]]
        groups = groups[seconds[knapsack.table.cells[now + 1, groups]] - spent <= slack]
        if not groups.size:
            break
        group, j, added = _best_move(knapsack, choices, groups, slack)
        moved = choices.copy()
        moved[group] = j
        if (duration := knapsack.table.duration(moved)) <= knapsack.budget:
            choices = moved
            slack = min(slack, knapsack.budget - duration + spare)
            groups = groups[choices[groups] < knapsack.table.reach[groups]]
        else:
            slack = np.nextafter(added, -np.inf)
    return Answer(choices)


def _unequal_weights(knapsack: Knapsack) -> FloatArray | None:
    """By rank. Equal ones change no order, and dividing by them could only change a rounding."""
    if len(set(knapsack.weights.tolist())) == 1:
        return None
    return np.append(knapsack.weights[knapsack.table.order], [0, 0])


def _best_move(
    knapsack: Knapsack, choices: IntArray, groups: IntArray, slack: float
) -> tuple[int, int, float]:
    """The group, new j and added time of PDT's next move."""
    added = knapsack.table.times(groups)
    now = choices[groups]
    added -= added[now, np.arange(len(now))]
    is_ahead = np.arange(len(added))[:, None] > now
    cells = np.flatnonzero((added <= slack) & is_ahead)
    j, column = np.divmod(cells, len(groups))
    if (weights := _unequal_weights(knapsack)) is None:
        tied = least_rounded(added.ravel()[cells] / (j - now[column]))
    else:
        gains = (weights.take(knapsack.table.ranks[:, groups]) * is_ahead).cumsum(axis=0)
        tied = least_rounded(time_per_gain(added.ravel()[cells], gains.ravel()[cells]))
    j = j[tied]
    column = column[tied]
    group = knapsack.table.in_rank_order(groups[column])[0]
    first = (groups[column] == group).argmax()
    return group, j[first], added[j[first], column[first]]
