import math
import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ccsim
from ccsim import schemes, solve, solve_many
from ccsim.planners._time_sharing.many import slots_of_each, solved_block
from tests.cases import EXAMPLE, FIVE, any_scheme, channels, with_slots

SOLVERS = "optimal", "sdt", "pdt", "all-or-nothing"


def assert_as_solve(scheme, rates, limit, solver):
    many = solve_many(scheme, rates, limit, solver)
    for n, row in enumerate(rates):
        one = solve(scheme, row, limit[n] if np.ndim(limit) else limit, solver)
        found = many.qoe[n], tuple(many.qoe_per_user[n]), many.duration[n], many.time_limit[n]
        assert found == (one.qoe, one.qoe_per_user, one.duration, one.time_limit)
    assert many[-1] == one and many[-1].solver == one.solver


@settings(max_examples=60)
@given(st.data(), any_scheme(), st.sampled_from(SOLVERS))
def test_each_draw_gets_what_solve_gives(data, scheme, solver):
    rates = data.draw(st.lists(channels(scheme.users), min_size=6, max_size=8))
    rates += [[0.0] * scheme.users, [0.7] * scheme.users]
    limit = data.draw(st.sampled_from([0, 1.0, math.inf]) | st.integers(0, 100).map("{}%".format))
    if data.draw(st.booleans()):  # Limits that a schedule meets exactly.
        limit = solve_many(scheme, rates, limit, "sdt").duration
    assert_as_solve(scheme, rates, limit, solver)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("scheme", [FIVE, schemes.centralized(9, 3), schemes.yan(3, 2)], ids=str)
def test_ties_and_codewords_are_those_of_solve(scheme, solver):
    random, shape = np.random.default_rng(0), (60, scheme.users)
    rates = np.vstack([random.exponential(size=shape), random.integers(5, size=shape) / 4])
    block = solved_block(scheme, rates, random.integers(21, size=120) / 20, True, solver)
    for row, limit, slots in zip(rates, block.time_limit, slots_of_each(block), strict=True):
        one = solve(scheme, row, limit, solver)
        assert with_slots(one, slots).codewords() == one.codewords()


def test_a_limit_within_rounding_of_a_duration_is_decided_exactly():
    rates = np.random.default_rng(0).exponential(size=(200, 5))
    for solver in SOLVERS:
        durations = solve_many(FIVE, rates, "50%", solver).duration
        assert_as_solve(FIVE, rates, durations / (1 + 1e-12), solver)


def test_other_solvers_and_large_schemes_go_one_at_a_time():
    rates = np.random.default_rng(0).exponential(size=(8, 15))
    assert_as_solve(schemes.centralized(15, 6), rates, "30%", "optimal")
    assert_as_solve(schemes.centralized(4, 1), rates[:, :4], "30%", "exhaustive")
    answers = iter(np.eye(10, dtype=int))
    many = pickle.loads(
        pickle.dumps(solve_many(FIVE, rates[:, :5], solver=lambda _: next(answers)))
    )
    assert [schedule.choices.argmax() for schedule in many] == list(range(8))
    assert not many.qoe.flags.writeable


def test_memory_is_little_more_than_the_answers():
    scheme, rates = schemes.centralized(3, 1), np.random.default_rng(0).random((600_000, 3))
    tracemalloc.start()
    solve_many(scheme, rates, 0.5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * rates.nbytes + 15e6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            (EXAMPLE,),
            r"capacities must have a row for each of one or more draws.* not the shape \(5,\)",
        ),
        (([[1, 1, 1, 1, -1]],), r"capacities\[0\]\[4\] must be between 0"),
        (([[1, 1, 1, 1, 1e-200]],), r"capacities\[0\]\[4\]"),
        (([EXAMPLE], [1, 2]), "a number for each of 1 draw"),
        ((np.ones((0, 5)),), "one or more draws"),
        ((ccsim.channels.fading(5, 2),), "give its rates"),
        (([EXAMPLE], ["40%"]), "one share for all draws"),
        (([EXAMPLE], 1, "best"), "solver must be one of"),
        ((np.broadcast_to(1.0, (10**11, 5)),), "memory"),
    ],
)
def test_what_it_refuses(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve_many(FIVE, *arguments)
    assert ccsim.Schedules is type(solve_many(FIVE, [EXAMPLE]))
