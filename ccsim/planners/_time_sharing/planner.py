"""A solver and its options, as a planner."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ccsim._solvers.arguments import checked_knapsack
from ccsim._solvers.floors import FloorsError, require_reachable_floors
from ccsim._solvers.solvers import CUSTOM, SolverChoice, find_solver
from ccsim._values import FloatArray
from ccsim.planners._plan import Plan
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation
from ccsim.planners._time_sharing.schedule import Schedule
from ccsim.planners._time_sharing.solve import solved
from ccsim.schemes._scheme import Scheme

_LEAST_WEIGHT = 1e-6  # as a share of the largest


@dataclass(frozen=True, eq=False)
class TimeSharing(Planner):
    """The options are those of `solve`, and `alpha` is that of `stream`."""

    solver: SolverChoice = "optimal"
    weights: Any = None
    floors: Any = None
    utility: Any = None
    alpha: float = 0

    name = "time-sharing"

    @property
    def solver_name(self) -> str:
        return self.solver if isinstance(self.solver, str) else CUSTOM

    @property
    def is_plain(self) -> bool:
        return self.solver == "optimal" and not self.given()

    def given(self) -> list[str]:
        options = [name for name, value in self._options().items() if value is not None]
        return options + ["alpha"] * bool(self.alpha)

    def plan(self, situation: Situation) -> Schedule:
        options = self._options()
        if self.alpha:
            so_far = 1 + situation.history.sum(axis=0)
            fair = np.maximum((so_far.min() / so_far) ** self.alpha, _LEAST_WEIGHT)
            options["weights"] = fair if self.weights is None else fair * self.weights
        problem = situation.scheme, situation.capacities, situation.time_limit
        return solved(*problem, self.solver, options)

    def full_duration(self, situation: Situation) -> float:
        return checked_knapsack(situation.scheme, situation.capacities).table.full_duration()

    def plan_despite_floors(self, situation: Situation) -> tuple[Plan, FloorsError | None]:
        try:
            return self.plan(situation), None
        except FloorsError as error:
            return replace(self, floors=None).plan(situation), error

    def checked(self, scheme: Scheme) -> TimeSharing:
        """Weights and floors become arrays, since they may have been iterators."""
        solver = find_solver(self.solver)
        options = self._options()
        for name in self.given():
            if name == "alpha":
                solver.require_honoured("weights", as_given=f"alpha={self.alpha:g}")
            else:
                solver.require_honoured(name)
        scheme._tables.require_plain_delivery()
        if not self.given():
            return self
        if self._wants_psnr:
            options["utility"] = None
        knapsack = checked_knapsack(scheme, [1] * scheme.users, **options)
        require_reachable_floors(knapsack)
        return replace(
            self,
            weights=None if self.weights is None else knapsack.weights,
            floors=None if self.floors is None else knapsack.floors,
        )

    def require_able(self, scheme: Scheme) -> None:
        scheme._tables.require_plain_delivery()
        scheme._tables.require_listable()
        if require_able := find_solver(self.solver).require_able:
            require_able(scheme)

    def with_psnr_utility(self, tables: Callable[[], FloatArray]) -> TimeSharing:
        return replace(self, utility=tables()) if self._wants_psnr else self

    @property
    def _wants_psnr(self) -> bool:
        return isinstance(self.utility, str) and self.utility == "psnr"

    def _options(self) -> dict[str, Any]:
        return {"weights": self.weights, "floors": self.floors, "utility": self.utility}
