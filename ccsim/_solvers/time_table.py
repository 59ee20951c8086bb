"""The plain optimum for any table of times, and not only for one that capacities give."""

import math
from functools import cached_property

import numpy as np

from ccsim._solvers.knapsack import Knapsack, column_counts
from ccsim._solvers.most_descriptors import most_descriptors
from ccsim._solvers.objectives import WeightedSum
from ccsim._values import FloatArray, IntArray
from ccsim.schemes._scheme import scheme_from_tables
from ccsim.schemes._tables import Tables


def best_for_table(times: FloatArray, time_limit: float) -> IntArray:
    """`times[j, g]` is the time of choice j in slot g. It rises from zero, and may be infinite."""
    nobody = np.broadcast_to(np.int16(0), (times.shape[1], len(times) - 1))
    shape = scheme_from_tables("", Tables(np.zeros((1, 1), bool), nobody, nobody))
    objective = WeightedSum(shape, np.ones(1))
    return most_descriptors(_Table(shape, times, time_limit, objective, np.zeros(1, int)))


class _Table(Knapsack):
    """Every cell is a rank of its own, `capacities` holds the table, and `scheme` its shape."""

    @cached_property
    def ranks(self) -> IntArray:
        return np.arange(self.capacities.size).reshape(self.capacities.shape)

    @cached_property
    def seconds(self) -> FloatArray:
        return self.capacities.ravel()

    @cached_property
    def reach(self) -> IntArray:
        return column_counts(self.capacities[1:] < np.inf)

    def in_rank_order(self, groups: IntArray) -> IntArray:
        return np.sort(groups)

    def time_of(self, counts: IntArray) -> float:
        return math.fsum(self.seconds[counts > 0].tolist())
