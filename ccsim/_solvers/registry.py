"""The solvers, by name. A new one needs a line here."""

from collections.abc import Callable
from typing import TypeAlias

from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._solvers import all_or_nothing, custom, exhaustive, max_min, optimal, pdt, sdt
from ccsim._solvers.solver import Solver

SolverChoice: TypeAlias = str | Callable[[custom.Problem], ArrayLike]

SOLVERS: dict[str, Solver] = {
    solver.name: solver
    for solver in (
        optimal.SOLVER,
        exhaustive.SOLVER,
        sdt.SOLVER,
        pdt.SOLVER,
        all_or_nothing.SOLVER,
        max_min.SOLVER,
    )
}


def find_solver(choice: SolverChoice) -> Solver:
    """The solver of a name, or of a user's function."""
    if callable(choice):
        return custom.solver_from(choice)
    return SOLVERS[checks.one_of("solver", choice, SOLVERS)]


def require_honoured(solver: Solver, option: str, as_given: str = "") -> None:
    if option not in solver.honours:
        able = " or ".join(f"'{s.name}'" for s in SOLVERS.values() if option in s.honours)
        raise ValueError(f"solver '{solver.name}' cannot honour {as_given or option}: use {able}")
