"""From a caller's arguments to a checked `Knapsack`."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccsim import _checks as checks
from ccsim._bit_rates import warn_if_marked
from ccsim._scheduling.deadline import checked_deadline
from ccsim._scheduling.knapsack import Knapsack
from ccsim._scheduling.objectives import Objective, WeightedSum
from ccsim._values import FloatArray, IntArray
from ccsim.schemes._scheme import Scheme, tables_of


class Preferences(NamedTuple):
    """The options of `solve` that say what is wanted, as the caller gave them."""

    weights: object = None
    floors: object = None

    def given(self) -> list[str]:
        return [name for name, value in zip(self._fields, self, strict=True) if value is not None]


NO_PREFERENCES = Preferences()


def checked_knapsack(
    scheme: object,
    capacities: object,
    time_limit: object = math.inf,
    preferences: Preferences = NO_PREFERENCES,
    objective: type[Objective] = WeightedSum,
) -> Knapsack:
    scheme = checks.instance("scheme", scheme, Scheme)
    rates = checks.rates("capacities", capacities, scheme.users)
    warn_if_marked("capacities", capacities, stacklevel=5)
    deadline = checked_deadline(time_limit)
    worth = objective(tables_of(scheme), _checked_weights(preferences.weights, scheme.users))
    floors = _checked_floors(preferences.floors, scheme.users)
    knapsack = Knapsack(scheme, rates, deadline.value, worth, floors)
    if deadline.is_share:
        return replace(knapsack, time_limit=deadline.seconds(knapsack.full_duration()))
    return knapsack


def _checked_weights(weights: object, users: int) -> FloatArray:
    if weights is None:
        return np.array([1.0] * users)
    each = checks.rates("weights", checks.one_or_each(weights, users), users)
    if not each.any():
        raise ValueError(f"weights must not all be zero, as in {checks.shown(weights)}")
    return each


def _checked_floors(floors: object, users: int) -> IntArray:
    if floors is None:
        return np.zeros(users, np.int64)
    each = checks.per_user("floors", checks.one_or_each(floors, users), users)
    return np.array([checks.whole(f"floors[{k}]", floor) for k, floor in enumerate(each)])
