"""A solver and its options, as a planner."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Self

from ccsim._solvers.arguments import checked_knapsack
from ccsim._solvers.solvers import CUSTOM, SolverChoice, find_solver
from ccsim.planners._aims import Aims
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation
from ccsim.planners._time_sharing.schedule import Schedule
from ccsim.planners._time_sharing.solve import solved
from ccsim.schemes._scheme import Scheme


@dataclass(frozen=True)
class TimeSharing(Planner):
    """The paper's way. What it honours is up to its solver."""

    solver: SolverChoice = "optimal"
    name: str = field(default="time-sharing", kw_only=True)

    @property
    def solver_name(self) -> str:
        return self.solver if isinstance(self.solver, str) else CUSTOM

    @property
    def is_plain(self) -> bool:
        return self.solver == "optimal" and not self.aims.given()

    def plan(self, situation: Situation) -> Schedule:
        problem = situation.scheme, situation.capacities, situation.time_limit
        return solved(*problem, self.solver, self.aims.options(situation), situation._held_or())

    def full_duration(self, situation: Situation) -> float:
        return checked_knapsack(situation.scheme, situation.capacities).table.full_duration()

    def with_aims(self, aims: Aims) -> Self:
        solver = find_solver(self.solver)
        for called, aim in aims.given().items():
            solver.require_honoured(aim, as_given=called)
        return replace(self, aims=aims)

    def checked(self, scheme: Scheme) -> Self:
        scheme._tables.require_plain_delivery()
        return super().checked(scheme)

    def require_able(self, scheme: Scheme) -> None:
        scheme._tables.require_plain_delivery()
        scheme._tables.require_listable()
        if require_able := find_solver(self.solver).require_able:
            require_able(scheme)
