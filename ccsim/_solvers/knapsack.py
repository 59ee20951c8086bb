"""The scheduling problem: a table of times, a limit and an aim."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ccsim._solvers.objectives import Objective, WeightedSum
from ccsim._solvers.rate_times import RateTimes
from ccsim._solvers.time_table import TimeTable
from ccsim._time_limit import allowance
from ccsim._values import FloatArray, IntArray, Value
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
    def is_plain(self) -> bool:
        """Whether this is the paper's problem: the most descriptors, whoever gets them."""
        is_sum = type(self.objective) is WeightedSum and set(self.weights.tolist()) == {1}
        return is_sum and not any(self.floors.tolist())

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


def plain_knapsack(scheme: Scheme, table: TimeTable, time_limit: float) -> Knapsack:
    """For the most descriptors, whoever gets them."""
    objective = WeightedSum(scheme, np.ones(scheme.users))
    return Knapsack(table, time_limit, objective, np.zeros(scheme.users, np.int64))
