"""Choosing a solver, and checking that it can honour the request."""

import math
from collections.abc import Callable, Iterable
from typing import TypeAlias

from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._bit_rates import warn_if_marked
from ccsim._extras import require
from ccsim._scheduling import fair, greedy
from ccsim._scheduling.custom import Problem, checked_choices
from ccsim._scheduling.exhaustive import exhaustive, require_few_selections
from ccsim._scheduling.knapsack import Knapsack
from ccsim._scheduling.record import SOLVERS
from ccsim._scheduling.schedule import Schedule
from ccsim._values import IntArray
from ccsim.schemes._centralized import SubsetScheme
from ccsim.schemes._scheme import Scheme

Solver: TypeAlias = str | Callable[[Problem], ArrayLike]
HEURISTICS = {"sdt": greedy.sdt, "pdt": greedy.pdt, "all-or-nothing": greedy.all_or_nothing}


def solve(
    scheme: Scheme,
    capacities: Iterable[float],
    time_limit: float = math.inf,
    solver: Solver = "optimal",
    *,
    weights: Iterable[float] | None = None,
    floors: Iterable[int] | None = None,
) -> Schedule:
    """Choose how many members each codeword serves, so that most descriptors arrive in time.

    A codeword for a group's j strongest members goes at the capacity c of the weakest of them,
    and takes 1 / (P c) seconds.

    Args:
        scheme: Any scheme.
        capacities: Each user's capacity, in files per second. Zero is never served.
        time_limit: Seconds for all codewords.
        solver: `"optimal"`, `"exhaustive"`, `"sdt"`, `"pdt"`, `"all-or-nothing"`, `"max-min"`,
            or a function from a `Problem` to the choices.
        weights: What a descriptor is worth to each user.
        floors: The least descriptors that each user must get.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=5, t=2)
        >>> solve(scheme, [1/10, 1/20, 1/30, 1/40, 1/50], time_limit=10).qoe_per_user
        (6, 3, 1, 0, 0)
    """
    knapsack = Knapsack(scheme, capacities, time_limit, weights, floors)
    warn_if_marked("capacities", capacities)
    if callable(solver):
        choices = checked_choices(knapsack, solver(Problem(knapsack)), "the solver's choices")
        return Schedule._of(knapsack, choices, "custom", None)
    name = checks.one_of("solver", solver, SOLVERS)
    if name in HEURISTICS:
        if weights is not None or floors is not None:
            option = "floors" if weights is None else "weights"
            raise ValueError(f"solver '{name}' cannot honour {option}: use 'optimal' or 'max-min'")
        return Schedule._of(knapsack, HEURISTICS[name](knapsack), name, None)
    exact = {"optimal": fair.weighted, "max-min": fair.max_min, "exhaustive": _exhaustive}[name]
    choices, bound = exact(knapsack)
    return Schedule._of(knapsack, choices, name, bound)


def _exhaustive(knapsack: Knapsack) -> tuple[IntArray, float]:
    fair.require_reachable_floors(knapsack)
    choices = exhaustive(knapsack)
    if choices is None:
        unlimited = Knapsack(knapsack.scheme, knapsack.capacities, floors=knapsack.floors)
        quickest = exhaustive(unlimited, count_gain=False)
        assert quickest is not None
        needed = knapsack.duration(quickest)
        raise fair.floors_error(knapsack, needed, needed)
    return choices, knapsack.gain(knapsack.per_user(choices))


def require_solvable(scheme: Scheme, solver: Solver) -> None:
    """Refuse now what `solve` would refuse for its size, or for want of an extra."""
    if isinstance(scheme, SubsetScheme):
        scheme._require_listable()
    name = "custom" if callable(solver) else checks.one_of("solver", solver, SOLVERS)
    if name == "exhaustive":
        require_few_selections(scheme)
    if name == "max-min":
        fair.require_few_terms(scheme)
        require("highspy", "Solving with max-min")


def full_time(scheme: Scheme, capacities: Iterable[float]) -> float:
    """Seconds to deliver everything to every user who can be reached."""
    return Knapsack(scheme, capacities).full_time()
