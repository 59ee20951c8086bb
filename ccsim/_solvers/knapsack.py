"""The scheduling problem: a table of times, a limit and an aim."""

from dataclasses import dataclass
from typing import NamedTuple

from ccsim._solvers.objectives import Objective, WeightedSum
from ccsim._solvers.rate_times import RateTimes
from ccsim._solvers.time_table import TimeTable
from ccsim._time_limit import allowance
from ccsim._values import BoolArray, FloatArray, IntArray, Value
from ccsim.schemes._scheme import Scheme


class Answer(NamedTuple):
    """Choices that fit and meet the floors, and a bound on the objective if one was found.

    A solver that has worked out `per_user` and `duration` passes them on.
    """

    choices: IntArray
    bound: float | None = None
    per_user: tuple[int, ...] | None = None
    duration: float | None = None


@dataclass(frozen=True, eq=False)
class Knapsack(Value):
    """Choose a j for each group, so that the times fit and the objective is largest."""

    table: TimeTable
    time_limit: float
    objective: Objective
    floors: IntArray

    @property
    def weights(self) -> FloatArray:
        return self.objective.weights

    @property
    def budget(self) -> float:
        return allowance(self.time_limit)

    @property
    def aim(self) -> "Aim":
        return Aim(self.objective, self.floors)

    def fits(self, choices: IntArray) -> bool:
        return self.table.duration(choices) <= self.budget

    def worth(self, choices: IntArray) -> float:
        return self.objective.value(self.table.per_user(choices))


@dataclass(frozen=True, eq=False)
class RateKnapsack(Knapsack):
    """The knapsack of a schedule. Some solvers need its order of users by capacity."""

    table: RateTimes

    @property
    def scheme(self) -> Scheme:
        """Where users hold more than their caches, it is what is left to deliver."""
        return self.table.scheme

    @property
    def capacities(self) -> FloatArray:
        return self.table.capacities


class Aim(NamedTuple):
    """What a planner is asked for, whatever its table of times."""

    objective: Objective
    floors: IntArray

    @property
    def rest(self) -> Scheme:
        """What is left to deliver. Its placement is all that users hold."""
        return self.objective.scheme

    def held(self, scheme: Scheme) -> BoolArray | None:
        """None if the planner of this scheme was not told what users hold."""
        return None if self.rest is scheme else self.rest.placement

    @property
    def is_plain(self) -> bool:
        """Whether this is the paper's aim: the most descriptors, whoever gets them."""
        is_sum = type(self.objective) is WeightedSum and set(self.objective.weights.tolist()) == {1}
        return is_sum and not any(self.floors.tolist())
