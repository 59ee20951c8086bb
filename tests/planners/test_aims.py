"""Weights, floors, utilities and repair rounds, for every planner that takes them."""

import itertools
import json
import math
import warnings
from functools import partial
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ccsim
from ccsim import Delivery, Library, LossyLink, channels, schemes, solve
from ccsim._solvers import listed
from ccsim.planners import beamforming, multicast, nested, shared_demands, superposition
from tests.cases import random_files
from tests.solvers.test_fairness import WAYS, by, drawn_preferences

pytestmark = pytest.mark.filterwarnings(
    "ignore:with one spatial stream", "ignore:nested rates gain"
)

LIBRARY = Library.from_bytes(random_files(*[480] * 4))
FOUR, FINER = schemes.centralized(4, 1), schemes.refined(schemes.centralized(4, 1), 3)
TWO_STREAMS = schemes.multi_antenna(4, 1, 2, "subsets")
SNR_DB = [20, 14, 8, 2]
RATES = channels.from_snr_db(SNR_DB)
GAINS = channels.rayleigh_gains(4, 2, rng=3) * 10 ** (np.array(SNR_DB)[:, None] / 20)


def drawn_aim(data, scheme):
    held = np.random.default_rng(data.draw(st.integers(0, 99))).random(scheme.placement.shape) < 0.3
    return drawn_preferences(data, scheme) | {"held": data.draw(st.sampled_from([None, held]))}


def lacking(scheme, held):
    return ~(scheme.placement if held is None else scheme.placement | held)


def worth(scheme, counts, weights, floors, utility, held):
    has = scheme.descriptors - lacking(scheme, held).sum(axis=0) + counts
    if utility is None or isinstance(utility, str):
        return np.dot(weights, counts if utility is None else np.log(1 + has))
    rows = np.broadcast_to(utility, (scheme.users, scheme.descriptors + 1))
    return np.dot(weights, rows[range(scheme.users), has])


def assert_is_best(plan_it, scheme, options_of_slots, limit, aim, is_exact):
    """Each slot's options are pairs of its seconds and each user's count."""
    least = {(0,) * scheme.users: 0}
    for options in options_of_slots:
        pairs, least = itertools.product(least.items(), options), {}
        for (before, spent), (seconds, counts) in pairs:
            total = tuple(np.add(before, counts))
            least[total] = min(least.get(total, math.inf), spent + seconds)
    fitting = [n for n, spent in least.items() if spent <= limit * (1 + 1e-12)]
    worths = [worth(scheme, n, **aim) for n in fitting if (np.array(n) >= aim["floors"]).all()]
    if not worths:
        with pytest.raises(ValueError, match="floors"):
            plan_it()
        return
    plan, margin = plan_it(), 2e-9 * abs(max(worths)) + 1e-9
    assert plan.duration <= limit * (1 + 1e-12)
    assert (np.array(plan.qoe_per_user) >= aim["floors"]).all()
    assert plan.objective == pytest.approx(worth(scheme, plan.qoe_per_user, **aim), abs=1e-8)
    assert plan.objective - margin <= max(worths)
    assert plan.upper_bound is None or max(worths) <= plan.upper_bound + margin
    assert max(worths) <= plan.objective + margin or not is_exact


@pytest.mark.parametrize("way", WAYS)
@given(
    users=st.integers(2, 3),
    parts=st.integers(1, 3),
    share=st.integers(5, 110),
    data=st.data(),
)
def test_nested_rates_reach_the_optimum_of_brute_force(way, users, parts, share, data):
    scheme = schemes.refined(schemes.centralized(users, 1), parts)
    rates = data.draw(st.tuples(*[st.sampled_from([1, 2, 3, 0.7, 5.1, 0])] * users))
    aim, limit = drawn_aim(data, scheme), nested(scheme, rates).duration * share / 100
    speeds, slots = scheme.descriptors * np.array(rates), {}
    for group in scheme.groups:
        needs = slots.setdefault(tuple(user for user, _ in group), np.zeros(users, int))
        for user, descriptor in group:
            needs[user] += lacking(scheme, aim["held"])[descriptor, user]
    times = [0, *(n / speed for speed in speeds if speed for n in range(1, parts + 1))]
    options = [
        [(time, np.minimum(needs, time * speeds + 1e-9).astype(int)) for time in times]
        for needs in slots.values()
    ]
    with by(way):
        plan_it = partial(nested, scheme, rates, limit, **aim)
        assert_is_best(plan_it, scheme, options, limit, aim, is_exact=way != "core")


def table_of(planner, scheme, held):
    """For each slot and choice: the seconds, and the users served."""
    spy = mock.patch.object(listed.ListedTimes, "__init__", side_effect=StopIteration)
    with spy as made, pytest.raises(StopIteration):
        planner(scheme, GAINS, 0, weights=[1, 1, 1, 2], held=held)
    _, times, served = made.call_args.args
    return [
        [(time, np.bincount(users[:j], minlength=4)) for j, time in enumerate(each) if time < 1e99]
        for each, users in zip(times.T, served.T, strict=True)
    ]


@pytest.mark.parametrize("way", WAYS[:2])
@pytest.mark.parametrize(
    ("planner", "scheme"),
    [(multicast, FOUR), (beamforming, schemes.multi_antenna(4, 2, 2, "grouped"))],
)
@settings(max_examples=settings().max_examples // 5)
@given(share=st.integers(5, 110), data=st.data())
def test_beams_reach_the_optimum_of_their_table(way, planner, scheme, share, data):
    aim = drawn_aim(data, scheme)
    options = table_of(planner, scheme, aim["held"])
    limit = sum(each[-1][0] for each in options) * (share + 0.5) / 100
    with by(way):
        plan_it = partial(planner, scheme, GAINS, limit, **aim)
        assert_is_best(plan_it, scheme, options, limit, aim, is_exact=True)


@settings(max_examples=settings().max_examples // 2)
@given(data=st.data())
def test_steps_of_several_descriptors_are_chosen_whole(data):
    scheme, random = FINER, np.random.default_rng(data.draw(st.integers(0, 999)))
    times = np.vstack([np.zeros(3), np.sort(random.random((3, 3)), axis=0)])
    times[3, 0] = np.inf
    served = np.array([random.permutation(4)[:3] for _ in range(3)]).T
    counts, limit = random.integers(1, 4, (3, 3)), 2 * random.random()
    aim = drawn_preferences(data, scheme) | {"floors": 0, "held": None}

    def outcome(choices):
        got = sum(np.bincount(served[:j, n], counts[:j, n], 4) for n, j in enumerate(choices))
        fits = times[choices, range(3)].sum() <= limit
        return worth(scheme, got.astype(int), **aim) if fits else -math.inf

    checked = ccsim._solvers.arguments.checked_aim(scheme, **aim)
    best = max(map(outcome, itertools.product(range(4), repeat=3)))
    assert outcome(listed.best_members(checked, times, served, counts, limit)) == pytest.approx(
        best
    )


@given(share=st.integers(5, 110), data=st.data())
def test_multicast_with_one_antenna_has_the_objective_of_solve(share, data):
    aim, gains = drawn_aim(data, FOUR), 10 ** (np.array(SNR_DB)[:, None] / 20)
    try:
        schedule = solve(FOUR, multicast(FOUR, gains).capacities, f"{share}%", **aim)
    except ValueError:
        with pytest.raises(ValueError, match="floors"):
            multicast(FOUR, gains, f"{share}%", **aim)
        return
    plan = multicast(FOUR, gains, f"{share}%", **aim)
    assert (plan.objective, plan.upper_bound) == (schedule.objective, schedule.upper_bound)


@pytest.mark.parametrize("aim", [{"floors": 60}, {"utility": "log"}, {"weights": range(1, 10)}])
@pytest.mark.slow
def test_a_table_too_large_to_list_comes_close_to_its_bound(aim):
    scheme = schemes.refined(schemes.centralized(9, 3), 3)
    rates = channels.from_snr_db(np.linspace(20, 0, 9))
    plan = nested(scheme, rates, "50%", **aim)
    assert min(plan.qoe_per_user) >= aim.get("floors", 0) and plan.duration <= plan.time_limit
    assert 0.999 * plan.upper_bound <= plan.objective <= plan.upper_bound
    assert plan.objective >= solve(scheme, rates, plan.time_limit, **aim).objective


REPAIRS = {
    "nested": (FINER, partial(nested, FINER, RATES)),
    "superposition": (FINER, partial(superposition, FINER, SNR_DB)),
    "multicast": (FOUR, partial(multicast, FOUR, GAINS)),
    "one antenna": (FOUR, partial(multicast, FOUR, GAINS[:, :1])),
    "two streams": (TWO_STREAMS, partial(multicast, TWO_STREAMS, GAINS)),
    "zero forcing": (TWO_STREAMS, partial(multicast, TWO_STREAMS, GAINS, beams="zero-forcing")),
    "beamforming": (TWO_STREAMS, partial(beamforming, TWO_STREAMS, GAINS)),
}


def assert_repairs(scheme, plan_for, demands, seed):
    delivery = Delivery(LIBRARY, scheme, demands)
    delivery.send(plan_for(), LossyLink([99] * 4, 0.3, rng=seed))
    assert not delivery.result().verified
    for limit in "50%", math.inf:
        held = delivery.held
        plan = plan_for(time_limit=limit, held=held)
        for terms, _ in plan.codewords(demands):
            for file, index in terms:
                assert not held[index, np.equal(demands, file)].all()
        delivery.send(plan)
        assert ((delivery.held & ~held).sum(axis=0) >= plan.qoe_per_user).all()
    assert plan.qoe == (~held).sum() and plan.proved_optimal
    assert delivery.result().verified and delivery.held.all()
    assert not plan_for(held=delivery.held).duration


@pytest.mark.parametrize("seed", [0, 2])
@pytest.mark.parametrize("demands", [[0, 1, 2, 3], [0, 0, 1, 0]])
@pytest.mark.parametrize("planner", REPAIRS)
def test_a_second_round_sends_only_what_is_missing(planner, demands, seed):
    assert_repairs(*REPAIRS[planner], demands, seed)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("demands", [[0, 1, 2, 3], [0, 0, 1, 0], [3, 3, 3, 0]])
@pytest.mark.parametrize("scheme", [FINER, schemes.most_popular(4, 2, cached_files=2)])
def test_shared_demands_repair_too(scheme, demands, seed):
    assert_repairs(scheme, partial(shared_demands, scheme, RATES, demands), demands, seed + 1)


@pytest.mark.parametrize("planner", REPAIRS)
def test_a_repair_round_is_no_plan_for_fresh_users(planner):
    scheme, plan_for = REPAIRS[planner]
    held = np.zeros(scheme.placement.shape, bool)
    held[:, 0] = True
    with pytest.warns(UserWarning, match="users who hold more than their caches"):
        assert ccsim.simulate(LIBRARY, plan_for(held=held)).qoe_per_user[0] == 0


def test_a_plan_without_an_aim_has_its_qoe_as_its_objective():
    by_hand = ccsim.Plan.from_codewords(FOUR, RATES, None, [([(0, 1)], 1)])
    for plan in by_hand, superposition(FOUR, SNR_DB, 0.3), shared_demands(FOUR, RATES, [0] * 4):
        assert plan.objective == plan.qoe > 0


@pytest.mark.parametrize(
    ("planner", "scheme", "antennas"),
    [("nested", FINER, 1), ("multicast", TWO_STREAMS, 2), ("beamforming", TWO_STREAMS, 2)],
)
@pytest.mark.slow
def test_a_stream_passes_its_aims_to_any_planner(planner, scheme, antennas):
    def delivered(**options):
        options = {"planner": planner, "antennas": antennas, "time_limit": "30%"} | options
        result = ccsim.stream(LIBRARY, scheme, [RATES] * 4, rng=0, **options)
        assert result.verified
        return result.delivered

    plain, heavy = delivered().sum(axis=0), delivered(weights=[1, 1, 1, 99])
    assert heavy.sum(axis=0)[3] > plain[3] < delivered(alpha=4).sum(axis=0)[3]
    assert delivered(utility="log", floors=[0, 0, 0, 1])[:, 3].min() >= 1
    with pytest.warns(UserWarning, match="floors were not met in 4 of 4"):
        assert delivered(floors=scheme.descriptors * 3 // 4).sum(axis=0).tolist() == plain.tolist()
    own = partial(getattr(ccsim.planners, planner), weights=[1, 1, 1, 99])
    assert np.array_equal(delivered(planner=own), heavy)
    with_alpha = delivered(weights=[1, 1, 1, 99], alpha=2)
    assert np.array_equal(delivered(planner=own, alpha=2), with_alpha)
    with pytest.raises(ValueError, match="weights must be given once"):
        delivered(planner=own, weights=2)


def test_floors_that_beams_cannot_meet_are_a_plain_value_error():
    with warnings.catch_warnings(action="error"), pytest.raises(ValueError) as error:
        multicast(FOUR, GAINS, 0.01, floors=1)
    assert type(error.value) is ValueError and "the least time that would do" in str(error.value)


@pytest.mark.parametrize("planner", [beamforming, multicast])
def test_beams_do_not_claim_that_floors_are_out_of_reach(planner):
    """Alone, the weak user would get its floor in time."""
    others_have_all = np.ones((8, 4), bool) & [True, True, True, False]
    alone = planner(TWO_STREAMS, GAINS, held=others_have_all)
    with pytest.raises(ValueError, match="were not met .* order of dropping"):
        planner(TWO_STREAMS, GAINS, alone.duration * 0.9, floors=alone.qoe_per_user)


def test_a_summary_shows_an_objective_that_is_not_the_qoe(cli):
    line = "plan --t 1 --snr-db 15,15,15,0 --time-limit 30% --planner multicast --weights 1,1,1,20"
    objective = json.loads(cli(f"{line} --json").stdout)["objective"]
    assert f"with an objective of {objective}" in cli(line).stdout


@pytest.mark.parametrize("planner", ["time-sharing", "regrouped"])
def test_a_stream_passes_its_utility_to_a_named_planner(planner):
    library, scheme = ccsim.Library.synthetic(2, frames=1), ccsim.schemes.centralized(2, 0)
    options = {"planner": planner, "time_limit": 1}
    assert ccsim.stream(library, scheme, [[2, 1]], **options).qoe_per_user == (1, 0)
    second_counts = [[0, 1], [0, 9]]
    result = ccsim.stream(library, scheme, [[2, 1]], utility=second_counts, **options)
    assert result.qoe_per_user == (0, 1)
