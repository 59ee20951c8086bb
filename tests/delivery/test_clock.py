"""A delivery's clock, its channel over time, and what it knows of its last round."""

import copy
import math
import pickle

import numpy as np
import pytest

import ccsim
from ccsim import DatagramLink, Delivery, Library, Link, LossyLink, planners, schemes, solve
from tests.cases import random_files
from tests.planners.test_regrouped import cell_channel, twelve_caches

LIBRARY = Library.from_bytes(random_files(*[2200] * 4))
PAIR, FOUR = schemes.centralized(2, 1), schemes.centralized(4, 1)
ALONE = schemes.refined(schemes.centralized(1, 0), 4)


def test_waiting_moves_the_clock_but_is_no_airtime():
    delivery = Delivery(LIBRARY, PAIR, time_limit=2)
    delivery.wait(1)
    delivery.wait(0.2)
    delivery.send(solve(PAIR, [1, 1]))
    assert (delivery.elapsed, delivery.time_left, delivery.result().duration) == (1.5, 0.5, 0.5)
    delivery.wait(math.inf)
    assert (delivery.elapsed, delivery.time_left, delivery.result().verified) == (2, 0, True)
    with pytest.raises(ValueError, match="until must be finite"):
        Delivery(LIBRARY, PAIR).wait(math.inf)


def test_a_pause_can_make_a_codeword_late():
    delivery = Delivery(LIBRARY, PAIR, time_limit=1)
    delivery.wait(0.6)
    delivery.send(solve(PAIR, [1, 1]))
    assert (delivery.result().verified, delivery.result().lost_per_user) == (False, (1, 1))


def test_a_repeat_that_ends_late_fails_the_verdict_and_says_so():
    class Slow(Link):
        def airtime(self, packet):
            return 0.7

    delivery = Delivery(LIBRARY, PAIR, time_limit=2)
    delivery.send(solve(PAIR, [1, 1]))
    delivery.wait(1.4)
    delivery.send(solve(PAIR, [1, 1]), Slow([1, 1]))
    assert not delivery.result().verified and "within its limit" in str(delivery.result())


def test_a_round_waits_for_the_feedback_of_the_last():
    delivery = Delivery(LIBRARY, ALONE, time_limit=2, trace=[[1], [2]], round_trip=0.8)
    assert delivery.time_left == 2
    delivery.send(solve(delivery.situation), until=0.3)
    now = delivery.situation
    assert delivery.elapsed == 0.25 and now.capacities == [2] and now.held.sum() == 1
    assert now.time_limit == now.time_left == delivery.time_left == pytest.approx(0.95)
    delivery.send(solve(ALONE, [1], 0))  # Nothing is sent, so nothing need be reported.
    delivery.send(solve(now))
    assert delivery.elapsed == pytest.approx(1.05 + 3 / 8) and delivery.result().verified


def test_free_feedback_over_a_link_with_a_round_trip_warns(recwarn):
    link, plan = DatagramLink([1, 1], 0, round_trip=0.1), solve(PAIR, [0.5, 0.5])
    for round_trip, rounds in (0.1, 2), (0, 1):
        delivery = Delivery(LIBRARY, PAIR, round_trip=round_trip)
        for _ in range(rounds):
            delivery.send(plan, link)
    assert not recwarn
    with pytest.warns(UserWarning, match="round_trip="):
        delivery.send(plan, link)


@pytest.mark.parametrize("link", [None, Link([9]), LossyLink([9], 0)])
@pytest.mark.parametrize(
    ("rows", "heard"),
    [
        ([1, 1, 1, 1, 1], [1, 1, 1, 1]),
        ([1.25, 0, 0, 0, 0], [1, 0, 0, 0]),
        ([1.24, 0, 2, 0.6, 1.1], [0, 0, 1, 1]),
        ([0, 5, 0, 0.99, 1], [1, 1, 0, 0]),
    ],
)
def test_a_codeword_is_heard_if_its_mean_capacity_reaches_the_rate(rows, heard, link):
    """Four codewords of 0.25 s, over five rows of 0.2 s."""
    delivery = Delivery(LIBRARY, ALONE, time_limit=1, trace=np.transpose([rows]))
    delivery.send(solve(ALONE, [1]), link)
    assert delivery.heard[:, 0].tolist() == delivery.held[:, 0].tolist() == heard
    assert delivery.result().verified == all(heard)


def test_a_link_that_hurries_a_codeword_raises_its_rate():
    class Quick(Link):
        batch = 4

        def airtime(self, packet):
            return packet.duration / 2

    for capacity in 1.9, 2:
        delivery = Delivery(LIBRARY, ALONE, trace=[capacity])
        delivery.send(solve(ALONE, [1]), Quick([9]))
        assert delivery.result().qoe == 4 * (capacity == 2)


@pytest.mark.parametrize("link", [None, "datagrams", "qam", DatagramLink([50] * 4, 0.1, rng=0)])
@pytest.mark.filterwarnings("ignore:this link sends faster than the trace")
def test_run_serves_each_user_only_while_it_is_there(link):
    rows = [[4, 0, 0, 0], [0, 4, 4, 0], [0, 0, 4, 0]]
    delivery = Delivery(LIBRARY, FOUR, time_limit=9, trace=rows)
    result = delivery.run(link=link, rng=0)
    # The link object is so much faster than the trace that nothing of it gets through.
    assert result.qoe_per_user == ((0,) * 4 if isinstance(link, DatagramLink) else (3, 3, 3, 0))


def test_run_repairs_at_once_and_gives_up_after_twenty_idle_rounds():
    starts = []

    def planner(situation):
        starts.append(4 - situation.time_left)
        return solve(situation)

    def lossy(situation, rng):
        return LossyLink(situation.capacities, [int(len(starts) < 2), 0])

    delivery = Delivery(LIBRARY, PAIR, time_limit=4, trace=[[1, 0], [1, 0], [1, 1]], interval=1.5)
    assert delivery.run(planner, lossy).verified
    assert starts == pytest.approx([0, 0.5, 1, 1.5, 3])
    hopeless = Delivery(LIBRARY, PAIR, trace=[1, 1])
    assert hopeless.run(link=LossyLink([1, 1], 1)).load == 20 * 0.5


@pytest.mark.parametrize("name", ["shared-demands", "regrouped", None])
def test_every_planner_of_one_codeword_at_a_time_uses_what_is_held(name):
    scheme = schemes.refined(FOUR, 5)
    delivery = Delivery(LIBRARY, scheme, [0, 0, 1, 2], time_limit=3, trace=[[1, 2, 3, 4]] * 10)
    result = delivery.run(name)
    assert result.verified and result.qoe == 60 and result.load <= 3


@pytest.mark.filterwarnings("ignore:with one spatial stream")
@pytest.mark.parametrize("name", ["nested", "superposition", "beamforming", "multicast"])
def test_signals_that_share_the_air_use_what_is_held_but_are_refused_over_a_trace(name):
    scheme, planner = schemes.refined(FOUR, 2), getattr(planners, name)
    delivery = Delivery(LIBRARY, scheme, trace=[8, 5, 2, 1])
    with pytest.raises(ValueError, match="one codeword at a time"):
        delivery.send(planner(delivery.situation, time_limit=0.8))
    with pytest.raises(ValueError, match="one codeword at a time"):
        delivery.run(name)
    delivery.send(solve(delivery.situation, time_limit=0.3))
    assert planner(delivery.situation).qoe == (~delivery.held).sum() < 24
    with pytest.raises(ValueError, match="held must be left out"):
        planner(delivery.situation, held=delivery.held)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interval": 1}, "interval must come with a trace"),
        ({"trace": [[1, 1]] * 2}, "interval must be given"),
        ({"trace": [1, 1, 1]}, "trace must have the scheme's 2 users"),
        ({}, "trace must be given"),
    ],
)
def test_a_trace_that_cannot_be_laid_out_in_time_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Delivery(LIBRARY, PAIR, **options).run()


@pytest.mark.parametrize("users", [24, 120])
def test_heard_tells_of_those_whom_a_codeword_does_not_serve(users):
    scheme, capacities = twelve_caches(users), cell_channel(users)
    plan = solve(scheme, capacities, 0.3)
    in_reach = np.array([rate for _, rate in plan.codewords()])[:, None] <= capacities
    survives = np.random.default_rng(1).random(in_reach.shape) >= 0.3
    for link, expected in (
        (None, in_reach),
        (LossyLink(capacities, 0.3, rng=1), in_reach & survives),
    ):
        delivery = Delivery(LIBRARY, scheme)
        assert delivery.heard.shape == (0, users)
        delivery.send(plan, link)
        for each in pickle.loads(pickle.dumps(delivery)), copy.deepcopy(delivery), delivery:
            assert (each.heard == expected).all()


@pytest.mark.parametrize(
    ("plan", "link"),
    [
        (solve(FOUR, [1] * 4), ccsim.NoisyLink([1] * 4, 1e-4, rng=0)),
        (solve(FOUR, [0.5] * 4), DatagramLink([1] * 4, 0.4, repair="none", rng=0)),
        (solve(FOUR, [1] * 4), ccsim.QamLink([20, 20, -20, 20], rng=0)),
        (planners.superposition(FOUR, [30, 20, 10, 0]), LossyLink([99] * 4, 0.2, rng=0)),
    ],
)
def test_heard_agrees_with_what_users_decode(plan, link):
    delivery = Delivery(LIBRARY, FOUR)
    delivery.send(plan, link, until=plan.duration * 1.01)
    pairs = zip(plan.codewords(), delivery.heard, strict=True)
    expected = {(k, n) for (terms, _), row in pairs for k, n in terms if row[k]}
    assert expected == {(user.index, n) for user in delivery.users for n in user.delivered}
    assert 0 < len(expected) < 12


def test_run_waits_for_the_next_row_when_round_after_round_brings_nothing():
    delivery = Delivery(LIBRARY, PAIR, trace=[[1, 1]] * 2, interval=1e9)
    result = delivery.run(link=LossyLink([1, 1], loss=1))
    assert (result.duration, delivery.elapsed) == (220 * 0.5, 1e9 + 20 * 0.5)


@pytest.mark.parametrize("planner", [None, "opportunistic"])
def test_run_says_when_no_codeword_fits_an_interval(planner):
    delivery = Delivery(LIBRARY, PAIR, time_limit=1, trace=[[0, 0], *[[1, 1]] * 9])
    with pytest.warns(UserWarning, match="descriptors are too long"):
        assert delivery.run(planner).qoe == 0


def test_run_says_when_a_link_is_faster_than_the_trace():
    with pytest.warns(UserWarning, match="faster than the trace"):
        result = Delivery(LIBRARY, PAIR, trace=[1, 1]).run(link=DatagramLink([9, 9], 0))
    assert result.qoe == 0


def test_a_planner_is_shown_no_row_of_the_future():
    rows = [[1, 1, 1, 1], [2, 2, 2, 2], [3, 3, 3, 3]]
    delivery = Delivery(LIBRARY, FOUR, time_limit=3, trace=rows)
    delivery.wait(1.5)
    assert delivery.situation._moment.past.tolist() == rows[:2]


def test_an_endless_row_is_refused_at_once():
    with pytest.raises(ValueError, match="trace must have the scheme's 4 users"):
        Delivery(LIBRARY, FOUR, trace=range(10**10))


def test_weights_at_both_limits_can_be_planned_for():
    planner = ccsim.planners.Opportunistic([[1] * 4], weights=[1e100, 1e-100, 0, 1])
    assert Delivery(LIBRARY, FOUR, time_limit=0.75, trace=[1] * 4).run(planner).qoe_per_user[0] == 3
