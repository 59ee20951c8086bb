"""The best schedule for the sum, with or without weights, floors and a utility."""

from ccsim._solvers.few_groups import MOST_TERMS, FewGroups
from ccsim._solvers.knapsack import Knapsack
from ccsim._solvers.most_descriptors import most_descriptors
from ccsim._solvers.solver import Answer, Solver


def optimal(knapsack: Knapsack) -> Answer:
    tables = knapsack.tables
    if knapsack.is_plain:
        if tables.group_count * tables.width <= MOST_TERMS:
            return FewGroups(knapsack).best()
        choices = most_descriptors(knapsack)
        return Answer(choices, float(choices.sum()))
    from ccsim._solvers import fair
    from ccsim._solvers.priorities import by_priority

    return by_priority(fair.best_sum, knapsack)


SOLVER = Solver("optimal", optimal, honours=("weights", "floors", "utility"), is_exact=True)
