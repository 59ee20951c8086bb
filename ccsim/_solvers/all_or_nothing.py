"""The baseline of whole codewords."""

import numpy as np

from ccsim._solvers.knapsack import Knapsack
from ccsim._solvers.solver import Answer, Solver
from ccsim._solvers.steps import longest_prefix


def all_or_nothing(knapsack: Knapsack) -> Answer:
    """Send codewords that serve their whole group, cheapest first, while they fit."""
    real, sizes = knapsack.ranks[1:] < knapsack.scheme.users, knapsack.sizes
    keys = np.where(real, knapsack.seconds[knapsack.weakest(sizes)], np.inf)
    stops = np.arange(1, len(keys) + 1)[:, None] == sizes
    return Answer(longest_prefix(knapsack, keys, stops, round_keys=True)[0])


SOLVER = Solver("all-or-nothing", all_or_nothing)
