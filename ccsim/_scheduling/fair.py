"""Weights, floors and max-min: a series of programmes, each answer checked against the limit."""

import math

import numpy as np

from ccsim import _size_limits as limits
from ccsim._scheduling.floors import floors_error, require_reachable_floors
from ccsim._scheduling.knapsack import Knapsack
from ccsim._scheduling.most_descriptors import most_descriptors
from ccsim._scheduling.objectives import WeightedSum
from ccsim._scheduling.programme import PRECISION, Goal, minimise
from ccsim._values import BoolArray, IntArray
from ccsim.schemes._tables import Tables

# HiGHS may overrun a budget by its tolerance. Then it is asked again, with less.
_SHRINKS = (0, 1e-8, 1e-6, 1e-4)
LEAST_WEIGHT = 1e-6  # as a share of the largest


def weighted(knapsack: Knapsack) -> tuple[IntArray, float]:
    """The largest weighted sum that meets the floors, and a bound on that sum."""
    require_reachable_floors(knapsack)
    if (knapsack.weights == knapsack.weights[0]).all() or _everything_counts_and_fits(knapsack):
        choices = most_descriptors(knapsack)
        served = knapsack.per_user(choices)
        if (served >= knapsack.floors).all():
            return choices, knapsack.gain(served)
    require_few_terms(knapsack.tables)
    return _most_gain(knapsack, knapsack.floors, _meeting_floors(knapsack))


def max_min(knapsack: Knapsack) -> tuple[IntArray, float]:
    """The highest worst QoE, then the largest weighted sum, and a bound on the worst QoE."""
    require_reachable_floors(knapsack)
    if _everything_counts_and_fits(knapsack):
        return knapsack.reach, knapsack.worth(knapsack.reach)
    require_few_terms(knapsack.tables)
    choices, bound = _improve(
        knapsack, Goal("worst", _budget(knapsack), knapsack.floors), _meeting_floors(knapsack)
    )
    level = knapsack.per_user(choices)[_servable(knapsack)].min()
    floors = np.maximum(knapsack.floors, level * _servable(knapsack))
    choices, _ = _most_gain(knapsack, floors, choices)
    found, most = knapsack.worth(choices), knapsack.worth(knapsack.reach)
    if not knapsack.is_even:
        bound = -_plain_worst_bound(knapsack)
    return choices, max(found, math.floor(min(most, -bound) + 1e-6))


def plain_bound(knapsack: Knapsack) -> float:
    most = int(most_descriptors(knapsack).sum())
    return WeightedSum(knapsack.tables, knapsack.weights).loose_bound(knapsack.most_per_user, most)


def _plain_worst_bound(knapsack: Knapsack) -> float:
    """No more than an equal share of the optimum, or than the weakest user could get alone."""
    servable = _servable(knapsack)
    equal_share = knapsack.per_user(most_descriptors(knapsack)).sum() / np.count_nonzero(servable)
    slowest = knapsack.scheme.descriptors * knapsack.capacities[servable].min()
    return float(min(equal_share, knapsack.budget * slowest))


def _plain_time_bound(knapsack: Knapsack) -> float:
    """Each user's floor takes that many codewords, none faster than its capacity."""
    bound = knapsack.floors > 0
    rates = knapsack.scheme.descriptors * knapsack.capacities[bound]
    return float((knapsack.floors[bound] / rates).max())


def _everything_counts_and_fits(knapsack: Knapsack) -> bool:
    counted = knapsack.weights[_servable(knapsack)].all()
    return bool(counted and knapsack.fits(knapsack.reach))


def _servable(knapsack: Knapsack) -> BoolArray:
    return knapsack.most_per_user > 0


def _budget(knapsack: Knapsack) -> float:
    return min(knapsack.budget, knapsack.duration(knapsack.reach))


def _meets(knapsack: Knapsack, choices: IntArray, floors: IntArray) -> bool:
    return bool((knapsack.per_user(choices) >= floors).all())


def require_few_terms(tables: Tables) -> None:
    if tables.group_count * tables.width > limits.MILP_TERMS:
        raise ValueError(
            f"weights, floors and max-min take at most {limits.MILP_TERMS:,} terms, and this "
            f"scheme has {limits.count_text(tables.group_count)} groups of {tables.width}: use "
            "schemes.grouped or schemes.yan, or solve without them"
        )


def _meeting_floors(knapsack: Knapsack) -> IntArray:
    """Some choices that fit and meet the floors."""
    choices = most_descriptors(knapsack)
    if _meets(knapsack, choices, knapsack.floors):
        return choices
    choices, least = _quickest(knapsack, knapsack.floors, 0, knapsack.reach)
    if not knapsack.is_even:
        least = _plain_time_bound(knapsack)
    if not knapsack.fits(choices):
        raise floors_error(knapsack, knapsack.duration(choices), least)
    return choices


def _most_gain(knapsack: Knapsack, floors: IntArray, start: IntArray) -> tuple[IntArray, float]:
    choices, bound = _improve(knapsack, Goal("gain", _budget(knapsack), floors), start)
    gain = knapsack.gain(knapsack.per_user(choices))
    choices, _ = _quickest(knapsack, floors, gain, choices)
    gain = knapsack.gain(knapsack.per_user(choices))
    # HiGHS may take a weight far below the largest for zero, and leave it out of its bound.
    everything = knapsack.most_per_user
    unseen = knapsack.gain(everything * (knapsack.weights < LEAST_WEIGHT * knapsack.weights.max()))
    most = min(unseen - bound, knapsack.gain(everything))
    if not knapsack.is_even:
        most = plain_bound(knapsack)
    if not (knapsack.weights % 1).any():
        most = math.floor(most * (1 + PRECISION))
    return choices, gain if most <= gain * (1 + 10 * PRECISION) else most


def _quickest(
    knapsack: Knapsack, floors: IntArray, gain: float, start: IntArray
) -> tuple[IntArray, float]:
    """Times are shares of the start's, so a far quicker answer is refined from itself."""
    while duration := knapsack.duration(start):
        found, bound = minimise(knapsack, Goal("time", duration, floors, gain), start)
        if (
            found is None
            or knapsack.duration(found) >= duration
            or knapsack.gain(knapsack.per_user(found)) < gain * (1 - PRECISION / 100)
            or not _meets(knapsack, found, floors)
        ):
            return start, max(min(bound, duration), 0)
        if knapsack.duration(found) > duration / 100:
            return found, max(bound, 0)
        start = found
    return start, 0


def _improve(knapsack: Knapsack, goal: Goal, start: IntArray) -> tuple[IntArray, float]:
    """The better of `start` and the first answer that really fits, and HiGHS's bound."""

    def score(choices: IntArray) -> float:
        per_user = knapsack.per_user(choices)
        if goal.kind == "worst":
            return float(per_user[_servable(knapsack)].min())
        return knapsack.gain(per_user)

    bounds = []
    for shrink in _SHRINKS:
        found, bound = minimise(knapsack, goal._replace(budget=goal.budget * (1 - shrink)), start)
        bounds.append(bound if bound < math.inf else -math.inf)
        if found is None:
            break
        if knapsack.fits(found) and _meets(knapsack, found, goal.floors):
            return max(start, found, key=score), bounds[0]
    return start, bounds[0]
