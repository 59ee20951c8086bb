"""From a caller's arguments to a checked `Knapsack`."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._bit_rates import warn_if_marked
from ccsim._solvers.knapsack import Knapsack
from ccsim._solvers.objectives import Objective, Utility, WeightedSum
from ccsim._time_limit import checked_time_limit
from ccsim._values import FloatArray, IntArray
from ccsim.schemes._scheme import Scheme, tables_of
from ccsim.schemes._tables import Tables


class Preferences(NamedTuple):
    """The options of `solve` that say what is wanted, as the caller gave them."""

    weights: object = None
    floors: object = None
    utility: object = None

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
    tables_of(scheme).require_plain_delivery()
    rates = checks.rates("capacities", capacities, scheme.users)
    warn_if_marked("capacities", capacities, stacklevel=5)
    deadline = checked_time_limit(time_limit)
    tables, weights = tables_of(scheme), _checked_weights(preferences.weights, scheme.users)
    if preferences.utility is None:
        worth = objective(tables, weights)
    else:
        name = preferences.utility if isinstance(preferences.utility, str) else ""
        worth = Utility(tables, weights, checked_utility(preferences.utility, tables), name)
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


def checked_utility(utility: object, tables: Tables) -> FloatArray:
    tables.require_listable()
    size = tables.descriptors + 1
    if isinstance(utility, str):
        if utility == "psnr":
            advice = "use run or stream with --video-rate, or the tables of Server.psnr_db"
            raise ValueError(f"utility psnr needs compressed video: {advice}")
        checks.one_of("utility", utility, ["log"])
        logarithms: FloatArray = np.log1p(np.arange(size, dtype=float))
        return logarithms
    table = checks.reals("utility", utility, -limits.MAGNITUDE, limits.MAGNITUDE)
    if table.shape not in ((size,), (tables.users, size)):
        raise ValueError(
            f"utility must have {size:,} values, for holding 0 to {size - 1:,} descriptors, or "
            f"such a row for each of {tables.users} users, not the shape {table.shape}"
        )
    falls = np.argwhere(np.diff(table) < 0)
    if len(falls):
        *row, count = falls[0].tolist()
        first, second = table[tuple(row)][count : count + 2]
        raise ValueError(
            f"utility must never fall, but goes from {first:g} to {second:g} "
            f"at {count + 1} descriptors"
        )
    return table
