"""From a caller's arguments to a checked `Aim` or `RateKnapsack`."""

import math
from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._bit_rates import warn_if_marked
from ccsim._solvers.knapsack import Aim, RateKnapsack
from ccsim._solvers.objectives import Objective, Utility, WeightedSum
from ccsim._solvers.rate_times import RateTimes
from ccsim._time_limit import checked_time_limit
from ccsim._values import BoolArray, FloatArray, IntArray
from ccsim.schemes._scheme import Scheme, scheme_from_tables


def checked_knapsack(
    scheme: object,
    capacities: object,
    time_limit: object = math.inf,
    *,
    weights: object = None,
    floors: object = None,
    utility: object = None,
    held: object = None,
    objective: type[Objective] = WeightedSum,
) -> RateKnapsack:
    """The options are those of `solve`."""
    scheme = checks.instance("scheme", scheme, Scheme)
    scheme._tables.require_plain_delivery()
    rates = checks.rates("capacities", capacities, scheme.users)
    warn_if_marked("capacities", capacities, stacklevel=5)
    limit = checked_time_limit(time_limit)
    aim = checked_aim(scheme, weights, floors, utility, held, objective)
    table = RateTimes(aim.rest, rates)
    seconds = limit.seconds(table.full_duration()) if limit.is_share else limit.value
    return RateKnapsack(table, seconds, *aim)


def checked_aim(
    scheme: Scheme,
    weights: object = None,
    floors: object = None,
    utility: object = None,
    held: object = None,
    objective: type[Objective] = WeightedSum,
) -> Aim:
    if held is not None:
        scheme = scheme_from_tables(scheme.name, scheme._tables.without(checked_held(held, scheme)))
    each = checked_weights(weights, scheme.users)
    if utility is None:
        worth = objective(scheme, each)
    else:
        name = utility if isinstance(utility, str) else ""
        worth = Utility(scheme, each, checked_utility(utility, scheme), name)
    return Aim(worth, _checked_floors(floors, scheme.users))


def checked_held(held: Any, scheme: Scheme) -> BoolArray:
    """A copy of it, as true and false."""
    shape = scheme.placement.shape
    checks.require_room("held", held, 8)
    try:
        table = np.asarray(held)
    except ValueError:
        table = np.empty(())
    if table.shape != shape:
        found = f"the shape {table.shape}" if table.ndim else checks.shown(held)
        rule = f"a row for each descriptor and a column for each user, {shape}"
        raise ValueError(f"held must have {rule}, not {found}")
    if table.dtype != bool and (table.dtype.kind not in "iuf" or not np.isin(table, (0, 1)).all()):
        raise ValueError(f"held must be true or false in each cell, not {checks.shown(held)}")
    return table.astype(bool)


def checked_weights(weights: object, users: int) -> FloatArray:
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


def checked_utility(utility: object, scheme: Scheme) -> FloatArray:
    scheme._tables.require_listable()
    size = scheme.descriptors + 1
    if isinstance(utility, str):
        if utility == "psnr":
            advice = "use run or stream with --video-rate, or the tables of Server.psnr_db"
            raise ValueError(f"utility psnr needs compressed video: {advice}")
        checks.one_of("utility", utility, ["log"])
        logarithms: FloatArray = np.log1p(np.arange(size, dtype=float))
        return logarithms
    table = checks.reals("utility", utility, -limits.MAGNITUDE, limits.MAGNITUDE)
    if table.shape not in ((size,), (scheme.users, size)):
        raise ValueError(
            f"utility must have {size:,} values, for holding 0 to {size - 1:,} descriptors, or "
            f"such a row for each of {scheme.users} users, not the shape {table.shape}"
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
