"""The paper's search over every selection. It works for any objective."""

import itertools
import math
from dataclasses import replace

import numpy as np

from ccsim import _size_limits as limits
from ccsim._solvers.floors import floors_error, require_reachable_floors
from ccsim._solvers.knapsack import Answer, RateKnapsack
from ccsim._solvers.objectives import WeightedSum
from ccsim._time_limit import TOLERANCE
from ccsim._values import FloatArray, IntArray
from ccsim.schemes._scheme import Scheme

_AT_ONCE = 50_000


def exhaustive(knapsack: RateKnapsack) -> Answer:
    from ccsim._solvers.priorities import by_priority

    return by_priority(_best, knapsack)


def _best(knapsack: RateKnapsack) -> Answer:
    require_reachable_floors(knapsack)
    choices = _search(knapsack)
    if choices is None:
        worthless = WeightedSum(knapsack.objective.scheme, np.zeros(knapsack.table.users))
        quickest = _search(replace(knapsack, time_limit=math.inf, objective=worthless))
        assert quickest is not None
        needed = knapsack.table.duration(quickest)
        raise floors_error(knapsack, needed, needed, is_proved=True)
    return Answer(choices, knapsack.worth(choices))


def require_few_selections(scheme: Scheme, passes: int = 1) -> None:
    most = limits.SELECTIONS // passes
    if (
        scheme.group_count > 64
        or math.prod(((scheme._tables.members >= 0).sum(axis=1) + 1).tolist()) > most
    ):
        raise ValueError(
            f"solver 'exhaustive' tries at most {most:,} selections, and "
            f"{limits.count_text(scheme.group_count)} groups have more: use 'optimal', "
            "which is exact too"
        )


def _search(knapsack: RateKnapsack) -> IntArray | None:
    """The best selection that fits, of least duration; None if none meets the floors."""
    with_floor = np.flatnonzero(knapsack.floors)
    tally_weights = knapsack.objective.tally_weights()
    require_few_selections(knapsack.scheme, passes=len(with_floor) + len(tally_weights))
    # A choice adds to these rows: the time, each floor's count, and the objective's tallies.
    counted = [np.arange(knapsack.table.users) == user for user in with_floor]
    table = np.stack(
        [knapsack.table.times(), *map(knapsack.table.at_ranks, [*counted, *tally_weights])]
    )
    tallies = slice(1 + len(with_floor), None)
    options = [table[:, : reach + 1, g] for g, reach in enumerate(knapsack.table.reach)]
    options, inner, inner_shape = _combine_last_groups(options, len(table))

    best = None
    best_worth = -math.inf
    best_time = math.inf
    for outer in itertools.product(*(range(option.shape[1]) for option in options)):
        start = sum((o[:, j] for o, j in zip(options, outer, strict=True)), np.zeros(len(table)))
        allowed = inner[0] <= knapsack.budget * (1 + TOLERANCE / 100) - start[0]
        for row, user in enumerate(with_floor, 1):
            allowed &= inner[row] >= knapsack.floors[user] - start[row]
        left = np.flatnonzero(allowed)
        worths = knapsack.objective.worths(inner[tallies].take(left, axis=1) + start[tallies, None])
        # A sum of times can be a hair off, so the best is checked, and may give way to the next.
        while left.size:
            worth = worths.max()
            margin = abs(worth) * TOLERANCE
            if worth < best_worth - margin:
                break
            tied = left[worths >= worth - margin]
            pick = tied[inner[0, tied].argmin()]
            choices = np.array([*outer, *np.unravel_index(pick, inner_shape)], np.intp)
            if (time := knapsack.table.duration(choices)) <= knapsack.budget:
                if worth > best_worth + margin or time < best_time:
                    best = choices
                    best_worth = worth
                    best_time = time
                break
            left, worths = left[left != pick], worths[left != pick]
    return best


def _combine_last_groups(
    options: list[FloatArray], rows: int
) -> tuple[list[FloatArray], FloatArray, tuple[int, ...]]:
    """The first groups; all selections of the others, for numpy to try at once; and their shape."""
    first = list(options)
    shape = tuple[int, ...]()
    inner: FloatArray = np.zeros((rows, 1))
    while first and inner.shape[1] < _AT_ONCE:
        last = first.pop()
        inner = (last[:, :, None] + inner[:, None, :]).reshape(rows, -1)
        shape = (last.shape[1], *shape)
    return first, inner, shape
