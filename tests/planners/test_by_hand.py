"""Plans that are read, and plans that are built from codewords."""

import math

import numpy as np
import pytest
from hypothesis import given

import ccsim
from ccsim import Library, Plan, schemes, simulate, solve
from tests.cases import problems, random_files

LIBRARY, THREE = Library.from_bytes(random_files(*[50] * 8)), schemes.centralized(3, 1)


def plan_of(*codewords, **options):
    return Plan.from_codewords(THREE, [2, 2, 1], [0, 1, 2], codewords, **options)


@given(problems())
def test_a_schedule_that_is_read_and_built_again_does_as_well(problem):
    schedule, demands = solve(*problem), [user % 8 for user in range(problem[0].users)]
    listed = schedule.codewords(demands)
    again = Plan.from_codewords(*problem[:2], demands, listed, schedule.time_limit)
    assert [(set(terms), rate) for terms, rate in again.codewords()] == [
        (set(terms), rate) for terms, rate in listed
    ]
    assert again.duration == pytest.approx(schedule.duration)
    assert np.all(np.array(again.qoe_per_user) >= schedule.qoe_per_user)
    assert isinstance(schedule, Plan) and simulate(LIBRARY, again).verified


def test_the_codewords_are_the_xors_that_go_out():
    plan = ccsim.planners.shared_demands(THREE, [3, 2, 1], [0, 0, 1])
    server = ccsim.Server(LIBRARY, THREE)
    sent = [each for packet in server.transmit(plan) for each in packet.codewords()]
    for (terms, _), codeword in zip(plan.codewords(), sent, strict=True):
        payload = codeword.payload
        for term in terms:
            payload = payload ^ server.descriptor(*term)
        assert not payload.any()


def test_a_xor_may_be_far_wider_than_a_group():
    plan = plan_of(([(file, 0) for file in range(8)] + [(0, 1)], 1))
    result = simulate(LIBRARY, plan)
    assert (result.verified, result.qoe_per_user) == (True, (1, 0, 0))


def test_codewords_are_solved_together_and_with_what_is_held():
    pair, held = ([(0, 1), (0, 2)], 2), THREE.placement.copy()
    held[2, 0] = True
    assert plan_of(pair).qoe_per_user == (0, 0, 0)
    assert plan_of(pair, held=held).qoe_per_user == (1, 0, 0)
    both = plan_of(pair, ([(0, 2), (5, 1)], 2), ([(5, 1)], 1))
    assert simulate(LIBRARY, both).qoe_per_user == both.qoe_per_user == (2, 0, 0)


@pytest.mark.parametrize("codewords", [[], [([(7, 0)], 1)], [([(0, 1)], 99)]])
def test_a_plan_that_serves_nobody_is_no_error(codewords):
    result = simulate(LIBRARY, plan_of(*codewords))
    assert (result.verified, result.qoe) == (True, 0)


def test_terms_come_in_any_container_and_equal_ones_cancel():
    forms = {(0, 1), (1, 0)}, np.array([[1, 0], [0, 1]]), [[0, 1], (2, 2), (1, 0), (2, 2)]
    assert {plan_of((form, 2)).codewords()[0] for form in forms} == {(((0, 1), (1, 0)), 2)}


@pytest.mark.parametrize(
    ("codeword", "message"),
    [
        (([(0, 3)], 1), r"descriptor in term 0 of codewords\[0\] must be .*0 and 2, not 3"),
        (([(-1, 0)], 1), "the file in term 0"),
        (([(0.5, 0)], 1), "the file in term 0"),
        (((0, 1), 1), r"must be a pair \(file, descriptor\), not 0"),
        ([(0, 1)], r"must be a pair \(terms, rate\)"),
        ([(0, 1), (1, 0)], r"must be a pair \(terms, rate\)"),
        (([], 1), "must have a term"),
        *[(([(0, 1)], rate), "the rate of") for rate in (0, -1, math.nan, math.inf, "fast")],
        (([(0, 1)], 0.1), "must fit time_limit=1, but take 3.33"),
    ],
)
def test_a_bad_codeword_is_named(codeword, message):
    with pytest.raises(ValueError, match=message):
        plan_of(codeword, time_limit=1)


def test_a_file_that_the_library_lacks_is_refused_at_sending():
    with pytest.raises(ValueError, match="file in the plan's codewords.*0 and 7, not 8"):
        simulate(LIBRARY, plan_of(([(8, 0)], 1)))
