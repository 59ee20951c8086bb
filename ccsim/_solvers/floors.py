"""Saying why floors are not met."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import ROUND_FLOOR, Context

import numpy as np

from ccsim._solvers.knapsack import Aim, Knapsack
from ccsim._time_limit import allowance
from ccsim._values import IntArray


def require_reachable_floors(knapsack: Knapsack) -> None:
    """Refuse floors that no time limit would meet."""
    if knapsack.floors.any():
        require_floors_within(knapsack.aim, knapsack.table.most_per_user)


def require_floors_within(aim: Aim, most: IntArray) -> None:
    if (aim.floors > most).any():
        user = int(np.argmax(aim.floors > most))
        reason = "that user lacks"
        if most[user] < aim.rest._tables.missing[user]:
            reason = "can reach that user" if most[user] else "a capacity of zero carries"
        message = (
            f"floors[{user}] must be at most {most[user]}, the descriptors that {reason}, not "
            f"{aim.floors[user]}: no time limit would do"
        )
        raise ValueError(_AboutFloors(message))


class _AboutFloors(str):
    """Marks the message, since callers must get a plain `ValueError`."""


def is_about_floors(error: ValueError) -> bool:
    """Whether it says that no plan was found that meets the floors."""
    return any(isinstance(message, _AboutFloors) for message in error.args)


def floors_error(knapsack: Knapsack, needed: float, least: float, is_proved: bool) -> ValueError:
    # Twelve digits could round below the tolerance of a limit; thirteen cannot.
    time = f"the least time that would do is {needed:.13g} s"
    if needed > allowance(least):
        digits = 6 if least < needed * (1 - 1e-5) else 13
        below = Context(digits, ROUND_FLOOR).create_decimal_from_float(least)
        time = f"{needed:.13g} s would do, and no less than {float(below):.{digits}g} s"
    outcome = "cannot be" if is_proved else "were not"
    limit = knapsack.time_limit
    return ValueError(_AboutFloors(f"floors {outcome} met within time_limit={limit:.13g}: {time}"))


def floors_not_found(time_limit: float, how: str) -> ValueError:
    return ValueError(
        _AboutFloors(f"floors were not met within time_limit={time_limit:.13g} {how}")
    )


@contextmanager
def proving_only(scope: str) -> Iterator[None]:
    """For a table of times that leaves some plans out, so that it proves nothing of the rest."""
    try:
        yield
    except ValueError as error:
        if not is_about_floors(error) or "within time_limit" not in str(error):
            raise
        message = str(error).replace("cannot be met", "were not met").replace(":", f" {scope}:")
        raise ValueError(_AboutFloors(message)) from None
