"""What a solver is, and the solvers by name. A new one needs a line here."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._extras import require
from ccsim._solvers import custom, exhaustive, greedy
from ccsim._solvers.few_groups import MOST_TERMS, FewGroups
from ccsim._solvers.knapsack import Answer, RateKnapsack
from ccsim._solvers.most_descriptors import most_descriptors
from ccsim._solvers.objectives import Objective, WeightedSum, WorstUser
from ccsim.schemes._scheme import Scheme

SolverChoice: TypeAlias = str | Callable[[custom.Problem], ArrayLike]
CUSTOM = "custom"
AIMS = "weights", "floors", "utility"


class Solver(NamedTuple):
    """A way to choose the codewords of a schedule.

    Attributes:
        name: As users give it.
        run: Finds the answer.
        honours: The options of `solve` that it takes. Any other is refused.
        objective: What it maximises.
        is_exact: Whether its answers have a bound, so that running it checks a stored one.
        require_able: Refuses too large a scheme, or the lack of an extra, before any work is done.
    """

    name: str
    run: Callable[[RateKnapsack], Answer]
    honours: tuple[str, ...] = ()
    objective: type[Objective] = WeightedSum
    is_exact: bool = False
    require_able: Callable[[Scheme], object] | None = None

    def require_honoured(self, option: str, as_given: str = "") -> None:
        if option not in self.honours:
            able = " or ".join(f"'{s.name}'" for s in SOLVERS.values() if option in s.honours)
            raise ValueError(f"solver '{self.name}' cannot honour {as_given or option}: use {able}")


def _optimal(knapsack: RateKnapsack) -> Answer:
    if not knapsack.aim.is_plain:
        from ccsim._solvers import fair, priorities

        return priorities.by_priority(fair.best_sum, knapsack)
    if knapsack.table.group_count * knapsack.table.width <= MOST_TERMS:
        return FewGroups(knapsack).best()
    choices = most_descriptors(knapsack)
    return Answer(choices, float(choices.sum()))


def _max_min(knapsack: RateKnapsack) -> Answer:
    from ccsim._solvers import fair, priorities

    if not knapsack.fits(knapsack.table.reach):
        _require_highs(knapsack.scheme)
    return priorities.by_priority(fair.max_min, knapsack)


def _require_highs(scheme: Scheme) -> None:
    require("highspy", "Solving with max-min")


SOLVERS = {
    solver.name: solver
    for solver in (
        Solver("optimal", _optimal, AIMS, is_exact=True),
        Solver(
            "exhaustive",
            exhaustive.exhaustive,
            AIMS,
            is_exact=True,
            require_able=exhaustive.require_few_selections,
        ),
        Solver("sdt", greedy.sdt, AIMS[:1]),
        Solver("pdt", greedy.pdt, AIMS[:1]),
        Solver("all-or-nothing", greedy.all_or_nothing),
        Solver(
            "max-min", _max_min, AIMS[:2], WorstUser, is_exact=True, require_able=_require_highs
        ),
    )
}


def find_solver(choice: SolverChoice) -> Solver:
    """The solver of a name, or of a user's function."""
    if callable(choice):
        return Solver(CUSTOM, partial(custom.ask, choice), AIMS[:2])
    return SOLVERS[checks.one_of("solver", choice, SOLVERS)]
