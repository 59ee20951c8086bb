"""Worths so far apart that floats would lose the small ones, such as the weights 1e17 and 1.

If one step of the large worths beats all small ones together, only the order of the two matters.
The large ones can then be brought close to the small ones, and the best schedule stays the same.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from ccsim._solvers.knapsack import Answer, Knapsack
from ccsim._solvers.multiples import common_step
from ccsim._solvers.objectives import Objective, Utility, WeightedSum
from ccsim._values import FloatArray

_Knapsack = TypeVar("_Knapsack", bound=Knapsack)
_WIDE = 1e8  # In a narrower range, a proof to nine digits sees the least step.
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
        return solve(knapsack)
    easier = replace(knapsack, objective=narrowed.objective)
    choices, bound, *_ = solve(easier)
    if bound is None or not isinstance(knapsack.objective, WeightedSum | Utility):
        return Answer(choices, bound)
    gap = bound - easier.worth(choices)
    if gap >= narrowed.least_tier:
        gap *= 3 * narrowed.shrinkage  # Lower tiers hide at most half of a higher one's lead.
    return Answer(choices, min(knapsack.worth(choices) + gap, knapsack.worth(knapsack.table.reach)))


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
