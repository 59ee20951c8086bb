"""Choosing a solver, and checking that it can honour the request."""

import math
import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ccsim._solvers.arguments import Preferences, checked_knapsack
from ccsim._solvers.floors import FloorsError, require_reachable_floors
from ccsim._solvers.objectives import WorstUser
from ccsim._solvers.registry import SolverChoice, find_solver, require_honoured
from ccsim._text import counted
from ccsim.planners._time_sharing.schedule import Schedule, solution_of
from ccsim.planners._time_sharing.solution import Solution
from ccsim.schemes._scheme import Scheme, tables_of


def solve(
    scheme: Scheme,
    capacities: Iterable[float],
    time_limit: float | str = math.inf,
    solver: SolverChoice = "optimal",
    *,
    weights: float | Iterable[float] | None = None,
    floors: int | Iterable[int] | None = None,
    utility: str | ArrayLike | None = None,
) -> Schedule:
    """Choose how many members each codeword serves, so that most descriptors arrive in time.

    A codeword for a group's j strongest members goes at the capacity c of the weakest of them,
    and takes 1 / (P c) seconds.

    Args:
        scheme: Any scheme.
        capacities: Each user's capacity, in files per second. Zero is never served.
        time_limit: Seconds for all codewords, or a share such as `"40%"` of `full_duration`.
        solver: `"optimal"`, `"exhaustive"`, `"sdt"`, `"pdt"`, `"all-or-nothing"`, `"max-min"`,
            or a function from a `Problem` to the choices.
        weights: What a descriptor is worth to each user. One number stands for all.
        floors: The least descriptors that each user must get. One number stands for all.
        utility: What holding 0 to P descriptors is worth, cached ones included: a table that never
            falls, or one for each user. `"log"` is ln(1 + n). The sum over users is maximised.

    Returns:
        The schedule, with a bound on how good any other could be.

    Raises:
        ValueError: If the floors cannot be met, the solver cannot honour an option, or the scheme
            is too large for it.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=5, t=2)
        >>> solve(scheme, [1/10, 1/20, 1/30, 1/40, 1/50], time_limit=10).qoe_per_user
        (6, 3, 1, 0, 0)
    """
    try:
        schedule = solve_for(
            scheme, capacities, time_limit, solver, Preferences(weights, floors, utility)
        )
    except FloorsError as error:  # That type is private.
        raise ValueError(*error.args) from None
    if note := on_the_worst_user(schedule):
        warnings.warn(note, stacklevel=2)
    return schedule


def on_the_worst_user(schedule: Schedule) -> str:
    """Why max-min's objective is zero, if users out of reach are the reason."""
    if not isinstance(solution_of(schedule).knapsack.objective, WorstUser):
        return ""
    lacks = tables_of(schedule.scheme).missing > 0
    reached = lacks & (np.array(schedule.capacities) > 0)
    if not 0 < reached.sum() < lacks.sum():
        return ""
    least = np.array(schedule.qoe_per_user)[reached].min()
    return (
        f"max-min cannot serve user {np.argmax(lacks & ~reached)}, whose capacity is zero, so its "
        f"objective is 0. The worst user that it can serve gets {counted(least, 'descriptor')}"
    )


def solve_for(
    scheme: Scheme,
    capacities: Iterable[float],
    time_limit: float | str,
    solver: SolverChoice,
    preferences: Preferences,
) -> Schedule:
    entry = find_solver(solver)
    for option in preferences.given():
        require_honoured(entry, option)
    knapsack = checked_knapsack(scheme, capacities, time_limit, preferences, entry.objective)
    return Schedule(Solution.of(knapsack, entry.name, entry.run(knapsack)))


def full_duration(scheme: Scheme, capacities: Iterable[float]) -> float:
    """The time to deliver everything to every user whose capacity is not zero.

    Args:
        scheme: Any scheme. A centralized one may be too large to list.
        capacities: Each user's capacity, in files per second.

    Returns:
        Seconds.

    Raises:
        ValueError: If there is not one capacity from 0 up for each user.

    Examples:
        >>> import ccsim
        >>> full_duration(ccsim.schemes.centralized(5, 2), [1/10, 1/20, 1/30, 1/40, 1/50])
        45.0
    """
    return checked_knapsack(scheme, capacities).full_duration()


def require_solvable(scheme: Scheme, solver: SolverChoice) -> None:
    """Refuse now what `solve` would refuse for its size, or for want of an extra."""
    tables_of(scheme).require_plain_delivery()
    tables_of(scheme).require_listable()
    find_solver(solver).require_able(tables_of(scheme))


def checked_preferences(scheme: Scheme, solver: SolverChoice, given: Preferences) -> Preferences:
    """For many solves: refuse now what each would refuse, and keep the values as arrays."""
    for option in given.given():
        require_honoured(find_solver(solver), option)
    if not given.given():
        return given
    knapsack = checked_knapsack(scheme, [1] * scheme.users, math.inf, given)
    require_reachable_floors(knapsack)
    return given._replace(
        weights=None if given.weights is None else knapsack.weights,
        floors=None if given.floors is None else knapsack.floors,
    )
