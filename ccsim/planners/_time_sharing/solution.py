"""What is inside a `Schedule`."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ccsim._solvers.knapsack import Knapsack
from ccsim._solvers.most_descriptors import most_descriptors
from ccsim._solvers.registry import SOLVERS
from ccsim._solvers.solver import Answer
from ccsim._values import IntArray, Value


@dataclass(frozen=True, eq=False)
class Solution(Value):
    """A problem and the choices made for it.

    Attributes:
        solver: The solver's name.
        bound: The bound that the solver found in this process, if any.
    """

    knapsack: Knapsack
    choices: IntArray
    solver: str
    bound: float | None
    per_user: tuple[int, ...]
    duration: float

    @classmethod
    def of(cls, knapsack: Knapsack, solver: str, answer: Answer) -> "Solution":
        choices, bound, per_user, duration = answer
        if per_user is None or duration is None:
            per_user = tuple(knapsack.per_user(choices).tolist())
            duration = knapsack.duration(choices)
        return cls(knapsack, np.asarray(choices, np.int64), solver, bound, per_user, duration)

    @cached_property
    def worth(self) -> float:
        return self.knapsack.objective.value(np.array(self.per_user))

    @cached_property
    def upper_bound(self) -> float:
        bound = self._bound_found_again() if self.bound is None else self.bound
        return max(bound, self.worth) + self.knapsack.objective.doubt(self.worth)

    def _bound_found_again(self) -> float:
        knapsack, solver = self.knapsack, SOLVERS.get(self.solver)
        if solver and solver.is_exact:
            with suppress(ImportError, ValueError):  # The solver may not run on this machine.
                if (bound := solver.run(knapsack).bound) is not None:
                    return bound
        most = int(most_descriptors(knapsack).sum())
        return knapsack.objective.loose_bound(knapsack.most_per_user, most)
