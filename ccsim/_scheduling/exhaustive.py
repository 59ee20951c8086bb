"""The paper's search over every selection."""

import itertools
import math

import numpy as np

from ccsim import _limits as limits
from ccsim._scheduling.knapsack import TOLERANCE, Knapsack
from ccsim._values import FloatArray, IntArray
from ccsim.schemes._scheme import Scheme

_AT_ONCE = 50_000


def exhaustive(knapsack: Knapsack, *, count_gain: bool = True) -> IntArray | None:
    """The best selection that fits, of least duration; None if none meets the floors."""
    bound = np.flatnonzero(knapsack.floors)
    require_few_selections(knapsack.scheme, passes=1 + len(bound))
    # For each group and j: the time, the gain, and whether each user with a floor is served.
    served = [knapsack.at_ranks(np.arange(knapsack.scheme.users) == user) for user in bound]
    table = np.stack([knapsack.times(), knapsack.at_ranks(knapsack.weights * count_gain), *served])
    options = [table[:, : reach + 1, g] for g, reach in enumerate(knapsack.reach)]

    # Numpy tries all selections of the last groups at once, under a loop over the others.
    inner: FloatArray = np.zeros((len(table), 1))
    shape: tuple[int, ...] = ()
    while options and inner.shape[1] < _AT_ONCE:
        last = options.pop()
        inner = (last[:, :, None] + inner[:, None, :]).reshape(len(table), -1)
        shape = (last.shape[1], *shape)

    best, best_gain, best_time = None, -1.0, math.inf
    for outer in itertools.product(*(range(option.shape[1]) for option in options)):
        start = sum((o[:, j] for o, j in zip(options, outer, strict=True)), np.zeros(len(table)))
        allowed = inner[0] <= knapsack.budget * (1 + TOLERANCE / 100) - start[0]
        for row, user in enumerate(bound, 2):
            allowed &= inner[row] >= knapsack.floors[user] - start[row]
        while allowed.any():
            gain = start[1] + (inner[1] * allowed).max()
            if gain < best_gain * (1 - TOLERANCE):
                break
            tied = np.flatnonzero(allowed & (start[1] + inner[1] >= gain * (1 - TOLERANCE)))
            pick = tied[inner[0, tied].argmin()]
            choices = np.array([*outer, *np.unravel_index(pick, shape)], np.intp)
            if (time := knapsack.duration(choices)) <= knapsack.budget:
                if gain > best_gain * (1 + TOLERANCE) or time < best_time:
                    best, best_gain, best_time = choices, gain, time
                break
            allowed[pick] = False
    return best


def require_few_selections(scheme: Scheme, passes: int = 1) -> None:
    most = limits.SELECTIONS // passes
    if scheme.group_count > 64 or math.prod(len(group) + 1 for group in scheme.groups) > most:
        raise ValueError(
            f"solver 'exhaustive' tries at most {most:,} selections, and "
            f"{limits.count_text(scheme.group_count)} groups have more: use 'optimal', "
            "which is exact too"
        )
