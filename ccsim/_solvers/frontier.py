"""The least time for every QoE, by merging the groups' tables in pairs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ccsim import _size_limits as limits
from ccsim._solvers.arguments import checked_knapsack
from ccsim._solvers.steps import hull
from ccsim._values import EqualByContent, FloatArray
from ccsim.schemes._scheme import Scheme


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(EqualByContent):
    """The trade between QoE and time.

    Attributes:
        durations: A read-only array: the least seconds for a QoE of 0, 1, 2 and so on, up to
            serving everyone who can be reached.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> ccsim.frontier(scheme, [1, 0.25]).durations.tolist()
        [0.0, 0.5, 2.0]
    """

    durations: FloatArray

    def __repr__(self) -> str:
        return f"Frontier(qoe 0 to {len(self.durations) - 1}, in up to {self.durations[-1]:.6g} s)"


def frontier(scheme: Scheme, capacities: Iterable[float]) -> Frontier:
    """The least time for every QoE, exactly.

    Args:
        scheme: Any scheme.
        capacities: Each user's capacity, in files per second.

    Returns:
        A `Frontier`, whose `durations[q]` is the least time in seconds for a QoE of q.

    Raises:
        ValueError: If `capacities` does not give each user a valid capacity, or the scheme is too
            large.

    Examples:
        >>> import ccsim
        >>> frontier(ccsim.schemes.centralized(users=2, t=1), [1, 0.25]).durations
        array([0. , 0.5, 2. ])
    """
    knapsack = checked_knapsack(scheme, capacities)
    size = knapsack.table.width
    if scheme.group_count * size > limits.FRONTIER_TERMS:
        raise ValueError(
            f"frontier takes at most {limits.FRONTIER_TERMS:,} terms, and this scheme has "
            f"{limits.count_text(scheme.group_count)} groups of {size}: use solve or qoe_bounds "
            "at the time limits that you need"
        )
    if not knapsack.table.reach.any():
        return Frontier(np.zeros(1))
    # A table is kept as its convex hull's slopes and its excess over that hull, one row each.
    keys, stops = hull(knapsack)
    slopes = keys.T
    times = knapsack.table.times().T
    excess: FloatArray = np.zeros(times.shape)
    inside = ~stops.T & (slopes < np.inf)
    excess[:, 1:][inside] = np.maximum(times[:, 1:][inside] - slopes.cumsum(axis=1)[inside], 0)
    while len(slopes) > 1:
        if len(slopes) % 2:
            slopes = np.pad(slopes, ((0, 1), (0, 0)), constant_values=np.inf)
            excess = np.pad(excess, ((0, 1), (0, 0)))
        slopes, excess = _merge_pairs(slopes, excess, size * (size + 1))
    most = int(knapsack.table.reach.sum())
    durations = _running_sum(slopes[0, :most]) + excess[0, : most + 1]
    return Frontier(np.minimum.accumulate(durations[::-1])[::-1].copy())


def _merge_pairs(slopes: FloatArray, excess: FloatArray, span: int) -> tuple[FloatArray, ...]:
    """Merge rows 2i and 2i + 1. The best split of a total is within `span` of the hull's split."""
    length = slopes.shape[1]
    both = slopes.reshape(-1, 2 * length)
    order = np.argsort(both, axis=1, kind="stable")
    merged = np.take_along_axis(both, order, axis=1)
    left = np.pad((order < length).cumsum(axis=1), ((0, 0), (1, 0)))
    right = np.arange(2 * length + 1) - left
    # From here on a position is an index into the flattened rows, each closed by a dead end.
    starts = (length + 1) * np.arange(len(slopes)).reshape(-1, 2, 1)
    left = (left + starts[:, 0]).ravel()
    right = (right + starts[:, 1]).ravel()
    flat = excess.ravel()
    up = np.pad(slopes, ((0, 0), (0, 1)), constant_values=np.inf).ravel()
    down = np.pad(slopes, ((0, 0), (1, 0)), constant_values=-np.inf).ravel()

    best = flat[left] + flat[right]
    for more, less in ((left, right), (right, left)):
        active = np.flatnonzero(best > 0)
        more = more[active]
        less = less[active]
        penalty = np.zeros(len(active))
        for _ in range(span):
            # The penalty for leaving the hull's split only grows, so most totals stop early.
            penalty += up[more] - down[less]
            keep = np.flatnonzero(penalty < best[active])
            if not keep.size:
                break
            active = active[keep]
            penalty = penalty[keep]
            more = more[keep] + 1
            less = less[keep] - 1
            best[active] = np.minimum(best[active], penalty + flat[more] + flat[less])
    return merged, best.reshape(len(both), -1)


def _running_sum(slopes: FloatArray) -> FloatArray:
    """Sums of the first 0, 1, 2... sorted slopes. Multiplying equal ones keeps the error small."""
    values, starts, counts = np.unique(slopes, return_index=True, return_counts=True)
    before = np.cumsum(np.append(0, values * counts)[:-1], dtype=np.longdouble).astype(float)
    taken = np.arange(1, len(slopes) + 1) - np.repeat(starts, counts)
    return np.append(0, np.repeat(before, counts) + slopes * taken)
