"""The best schedule for the sum, with or without weights and floors."""

from ccsim._scheduling.few_groups import MOST_TERMS, FewGroups
from ccsim._scheduling.knapsack import Knapsack
from ccsim._scheduling.solver import Answer, Solver


def optimal(knapsack: Knapsack) -> Answer:
    tables = knapsack.tables
    if tables.group_count * tables.width <= MOST_TERMS and knapsack.is_plain:
        return FewGroups(knapsack).best()
    from ccsim._scheduling import fair

    return Answer(*fair.weighted(knapsack))


SOLVER = Solver("optimal", optimal, honours=("weights", "floors"), is_exact=True)
