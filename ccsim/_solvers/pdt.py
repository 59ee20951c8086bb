"""The paper's second greedy rule: a sort, and then single moves near the limit."""

import numpy as np

from ccsim._solvers.knapsack import Knapsack
from ccsim._solvers.solver import Answer, Solver
from ccsim._solvers.steps import hull, least_rounded, longest_prefix
from ccsim._time_limit import TOLERANCE
from ccsim._values import IntArray


def pdt(knapsack: Knapsack) -> Answer:
    """Take the move j -> j' that fits and adds least time per descriptor, while there is one."""
    choices, _ = longest_prefix(knapsack, *hull(knapsack, round_keys=True), round_keys=True)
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
        group, j, added = _best_move(knapsack, choices, groups, slack)
        moved = choices.copy()
        moved[group] = j
        if (duration := knapsack.duration(moved)) <= knapsack.budget:
            choices, slack = moved, min(slack, knapsack.budget - duration + spare)
            groups = groups[choices[groups] < knapsack.reach[groups]]
        else:
            slack = np.nextafter(added, -np.inf)
    return Answer(choices)


def _best_move(
    knapsack: Knapsack, choices: IntArray, groups: IntArray, slack: float
) -> tuple[int, int, float]:
    """The group, new j and added time of PDT's next move."""
    added, now = knapsack.times(groups), choices[groups]
    added -= added[now, np.arange(len(now))]
    cells = np.flatnonzero((added <= slack) & (np.arange(len(added))[:, None] > now))
    j, column = np.divmod(cells, len(groups))
    tied = least_rounded(added.ravel()[cells] / (j - now[column]))
    j, column = j[tied], column[tied]
    group = knapsack.in_rank_order(groups[column])[0]
    first = (groups[column] == group).argmax()
    return group, j[first], added[j[first], column[first]]


SOLVER = Solver("pdt", pdt)
