"""The best schedule for the sum, with or without weights and floors."""

from ccsim._scheduling import fair
from ccsim._scheduling.knapsack import Knapsack
from ccsim._scheduling.solver import Answer, Solver


def optimal(knapsack: Knapsack) -> Answer:
    return Answer(*fair.weighted(knapsack))


SOLVER = Solver("optimal", optimal, honours=("weights", "floors"), is_exact=True)
