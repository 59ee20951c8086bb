"""What a solver is."""

from collections.abc import Callable
from typing import NamedTuple

from ccsim._solvers.knapsack import Knapsack
from ccsim._solvers.objectives import Objective, WeightedSum
from ccsim._values import IntArray
from ccsim.schemes._tables import Tables


class Answer(NamedTuple):
    """Choices that fit and meet the floors, and a bound on the objective if one was found.

    A solver that has worked out `per_user` and `duration` passes them on.
    """

    choices: IntArray
    bound: float | None = None
    per_user: tuple[int, ...] | None = None
    duration: float | None = None


def _takes_any(tables: Tables) -> None:
    pass


class Solver(NamedTuple):
    """An entry of the registry.

    Attributes:
        name: As users give it.
        run: Finds the answer.
        honours: The names of the `Preferences` that it takes. Any other is refused.
        objective: What it maximises.
        is_exact: Whether its answers have a bound, so that running it checks a stored one.
        require_able: Refuses too large a scheme, or the lack of an extra, before any work is done.
    """

    name: str
    run: Callable[[Knapsack], Answer]
    honours: tuple[str, ...] = ()
    objective: type[Objective] = WeightedSum
    is_exact: bool = False
    require_able: Callable[[Tables], None] = _takes_any
