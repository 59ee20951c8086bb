"""Claims of optimality and of impossibility, over the whole range of weights and utilities."""

import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccsim import schemes, solve
from tests.cases import problems, subset_schemes
from tests.solvers.test_fairness import by, outcomes

WAYS = [("exhaustive", "listing"), ("optimal", "listing"), ("optimal", "prices")]
tiny = problems(subset_schemes(schemes.centralized, 4))
sizes = st.sampled_from([1, 2, 0.3, 1e17, 3e17, 1.234e17, 1e34, 1e-20]) | st.integers(-99, 99).map(
    lambda power: 1.7 * 10.0**power
)


def test_users_of_huge_weight_come_first_and_the_others_still_count():
    problem = schemes.centralized(7, 1), [1] * 7, 0.86
    schedule = solve(*problem, weights=[1, 1, 1, 1, 1e17, 1e17, 1])
    assert (schedule.objective, schedule.proved_optimal) == (7e17, True)
    assert schedule.qoe == 12  # Six codewords fit, and each serves two.


@pytest.mark.parametrize("weights", [[1, 1, 1, 1, 1e17, 1.234567e17, 1], 1e9 ** np.arange(7)])
def test_weights_without_a_common_step_get_the_optimum_too(weights):
    problem = schemes.centralized(7, 1), [1] * 7, 0.86
    assert solve(*problem, weights=weights).qoe_per_user[np.argmax(weights)] in (4, 6)
    assert solve(*problem, weights=weights).objective >= 6 * max(weights)


def test_a_utility_far_from_zero_is_maximised_like_the_same_one_near_it():
    problem, table = (schemes.centralized(5, 2), [5, 4, 3, 2, 1], "40%"), np.arange(11.0) ** 2
    far = solve(*problem, utility=1e15 + table)
    assert far.objective == 5e15 + solve(*problem, utility=table).objective


def test_worths_that_cancel_prove_nothing():
    tables = [[-1e17, -1e17, -0.5, 1e17], [-1e17, -1e17, -7, 1e17], [0, 0, 0, 0]]
    schedule = solve(schemes.uncoded(3, 1), [1, 1, 1], 2 / 3, utility=tables)
    assert schedule.upper_bound >= 0
    assert schedule.objective == 0 or not schedule.proved_optimal


@pytest.mark.parametrize(("solver", "way"), WAYS)
@given(problem=tiny, data=st.data())
def test_every_claim_holds_in_exact_arithmetic(solver, way, problem, data):
    scheme = problem[0]
    weights = data.draw(st.lists(sizes, min_size=scheme.users, max_size=scheme.users))
    signed = st.tuples(sizes, st.sampled_from([-1, 1])).map(np.prod)
    count = scheme.descriptors + 1
    table = data.draw(st.none() | st.lists(signed, min_size=count, max_size=count).map(sorted))
    cached = scheme.placement.sum(axis=0)

    def worth(qoe):
        each = qoe if table is None else np.array(table)[cached + qoe]
        return sum(Fraction(weight * float(n)) for weight, n in zip(weights, each, strict=True))

    found, budget = outcomes(problem, 0)
    best = max(worth(qoe) for qoe, time in found if time <= budget)
    with by(way):
        schedule = solve(*problem, solver, weights=weights, utility=table)
    enough = best - abs(best) * Fraction(2, 10**9)
    assert schedule.upper_bound >= enough
    assert worth(schedule.qoe_per_user) >= enough or not schedule.proved_optimal


@pytest.mark.slow
def test_floors_are_met_within_the_duration_of_a_schedule_that_meets_them():
    scheme, floors = schemes.centralized(8, 4), [30, 28, 35, 34, 32, 5, 1, 17]
    capacities = [1 + k * 1e-9 for k in (2, 4, 4, 1, 2, 1, 3, 3)]
    first = solve(scheme, capacities, 0.7285714275571, floors=floors, weights=[1] + [0] * 7)
    again = solve(scheme, capacities, first.duration, floors=floors)
    assert min(np.subtract(again.qoe_per_user, floors)) >= 0

    with pytest.raises(ValueError, match="cannot be met") as error:
        solve(scheme, capacities, 0.7, floors=floors)
    assert (
        0.7 < float(re.search(r"(?:is|less than) (\S+) s", str(error.value))[1]) <= first.duration
    )
