"""Good choices for floors and utilities where a search would take too long. They prove nothing."""

import numpy as np

from ccsim._solvers.covering import covering
from ccsim._solvers.knapsack import Knapsack
from ccsim._solvers.most_descriptors import most_descriptors
from ccsim._solvers.objectives import Utility, WeightedSum
from ccsim._solvers.time_table import ListedTimes
from ccsim._solvers.weighted import most_weight
from ccsim._values import IntArray

_BISECTIONS = 18
_REFINEMENTS = 3


def quick_choices(knapsack: Knapsack) -> IntArray:
    """They meet the floors, which must be within reach. If the floors do not fit, nor do they."""
    tries = [_best_sum(knapsack)]
    if isinstance(knapsack.objective, Utility):
        for _ in range(_REFINEMENTS):
            tries.append(_by_marginal_worth(knapsack, knapsack.objective, tries[-1]))
        tries.append(topped_up(knapsack, tries[-1]))
    if good := [each for each in tries if (knapsack.table.per_user(each) >= knapsack.floors).all()]:
        return max(good, key=knapsack.worth)
    return topped_up(knapsack, covering(knapsack, knapsack.floors))


def topped_up(knapsack: Knapsack, choices: IntArray) -> IntArray:
    """With the best weighted sum that the spare time adds to them."""
    table = knapsack.table
    spare = knapsack.time_limit - table.duration(choices)
    if not spare > 0:
        return choices
    steps = choices + np.arange(table.width + 1)[:, None]
    cells = steps.clip(max=table.width), np.arange(table.group_count)
    times = np.where(steps <= table.reach, table.seconds[table.cells[cells]], np.inf)
    served = table.order.take(table.ranks[cells][1:], mode="clip")
    rest = Knapsack(
        ListedTimes(table.users, times - times[0], served),
        spare * (1 - 1e-9),
        WeightedSum(knapsack.objective.scheme, knapsack.weights),
        np.zeros_like(knapsack.floors),
    )
    more: IntArray = choices + _best_sum(rest)
    return more if knapsack.fits(more) else choices


def _best_sum(knapsack: Knapsack) -> IntArray:
    """Without floors. For a utility, that of the plain count."""
    is_weighted = isinstance(knapsack.objective, WeightedSum) and np.ptp(knapsack.weights) > 0
    return most_weight(knapsack).choices if is_weighted else most_descriptors(knapsack)


def _by_marginal_worth(knapsack: Knapsack, utility: Utility, before: IntArray) -> IntArray:
    """A user's n-th term is taken to be worth its n-th descriptor, and time gets a price.

    The terms that were chosen `before` count first, so that those choices keep their true worth.
    """
    table = knapsack.table
    ranks = table.ranks.T.ravel()
    is_left_out = np.arange(table.width + 1) > before[:, None]
    cells = np.lexsort((is_left_out.ravel(), ranks))
    starts = np.searchsorted(ranks[cells], np.arange(table.users + 1))
    steps = np.zeros(len(ranks))
    for rank, user in enumerate(table.order.tolist()):
        own = cells[starts[rank] : starts[rank + 1]]
        steps[own] = utility.weights[user] * np.diff(utility.rows[user])[: len(own)]
    gains = steps.reshape(table.group_count, -1).cumsum(axis=1)
    times = table.times().T
    is_possible = (times < np.inf) & (gains > 0)
    best = np.zeros(table.group_count, np.intp)
    if not is_possible.any():
        return best
    logarithms = np.log(gains[is_possible]) - np.log(times[is_possible])
    low = float(logarithms.min()) - 10
    high = float(logarithms.max())
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        with np.errstate(over="ignore"):
            choices = (gains - np.exp(min(middle, 700)) * times).argmax(axis=1)
        if knapsack.fits(choices):
            best = choices
            high = middle
        else:
            low = middle
    return best
