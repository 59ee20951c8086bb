"""Bounds on the best QoE of schemes too large to list."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ccsim import _size_limits as limits
from ccsim._checks import shown
from ccsim._solvers.arguments import checked_knapsack
from ccsim._solvers.counting.pricing import Pricing
from ccsim._solvers.knapsack import RateKnapsack
from ccsim._solvers.most_descriptors import most_descriptors
from ccsim.schemes._scheme import Scheme
from ccsim.schemes._subsets import SubsetScheme


@dataclass(frozen=True, repr=False)
class Bounds:
    """The range in which the best QoE lies.

    Attributes:
        lower: The QoE of a schedule that fits the limit.
        upper: No schedule that fits has a higher QoE. It is at most `lower` + t + 1.
        per_user: The descriptors that each user gets in the schedule of `lower`.
        duration: That schedule's seconds.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> bounds = ccsim.qoe_bounds(scheme, [1, 1], time_limit=1)
        >>> bounds.lower, bounds.upper
        (2, 2)
    """

    lower: int
    upper: int
    per_user: tuple[int, ...]
    duration: float

    def __repr__(self) -> str:
        return f"Bounds(lower={shown(self.lower)}, upper=lower + {self.upper - self.lower})"


def qoe_bounds(scheme: Scheme, capacities: Iterable[float], time_limit: float | str) -> Bounds:
    """Bound the best QoE of a centralized scheme by counting its groups, not listing them.

    The counts are exact. The only rounding is that of each 1 / capacity to a float, so the bounds
    hold for a limit within a relative 1e-15 of the one given. Any other scheme is listed and
    solved, and its two bounds are equal.

    Args:
        scheme: The scheme.
        capacities: Each user's capacity, in files per second.
        time_limit: As for `solve`.

    Returns:
        The lower and upper bounds, with what the schedule of the lower one gives each user.

    Raises:
        ValueError: If the capacities or the time limit are not valid, or the scheme is too large.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=5, t=2)
        >>> qoe_bounds(scheme, [1/10, 1/20, 1/30, 1/40, 1/50], time_limit=10).per_user
        (6, 3, 1, 0, 0)
    """
    knapsack = checked_knapsack(scheme, capacities, time_limit)
    if not is_countable(scheme):
        choices = most_descriptors(knapsack)
        served = tuple(knapsack.table.per_user(choices).tolist())
        return Bounds(sum(served), sum(served), served, knapsack.table.duration(choices))
    require_countable(scheme)
    return by_counting(knapsack)[0]


def is_countable(scheme: Scheme) -> bool:
    """Whether it is a centralized scheme with something to send."""
    return isinstance(scheme, SubsetScheme) and scheme._tables.is_coded and scheme.group_count > 0


def must_be_counted(scheme: Scheme) -> bool:
    """Whether a scheme is too large to list. If it cannot be counted either, that is an error."""
    try:
        scheme._tables.require_listable()
    except ValueError:
        if not is_countable(scheme):
            raise
        require_countable(scheme)
        return True
    return False


def require_countable(scheme: Scheme) -> None:
    if scheme.users > limits.COUNTING_USERS:
        raise ValueError(
            f"qoe_bounds counts for at most {limits.COUNTING_USERS} users, not {scheme.users:,}: "
            f"for {limits.count_text(scheme.group_count)} groups, use schemes.grouped instead"
        )


def by_counting(knapsack: RateKnapsack) -> tuple[Bounds, int]:
    """The bounds, and the number of codewords in the schedule of the lower one."""
    users = knapsack.table.users
    size = knapsack.table.width
    inverses = [Fraction(1 / c) for c in knapsack.capacities[knapsack.table.order].tolist() if c]
    scale = math.lcm(*(inverse.denominator for inverse in inverses))
    times = [int(inverse * scale) for inverse in inverses]
    per_second = scale * knapsack.scheme.descriptors
    budget = Fraction(knapsack.budget) * per_second if knapsack.budget < math.inf else None

    current = Pricing(times, users, size, Fraction(max(times, default=0) + 1))
    spare = 0
    price = Fraction(0)
    if budget is not None and current.time > budget:
        # Price by the chord between a selection that fits and one that does not, until no
        # selection lies below the chord. Its slope is then the price at the limit.
        low = (0, 0)
        high = (current.qoe, current.time)
        while True:
            price = Fraction(high[1] - low[1], high[0] - low[0])
            current = Pricing(times, users, size, price)
            point = current.qoe, current.time
            if point[1] - low[1] == price * (point[0] - low[0]):
                break
            low, high = (point, high) if current.time <= budget else (low, point)
        spare = (budget - current.time) // price
    served = tuple(current.served(spare)[np.argsort(knapsack.table.order)].tolist())
    time = current.time + price * (sum(served) - current.qoe)
    bounds = Bounds(sum(served), current.qoe + spare, served, float(time / per_second))
    return bounds, current.codewords
