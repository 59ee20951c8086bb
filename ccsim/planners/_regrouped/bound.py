"""A bound on any XORs that their users can cancel at once, however they are grouped."""

import math

import numpy as np

from ccsim._solvers.objectives import Objective, Utility
from ccsim._time_limit import TOLERANCE, allowance
from ccsim._values import BoolArray, FloatArray
from ccsim.schemes._tables import Tables


def upper_bound(
    tables: Tables, wanted: BoolArray, seconds: FloatArray, objective: Objective, time_limit: float
) -> float:
    """A fractional knapsack, in which a term costs its least share of any codeword's time."""
    if not wanted.any():
        return objective.value(np.zeros(tables.users, np.intp))
    cheapest_first = np.sort(
        np.where(wanted, _least_costs(tables, wanted, seconds), np.inf), axis=0
    )
    is_term = cheapest_first < np.inf
    costs = cheapest_first[is_term]
    gains = _gains(objective, wanted.shape)[is_term]
    with np.errstate(over="ignore"):
        order = np.argsort(-gains / costs)
    spent = np.append(0, costs[order].cumsum())
    gained = np.append(0, gains[order].cumsum())
    budget = allowance(time_limit) * (1 + 1000 * TOLERANCE)  # for the rounding of long sums
    if spent[-1] <= budget:
        return objective.value(wanted.sum(axis=0))
    most = float(np.interp(budget, spent, gained))
    if not (gains % 1).any():
        most = math.floor(most)
    return most + objective.value(np.zeros(tables.users, np.intp))


def _least_costs(tables: Tables, wanted: BoolArray, seconds: FloatArray) -> FloatArray:
    """For each descriptor and user.

    A codeword of x seconds has, beside this term, at most one for each class that stores the
    descriptor and has a wanting user who needs no more than x.
    """
    quickest = np.full(len(tables.first_of_class), np.inf)
    np.minimum.at(quickest, tables.class_of, np.where(wanted.any(axis=0), seconds, np.inf))
    classes = np.argsort(quickest)
    times = quickest[classes]
    most_terms = 1 + tables.placement[:, tables.first_of_class[classes]].cumsum(axis=1)
    shares = np.column_stack([times / most_terms, np.full(len(most_terms), np.inf)])
    least_from = np.minimum.accumulate(shares[:, ::-1], axis=1)[:, ::-1]
    as_quick = np.searchsorted(times, seconds, "right").clip(1)  # how many classes, for each user
    least: FloatArray = np.minimum(seconds / most_terms[:, as_quick - 1], least_from[:, as_quick])
    return least


def _gains(objective: Objective, shape: tuple[int, ...]) -> FloatArray:
    """What each user's first, second and later new descriptors are worth."""
    if not isinstance(objective, Utility):
        return np.broadcast_to(objective.weights, shape)
    steps = np.zeros(shape)
    for user, row in enumerate(objective.rows):
        steps[: len(row) - 1, user] = np.diff(row)
    return steps * objective.weights
