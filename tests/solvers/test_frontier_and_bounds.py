import math

import pytest
from hypothesis import given

import ccsim
from ccsim import schemes
from ccsim._solvers.arguments import checked_knapsack
from tests.cases import any_scheme, problems, subset_schemes
from tests.oracles import Plain


@given(problems(any_scheme(most=7)))
def test_the_frontier_equals_the_dynamic_programme(problem):
    durations = ccsim.frontier(*problem[:2]).durations
    assert durations.tolist() == pytest.approx(Plain(*problem).frontier(), rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_the_frontier_of_many_groups(seed):
    problem = schemes.centralized(10, 4), ccsim.channels.rayleigh(10, rng=seed)
    assert ccsim.frontier(*problem).durations.tolist() == pytest.approx(Plain(*problem).frontier())


@given(problems(subset_schemes(schemes.centralized, 11)))
def test_the_bounds_hold_the_optimum_and_are_within_a_group_of_each_other(problem):
    bounds, best = ccsim.qoe_bounds(*problem), ccsim.solve(*problem)
    assert (
        bounds.lower
        <= best.qoe
        <= bounds.upper
        <= bounds.lower + max(map(len, problem[0].groups), default=1)
    )
    assert sum(bounds.per_user) == bounds.lower
    assert bounds.duration <= problem[2] * (1 + 2e-12)


@given(problems(subset_schemes(schemes.centralized, 4)))
def test_the_lower_bound_is_a_schedule_that_fits(problem):
    bounds, plain = ccsim.qoe_bounds(*problem), Plain(*problem)
    times = [plain.duration(c) for c in plain.selections() if plain.per_user(c) == bounds.per_user]
    assert pytest.approx(bounds.duration, rel=1e-12) in times


@given(problems())
def test_the_counted_full_time_is_that_of_the_full_schedule(problem):
    assert (
        checked_knapsack(*problem[:2]).table.full_duration() == ccsim.solve(*problem[:2]).duration
    )


def test_a_hundred_users_are_counted_exactly():
    scheme = schemes.centralized(100, 50)
    assert ccsim.qoe_bounds(scheme, [1] * 100, math.inf).per_user == (math.comb(99, 50),) * 100
    half = ccsim.qoe_bounds(scheme, [1] * 100, 25 / 51)
    assert half.lower == pytest.approx(50 * math.comb(99, 50), rel=1e-11)
    bounds = ccsim.qoe_bounds(scheme, ccsim.channels.rayleigh(100, rng=0), 2)
    assert 0 <= bounds.upper - bounds.lower <= 51 < bounds.lower < 100 * math.comb(99, 50)


def test_other_schemes_are_solved():
    problem = schemes.yan(2, 2), [6, 5, 4, 3, 2, 1], 0.3
    bounds = ccsim.qoe_bounds(*problem)
    assert bounds.lower == bounds.upper == Plain(*problem).optimum()[0]
