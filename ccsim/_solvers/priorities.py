"""Worths so far apart that floats would lose the small ones, such as the weights 1e17 and 1.

If one step of the large worths beats all small ones together, only the order of the two matters.
The large ones can then be brought close to the small ones, and the best schedule stays the same.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from ccsim._solvers.knapsack import Answer, Knapsack
from ccsim._solvers.multiples import common_step
from ccsim._solvers.objectives import Objective, Utility, WeightedSum
from ccsim._values import BoolArray, FloatArray, IntArray

_Knapsack = TypeVar("_Knapsack", bound=Knapsack)
_WIDE = 1e8  # In a narrower range, a proof to nine digits sees the least step.
_FAR = 1e6  # Users who are nearer than this are told apart as they are.
_ROUNDING = 1e-14
_EXPONENTS = 1100  # A float's binary exponent is within so many of zero.
_APART = 1e4  # `common_step` is at least a thousandth of the least value.


class _Narrowed(NamedTuple):
    """An objective with the same best schedules.

    Attributes:
        least_tier: A gap below this is in the lowest tier, whose worths are unchanged.
        shrinkage: The most by which any worth was divided.
    """

    objective: Objective
    least_tier: float
    shrinkage: float


def by_priority(solve: Callable[[_Knapsack], Answer], knapsack: _Knapsack) -> Answer:
    """Run an exact solver on worths that floats can tell apart."""
    narrowed = _narrowed(knapsack)
    if narrowed is None:
        return _heavy_users_first(solve, knapsack)
    easier = replace(knapsack, objective=narrowed.objective)
    choices, bound, *_ = _heavy_users_first(solve, easier)
    if bound is None or not isinstance(knapsack.objective, WeightedSum | Utility):
        return Answer(choices, bound)
    gap = bound - easier.worth(choices)
    if gap >= narrowed.least_tier:
        gap *= 3 * narrowed.shrinkage  # Lower tiers hide at most half of a higher one's lead.
    return Answer(choices, min(knapsack.worth(choices) + gap, knapsack.worth(knapsack.table.reach)))


def _heavy_users_first(solve: Callable[[_Knapsack], Answer], knapsack: _Knapsack) -> Answer:
    """For heavy users whose steps have no common one, as a logarithm's have not.

    No scale is then sure to keep the order of their worths. So they are also solved alone, and
    that decides whether the answer for a smaller scale may stand.
    """
    objective = knapsack.objective
    is_heavy, shrinkage = _heavy_users(objective, knapsack.table.most_per_user)
    if not is_heavy.any():
        return solve(knapsack)

    def weighted(heavy: float, light: float) -> _Knapsack:
        weights = objective.weights * np.where(is_heavy, heavy, light)
        return replace(knapsack, objective=objective.with_weights(weights))

    alone = weighted(1, 0)
    best = by_priority(solve, alone)
    choices = solve(weighted(1 / shrinkage, 1)).choices
    heavy_worth = alone.worth(best.choices)
    if alone.worth(choices) < heavy_worth - abs(heavy_worth) * _ROUNDING:
        choices = best.choices
    # The light users are solved once more on their own scale, and the heavy ones keep their counts.
    floors = np.maximum(knapsack.floors, knapsack.table.per_user(choices) * is_heavy)
    light = replace(weighted(0, 1), floors=floors)
    with suppress(
        ImportError, ValueError
    ):  # Floors may need an extra, or be too much for a solver.
        # In a tie the new answer wins, since a lighter tier may be lost in the rounding.
        choices = max(by_priority(solve, light).choices, choices, key=light.worth)
    gap = 0.0 if best.bound is None else max(best.bound - alone.worth(choices), 0)
    return Answer(choices, knapsack.worth(choices) + gap)


def _heavy_users(objective: Objective, most: IntArray) -> tuple[BoolArray, float]:
    """Those whose least step far outweighs all that the others can gain, and by what excess."""
    if isinstance(objective, Utility):
        if np.ptp(objective.weights) == 0 and objective.table.ndim == 1:
            return np.zeros(len(most), bool), 1
        steps = [np.diff(row[: count + 1]) for row, count in zip(objective.rows, most, strict=True)]
        least = objective.weights * [each[each > 0].min(initial=each.sum()) for each in steps]
        gains = objective.weights * [each.sum() for each in steps]
    elif isinstance(objective, WeightedSum):
        least, gains = objective.weights, objective.weights * most
    else:
        return np.zeros(len(most), bool), 1
    rising = np.argsort(gains, kind="stable")
    below = gains[rising].cumsum()[:-1]
    least_above = np.minimum.accumulate(least[rising][::-1])[::-1][1:]
    cuts = np.flatnonzero((below > 0) & (least_above > _FAR * below))
    if not cuts.size:
        return np.zeros(len(most), bool), 1
    is_heavy = np.isin(np.arange(len(most)), rising[cuts[-1] + 1 :])
    return is_heavy, float(least_above[cuts[-1]] / (_APART * below[cuts[-1]]))


def _narrowed(knapsack: Knapsack) -> _Narrowed | None:
    objective = knapsack.objective
    most = knapsack.table.most_per_user
    if isinstance(objective, Utility):
        is_wide = objective.span > _WIDE * objective.least_step
        return _narrowed_tables(objective) if is_wide else None
    weights = objective.weights * (most > 0)
    if weights @ most <= _WIDE * weights[weights > 0].min(initial=math.inf):
        return None
    steps, least_tier, shrinkage = _closer(weights, most + 0.0)
    return _Narrowed(type(objective)(objective.scheme, steps), least_tier, shrinkage)


def _narrowed_tables(utility: Utility) -> _Narrowed | None:
    if not _may_narrow(utility):
        return None
    rows = [weight * row for weight, row in zip(utility.weights, utility.rows, strict=True)]
    given = np.concatenate([np.diff(row) for row in rows])
    steps, least_tier, shrinkage = _closer(given, np.ones(len(given)))
    offsets = [abs(row).min() > 100 * steps.sum() for row in rows]
    if shrinkage == 1 and not any(offsets):
        return None
    table = np.zeros((len(rows), max(map(len, rows))))
    each = np.split(steps, np.cumsum([len(row) - 1 for row in rows])[:-1])
    for new, row, own, is_offset in zip(table, rows, each, offsets, strict=True):
        # Sums start at the value nearest zero, so that they keep the digits of those around it.
        middle = int(abs(row).argmin())
        sums = np.concatenate([-own[:middle][::-1].cumsum()[::-1], [0], own[middle:].cumsum()])
        new[-len(row) :] = sums + (0 if is_offset else row[middle])
    return _Narrowed(Utility(utility.scheme, np.ones(len(rows)), table), least_tier, shrinkage)


def _may_narrow(utility: Utility) -> bool:
    """Whether the steps may have tiers, or a table an offset. It sorts nothing, and is quick."""
    by_exponent = np.zeros(2 * _EXPONENTS)  # the sum of the steps below each power of two
    nearest_zero = 0.0
    for weight, row in zip(utility.weights, utility.rows, strict=True):
        steps = weight * np.diff(row)
        by_exponent += np.bincount(np.frexp(steps)[1] + _EXPONENTS, steps, len(by_exponent))
        nearest_zero = max(nearest_zero, weight * abs(row).min())
    exponents = np.flatnonzero(by_exponent)
    below = by_exponent[exponents].cumsum()[:-1]
    has_gap = (2.0 ** (exponents[1:] - _EXPONENTS) > _APART * below).any()
    return bool(has_gap or nearest_zero > 100 * by_exponent.sum())


def _closer(worths: FloatArray, counts: FloatArray) -> tuple[FloatArray, float, float]:
    """Each tier of worths, shrunk until its step is twice all that the lower tiers can add."""
    values, places = np.unique(worths, return_inverse=True)
    times = np.bincount(places, counts)
    below = np.append(0, np.cumsum(values * times)[:-1])
    starts = np.flatnonzero((below > 0) & (values > _APART * below)).tolist()
    shrunk = values.copy()
    least_tier = math.inf
    shrinkage = 1.0
    tiers = [slice(*ends) for ends in pairwise([*starts, len(values)])]
    steps = [common_step(values[tier]) for tier in tiers]
    # A tier without a step must stay as it is, and would hide any that shrank below it.
    first = max((n + 1 for n, step in enumerate(steps) if not step), default=0)
    for tier, step in zip(tiers[first:], steps[first:], strict=True):
        lower = float(shrunk[: tier.start] @ times[: tier.start])
        shrunk[tier] = np.rint(values[tier] / step) * 2 * lower
        least_tier = min(least_tier, lower)
        shrinkage = step / (2 * lower)
    return shrunk[places], least_tier, shrinkage
