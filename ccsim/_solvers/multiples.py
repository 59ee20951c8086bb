"""Tighter bounds where all weights, or all times, are multiples of one step."""

import math
from fractions import Fraction

from ccsim._solvers.knapsack import Knapsack
from ccsim._values import FloatArray


def common_step(values: FloatArray) -> float:
    """A number of which all values are small multiples, such as 0.5 or 0.1; or else zero."""
    smallest = float(values[values > 0].min(initial=math.inf))
    if smallest == math.inf or values.max() > 1e6 * smallest:
        return 0
    denominators = 1
    for ratio in set((values / smallest).tolist()):
        fraction = Fraction(ratio).limit_denominator(1000)
        if abs(fraction - ratio) > 1e-15 * ratio:
            return 0
        denominators = math.lcm(denominators, fraction.denominator)
    return smallest / denominators if denominators <= 1000 else 0


def rounded_down(bound: float, step: float) -> float:
    """The most that a multiple of `step` can be, allowing for rounding in the bound."""
    if not step or not math.isfinite(bound):
        return bound
    return min(bound, math.floor(bound / step + abs(bound / step) * 1e-13 + 1e-9) * step)


def usable_budget(knapsack: Knapsack, budget: float) -> float:
    """A finite time that every schedule within `budget` is within too."""
    budget = min(budget, 2 * knapsack.table.duration(knapsack.table.reach))
    step = common_step(knapsack.table.seconds[knapsack.table.seconds <= budget])
    return min(budget, rounded_down(budget, step) * (1 + 1e-13))
