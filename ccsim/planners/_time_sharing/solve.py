"""Choosing the codewords of a schedule."""

import math
import warnings
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from ccsim._solvers.arguments import checked_knapsack
from ccsim._solvers.solvers import SolverChoice, find_solver
from ccsim.planners._situation import Situation
from ccsim.planners._time_sharing.schedule import Schedule
from ccsim.schemes._scheme import Scheme


def solve(
    scheme: Scheme | Situation,
    capacities: Iterable[float] | None = None,
    time_limit: float | str = math.inf,
    solver: SolverChoice = "optimal",
    *,
    weights: float | Iterable[float] | None = None,
    floors: int | Iterable[int] | None = None,
    utility: str | ArrayLike | None = None,
    held: ArrayLike | None = None,
) -> Schedule:
    """Choose how many members each codeword serves, so that most descriptors arrive in time.

    A codeword for a group's j strongest members goes at the capacity c of the weakest of them,
    and takes 1 / (P c) seconds.

    Args:
        scheme: Any scheme; or a `Situation`, which has the capacities and the limit too.
        capacities: Each user's capacity, in files per second. Zero is never served.
        time_limit: Seconds for all codewords, or a share such as `"40%"` of the time for all that
            is missing.
        solver: `"optimal"`, `"exhaustive"`, `"sdt"`, `"pdt"`, `"all-or-nothing"`, `"max-min"`,
            or a function from a `Problem` to the choices.
        weights: What a descriptor is worth to each user. One number stands for all. The greedy
            rules `"sdt"` and `"pdt"` then rank a move by its added time over its added weight.
        floors: The least descriptors that each user must get. One number stands for all.
        utility: What holding 0 to P descriptors is worth, cached ones included: a table that never
            falls, or one for each user. `"log"` is ln(1 + n). The sum over users is maximised.
        held: What users have already, as from `Delivery.held`. Only the rest is planned. The QoE
            and the floors count new descriptors, and a utility counts all that are held.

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
    if isinstance(scheme, Situation):
        situation = scheme
        scheme, time_limit = situation._arguments(time_limit, capacities=capacities)
        capacities = situation.capacities
        held = situation._held_or(held)
    options = {"weights": weights, "floors": floors, "utility": utility}
    schedule = solved(scheme, capacities, time_limit, solver, options, held)
    if note := schedule._on_the_worst_user():
        warnings.warn(note, stacklevel=2)
    return schedule


def solved(
    scheme: Scheme,
    capacities: object,
    time_limit: object,
    choice: SolverChoice,
    options: dict[str, Any],
    held: object = None,
) -> Schedule:
    solver = find_solver(choice)
    for name, value in options.items():
        if value is not None:
            solver.require_honoured(name)
    knapsack = checked_knapsack(
        scheme, capacities, time_limit, **options, held=held, objective=solver.objective
    )
    return Schedule(
        _scheme=scheme, _knapsack=knapsack, _solver=solver.name, _answer=solver.run(knapsack)
    )
