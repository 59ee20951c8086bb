"""Saying why floors are not met."""

from decimal import ROUND_FLOOR, Context

import numpy as np

from ccsim._solvers.knapsack import Knapsack
from ccsim._time_limit import allowance


def require_reachable_floors(knapsack: Knapsack) -> None:
    """Refuse floors that no time limit would meet."""
    if not knapsack.floors.any():
        return
    most = knapsack.table.most_per_user
    if (knapsack.floors > most).any():
        user = int(np.argmax(knapsack.floors > most))
        is_cut_off = not most[user] and knapsack.objective.scheme._tables.missing[user]
        reason = "a capacity of zero carries" if is_cut_off else "that user lacks"
        raise FloorsError(
            f"floors[{user}] must be at most {most[user]}, the descriptors that {reason}, not "
            f"{knapsack.floors[user]}: no time limit would do"
        )


class FloorsError(ValueError):
    """No schedule was found that meets the floors."""


def floors_error(knapsack: Knapsack, needed: float, least: float, is_proved: bool) -> FloorsError:
    # Twelve digits could round below the tolerance of a limit; thirteen cannot.
    time = f"the least time that would do is {needed:.13g} s"
    if needed > allowance(least):
        digits = 6 if least < needed * (1 - 1e-5) else 13
        below = Context(digits, ROUND_FLOOR).create_decimal_from_float(least)
        time = f"{needed:.13g} s would do, and no less than {float(below):.{digits}g} s"
    outcome = "cannot be" if is_proved else "were not"
    limit = knapsack.time_limit
    return FloorsError(f"floors {outcome} met within time_limit={limit:.13g}: {time}")
