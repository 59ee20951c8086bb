import math
import tracemalloc
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import ccsim
from ccsim import schemes, solve
from ccsim._solvers import exhaustive, time_table
from ccsim._solvers.arguments import checked_knapsack
from ccsim._solvers.most_descriptors import most_descriptors
from tests.cases import EXAMPLE, FIVE, any_scheme, problems, reference, subset_schemes
from tests.oracles import Plain

SOLVERS = "optimal", "exhaustive", "sdt", "pdt", "all-or-nothing", "max-min"


def test_the_papers_example():
    schedule = solve(FIVE, EXAMPLE, time_limit=10)
    assert schedule.choices.tolist() == [3, 2, 2, 1, 1, 1, 0, 0, 0, 0]
    assert (schedule.qoe, schedule.qoe_per_user) == (10, (6, 3, 1, 0, 0))
    assert (schedule.objective, schedule.upper_bound, schedule.proved_optimal) == (10, 10, True)
    assert solve(FIVE, EXAMPLE).duration == pytest.approx(45)
    assert solve(schemes.uncoded(5, 2), EXAMPLE).duration == pytest.approx(90)


def test_the_reference_vectors():
    for case in reference("solvers"):
        best = solve(*case["problem"])
        assert best.qoe == case["optimal_qoe"]
        assert best.duration == pytest.approx(float(Fraction(case["optimal_duration"])), rel=1e-12)
        for solver in ("sdt", "pdt"):
            schedule = solve(*case["problem"], solver)
            assert schedule.choices.tolist() == case[f"{solver}_choices"]
            assert schedule.upper_bound == best.qoe
            assert schedule.proved_optimal == (schedule.qoe == best.qoe)


@given(problems(any_scheme(most=7)))
def test_optimal_equals_the_dynamic_programme_and_beats_the_heuristics(problem):
    schedule, plain = solve(*problem), Plain(*problem)
    qoe, duration = plain.optimum()
    assert schedule.qoe == qoe
    assert schedule.duration == pytest.approx(duration, rel=1e-12)
    assert schedule.duration == plain.duration(schedule.choices) <= plain.budget
    assert schedule.qoe_per_user == plain.per_user(schedule.choices)
    assert all(solve(*problem, solver).qoe <= qoe for solver in ("sdt", "pdt", "all-or-nothing"))


@pytest.mark.parametrize("seed", range(6))
def test_optimal_is_exact_where_the_core_is_a_small_part(seed):
    scheme, rng = schemes.centralized(10, 2 + seed % 3), np.random.default_rng(seed)
    capacities = 1 / rng.integers(1, 9, 10) if seed % 2 else ccsim.channels.rayleigh(10, rng=rng)
    least = Plain(scheme, capacities).frontier()
    for qoe in range(1, len(least), 3):
        schedule = solve(scheme, capacities, least[qoe])
        assert schedule.qoe == max(q for q, t in enumerate(least) if t <= least[qoe] * (1 + 1e-12))
        assert schedule.duration == pytest.approx(least[qoe], rel=1e-12)


@given(problems(subset_schemes(schemes.centralized, 5)))
@example((schemes.centralized(3, 0), [1, 2, 4], 1))
def test_exhaustive_equals_optimal(problem):
    # Small batches make the search compare across batches too.
    with mock.patch.object(exhaustive, "_AT_ONCE", 2 if problem[0].users < 5 else 50_000):
        searched, best = solve(*problem, "exhaustive"), solve(*problem)
    assert searched.qoe == best.qoe
    assert searched.duration == pytest.approx(best.duration, rel=1e-12)


@pytest.mark.parametrize("solver", ["sdt", "pdt", "all-or-nothing"])
@given(problem=problems())
def test_a_sort_makes_the_same_choices_as_the_literal_rule(solver, problem):
    literal = getattr(Plain(*problem), solver.replace("-", "_"))()
    assert solve(*problem, solver).choices.tolist() == literal


@pytest.mark.parametrize("solver", ["sdt", "pdt"])
@pytest.mark.parametrize(("nudge", "choices"), [(1e-14, [2, 0]), (1e-10, [1, 1])])
def test_greedy_keys_tie_at_twelve_digits(solver, nudge, choices):
    # After user 0's codeword, serving user 2 with it adds 2 + nudge, and user 1 alone takes 2.
    scheme = schemes.from_pda([[0, 1, "*"], ["*", "*", 0]])
    capacities = [1 / 2, 1 / 4, 1 / (6 + 2 * nudge)]
    assert solve(scheme, capacities, 3.5, solver).choices.tolist() == choices


def test_ties_between_long_groups_go_by_rank_order():
    problem = schemes.centralized(17, 13), [1, 0.5] * 8 + [2]
    assert (
        checked_knapsack(*problem).table.in_rank_order(np.arange(680)).tolist()
        == Plain(*problem).order
    )


@pytest.mark.parametrize("solver", ["optimal", "sdt", "pdt"])
@given(problem=problems(subset_schemes(schemes.centralized, 7)))
def test_working_in_blocks_changes_nothing(solver, problem):
    whole = solve(*problem, solver)
    with mock.patch.object(time_table, "_BLOCK_CELLS", 8):
        parts = solve(*problem, solver)
    assert (parts.qoe, parts.duration) == (whole.qoe, pytest.approx(whole.duration, rel=1e-12))


@pytest.mark.parametrize("solver", ["optimal", "sdt", "pdt", "all-or-nothing"])
@given(order=st.permutations(range(5)), limit=st.integers(0, 45))
def test_renaming_users_only_renames_the_result(solver, order, limit):
    before = solve(FIVE, EXAMPLE, limit, solver).qoe_per_user
    after = solve(FIVE, [EXAMPLE[k] for k in order], limit, solver).qoe_per_user
    assert after == tuple(before[k] for k in order)


@pytest.mark.parametrize("solver", SOLVERS)
def test_edge_cases(solver):
    assert solve(FIVE, EXAMPLE, 0, solver).qoe == 0
    assert solve(FIVE, [0] * 5, math.inf, solver).qoe == 0
    assert solve(FIVE, EXAMPLE, math.inf, solver).qoe == 30
    assert solve(FIVE, [1, 1, 0, 1, 1], math.inf, solver).qoe_per_user[2] == 0
    assert solve(schemes.centralized(3, 3), [1, 1, 1], 1, solver).choices.size == 0
    assert solve(schemes.centralized(3, 0), [1, 2, 4], 1, solver).qoe_per_user == (0, 1, 1)
    assert solve(schemes.centralized(1, 0), [2], 0.5, solver).duration == 0.5


@pytest.mark.parametrize("solver", ["optimal", "exhaustive", "sdt", "pdt"])
def test_a_schedule_fits_within_one_part_in_a_million_million(solver):
    scheme = schemes.centralized(2, 0)
    assert solve(scheme, [1, 1], 1 - 5e-13, solver).qoe == 1
    assert solve(scheme, [1, 1], 1 - 2e-12, solver).qoe == 0


def test_what_is_too_large_is_refused_with_another_way():
    with pytest.raises(ValueError, match="20 groups.*'optimal'"):
        solve(schemes.centralized(6, 2), [1] * 6, 1, "exhaustive")
    with pytest.raises(ValueError, match="9.89e.28 groups.*qoe_bounds"):
        solve(schemes.centralized(100, 50), [1] * 100, 1)
    with pytest.raises(ValueError, match="groups.*grouped"):
        solve(schemes.centralized(28, 13), range(1, 29), 0.01, "max-min")
    with pytest.raises(ValueError, match="705,432 groups.*solve"):
        ccsim.frontier(schemes.centralized(22, 10), [1] * 22)


def test_a_custom_solver_sees_the_problem():
    seen = []

    def strongest_only(problem):
        seen.append(problem)
        return [1] * len(problem.times)

    schedule = solve(FIVE, EXAMPLE[::-1], 15, strongest_only, weights=[1, 1, 1, 1, 2])
    assert (schedule.qoe_per_user, schedule.objective) == ((0, 0, 1, 3, 6), 16)
    assert schedule.upper_bound >= solve(FIVE, EXAMPLE[::-1], 15, weights=[1, 1, 1, 1, 2]).objective
    assert seen[0].members[0].tolist() == [2, 1, 0]
    assert seen[0].times[0] == pytest.approx([0, 3, 4, 5])
    assert (seen[0].time_limit, seen[0].weights[4], seen[0].floors.sum()) == (15, 2, 0)


def test_a_custom_solver_gets_rows_of_each_groups_own_size():
    scheme = schemes.from_pda([["*", 1], [1, "*"], [2, "*"]])
    schedule = solve(scheme, [1, 2], solver=lambda problem: [len(t) - 1 for t in problem.times])
    assert schedule.choices.tolist() == [2, 1]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([3] * 10, "must fit time_limit=10, but take 45"),
        ([0] * 9, "10 whole numbers"),
        (None, "10 whole numbers"),
        ([4] + [0] * 9, "group 0.*not 4"),
        ([0] * 9 + [-1], "group 9.*not -1"),
        ([0.5] + [0] * 9, "not 0.5"),
        ([math.nan] * 10, "not nan"),
        ([0] * 10, r"floors\[0\]=1"),
    ],
)
def test_a_custom_solvers_answer_is_checked(answer, message):
    with pytest.raises(ValueError, match=message):
        solve(FIVE, EXAMPLE, 10, lambda problem: answer, floors=[1, 0, 0, 0, 0])


def test_a_custom_solver_cannot_serve_a_zero_capacity():
    with pytest.raises(ValueError, match="zero capacity"):
        solve(schemes.centralized(2, 1), [1, 0], solver=lambda problem: [2])


@pytest.mark.parametrize(("users", "t"), [(8000, 7999), (400, 398)])
@pytest.mark.slow
def test_wide_groups_take_little_memory(users, t):
    scheme, capacities = schemes.centralized(users, t), np.linspace(1, 2, users)
    limit = solve(scheme, capacities).duration * 0.501
    tracemalloc.start()
    try:
        schedule = solve(scheme, capacities, limit)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100e6
    assert schedule.qoe >= solve(scheme, capacities, limit, "pdt").qoe > 0


@given(problems())
def test_few_groups_get_the_very_choices_that_many_would(problem):
    checked, schedule = checked_knapsack(*problem), solve(*problem)
    choices = most_descriptors(checked)
    assert schedule.choices.tolist() == choices.tolist()
    assert schedule.duration == checked.table.duration(choices)
    assert schedule.qoe_per_user == tuple(checked.table.per_user(choices))


@pytest.mark.parametrize("seed", range(20))
def test_the_programmes_for_narrow_and_wide_groups_agree(seed, monkeypatch):
    scheme, capacities = schemes.centralized(10, 4), ccsim.channels.rayleigh(10, 10, rng=seed)
    limit = solve(scheme, capacities).duration * (seed + 1) / 25
    narrow = solve(scheme, capacities, limit)
    monkeypatch.setattr("ccsim._solvers.most_descriptors.NARROW", 0)
    wide = solve(scheme, capacities, limit)
    assert (wide.qoe, wide.duration) == (narrow.qoe, pytest.approx(narrow.duration, rel=1e-12))
