"""The paper's first greedy rule, as a sort."""

import numpy as np

from ccsim._solvers.knapsack import Knapsack
from ccsim._solvers.solver import Answer, Solver
from ccsim._solvers.steps import longest_prefix


def sdt(knapsack: Knapsack) -> Answer:
    """Take the step j -> j + 1 that adds least time, until one does not fit."""
    keys = np.empty(knapsack.ranks[1:].shape)
    for block in knapsack.blocks():
        times = knapsack.times(block)
        added = times[1:] - np.where(times[:-1] < np.inf, times[:-1], 0)
        # A cheap step must wait for the dearest step before it in its group.
        keys[:, block] = np.maximum.accumulate(added)
    return Answer(longest_prefix(knapsack, keys, np.ones(keys.shape, bool), round_keys=True)[0])


SOLVER = Solver("sdt", sdt)
