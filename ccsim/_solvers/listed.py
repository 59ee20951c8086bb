"""The best choices for any aim, on the table of times that nested rates or beams give."""

import numpy as np

from ccsim._solvers.floors import proving_only
from ccsim._solvers.knapsack import Aim, Answer, Knapsack
from ccsim._solvers.most_descriptors import most_descriptors
from ccsim._solvers.time_table import ListedTimes
from ccsim._values import FloatArray, IntArray

IN_ORDER_OF_DROPPING = "with this planner's order of dropping users"


def best_listed(aim: Aim, table: ListedTimes, time_limit: float) -> Answer:
    knapsack = Knapsack(table, time_limit, *aim)
    if aim.is_plain:
        choices = most_descriptors(knapsack)
        return Answer(choices, float(choices.sum()))
    from ccsim._solvers import fair, priorities

    return priorities.by_priority(fair.best_sum, knapsack)


@proving_only(IN_ORDER_OF_DROPPING)
def best_members(
    aim: Aim, times: FloatArray, served: IntArray, counts: IntArray, time_limit: float
) -> IntArray:
    """How many members each slot serves, where a step may bring several descriptors at once.

    Args:
        times: As for `ListedTimes`.
        served: The same.
        counts: The descriptors that each step gives its user.
    """
    users = aim.rest.users
    is_possible = times[1:] < np.inf
    sizes = np.unique(counts[is_possible])
    if len(sizes) < 2 and (aim.is_plain or sizes.sum() < 2):
        return best_listed(aim, ListedTimes(users, times, served), time_limit).choices
    # Each step becomes a run of single ones, of which the first takes all the time.
    ends = np.where(is_possible, counts, 0).cumsum(axis=0)
    singles = np.arange(ends[-1].max())[:, None]
    step_of = (singles[:, None] >= ends).sum(axis=1)
    padded = np.vstack([times, np.full(times.shape[1], np.inf)])
    table = ListedTimes(
        users,
        np.vstack([times[0], np.take_along_axis(padded, step_of + 1, axis=0)]),
        np.take_along_axis(served, step_of.clip(max=len(served) - 1), axis=0),
    )
    taken = best_listed(aim, table, time_limit).choices
    members: IntArray = (is_possible & (ends - counts < taken)).sum(axis=0)
    return members
