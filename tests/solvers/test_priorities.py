"""Weights so far apart that they mean "these users first"."""

import itertools
import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccsim import schemes, solve
from ccsim._solvers import priorities
from ccsim._solvers.arguments import checked_knapsack


@pytest.mark.parametrize("solver", ["optimal", "exhaustive"])
def test_a_heavy_user_whom_nothing_can_reach_does_not_hide_the_others(solver):
    options = {"weights": [1, 1, 1e17], "utility": "log"}
    schedule = solve(schemes.centralized(3, 1), [3, 2, 0.1], 0.4, solver, **options)
    assert schedule.qoe_per_user == (2, 1, 0)


@pytest.mark.parametrize("solver", ["optimal", "exhaustive"])
def test_the_lightest_of_three_tiers_still_counts(solver):
    options = {"weights": [1, 1, 1e17, 1e34], "utility": "log"}
    schedule = solve(schemes.centralized(4, 1), [3, 2, 1, 0.1], 0.6, solver, **options)
    assert schedule.qoe_per_user == (2, 1, 2, 0)


@given(
    capacities=st.lists(st.sampled_from([0.1, 1, 2, 3, 5]), min_size=4, max_size=4),
    weights=st.permutations([1, 1.5, 1e17, 1e17]) | st.permutations([1, 2, 1e30, math.pi * 1e30]),
    limit=st.sampled_from([0.2, 0.3, 0.45, 0.6, 0.9]),
    utility=st.sampled_from(["log", None]),
)
def test_the_heavy_users_come_first_and_the_light_ones_still_count(
    capacities, weights, limit, utility
):
    scheme, weights = schemes.centralized(4, 1), np.array(weights)
    tiers = [weights * (weights > 9) / weights.max(), weights * (weights < 9)]

    def worths(counts):
        each = np.log(2 + np.array(counts)) if utility else counts
        return tuple(round(float(tier @ each), 9) for tier in tiers)

    groups = [sorted((k for k, _ in g), key=lambda k: -capacities[k]) for g in scheme.groups]
    vectors = set()
    for choices in itertools.product(range(3), repeat=6):
        served = [group[:j] for group, j in zip(groups, choices, strict=True) if j]
        if sum(1 / (4 * capacities[users[-1]]) for users in served) <= limit * (1 + 1e-12):
            vectors.add(tuple(sum(k in users for users in served) for k in range(4)))
    schedule = solve(scheme, capacities, limit, weights=weights, utility=utility)
    assert worths(schedule.qoe_per_user) == max(map(worths, vectors))
    assert schedule.proved_optimal


def test_a_plain_logarithm_is_not_sorted_for_tiers_that_it_lacks():
    knapsack = checked_knapsack(schemes.centralized(22, 11), [1] * 22, 1, utility="log")
    assert knapsack.objective.span > 1e8 * knapsack.objective.least_step
    tracemalloc.start()
    assert priorities._narrowed_tables(knapsack.objective) is None
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * knapsack.objective.table.nbytes
