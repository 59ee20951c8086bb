"""The best schedule for the worst user."""

from ccsim._extras import require
from ccsim._solvers.knapsack import Knapsack
from ccsim._solvers.objectives import WorstUser
from ccsim._solvers.solver import Answer, Solver
from ccsim.schemes._tables import Tables


def max_min(knapsack: Knapsack) -> Answer:
    from ccsim._solvers import fair
    from ccsim._solvers.priorities import by_priority

    if not knapsack.fits(knapsack.reach):
        _require_extra(knapsack.tables)
    return by_priority(fair.max_min, knapsack)


def _require_extra(tables: Tables) -> None:
    require("highspy", "Solving with max-min")


SOLVER = Solver(
    "max-min",
    max_min,
    honours=("weights", "floors"),
    objective=WorstUser,
    is_exact=True,
    require_able=_require_extra,
)
