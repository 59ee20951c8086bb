import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccsim
from ccsim import Library, schemes, simulate, solve, theory
from ccsim.planners import nested
from tests.cases import EXAMPLE, FIVE, problems, random_files, subset_schemes
from tests.planners.test_multicast import changed, flip_a_cached_bit

LIBRARY = Library.from_bytes(random_files(*[4000] * 6))
PAIR = schemes.refined(schemes.centralized(2, 1), 4)


@pytest.mark.parametrize(
    ("limit", "best", "partial"),
    [(10, [10, 23, 52, 167], 40), (20, [17, 39, 84, 259], 68), (30, [23, 50, 104, 318], 92)],
)
def test_the_table_for_the_papers_example(limit, best, partial):
    plans = [nested(schemes.refined(FIVE, parts), EXAMPLE, limit) for parts in (1, 2, 4, 12)]
    assert [plan.qoe for plan in plans] == best
    assert solve(schemes.refined(FIVE, 4), EXAMPLE, limit).qoe == partial
    assert all(simulate(LIBRARY, plan).verified for plan in plans)


@given(problems(), st.integers(1, 3))
def test_a_plan_arrives_and_is_no_worse_than_partial_xors(problem, parts):
    scheme, capacities, limit = problem
    finer = schemes.refined(scheme, parts)
    plan = nested(finer, capacities, limit)
    assert plan.qoe >= parts * solve(scheme, capacities, limit * (1 - 1e-9)).qoe
    for link in None, ccsim.LossyLink(capacities, 0):
        result = simulate(LIBRARY, plan, link=link)
        assert result.verified and result.qoe_per_user == plan.qoe_per_user


@given(problems(subset_schemes(schemes.centralized, 5)))
def test_with_one_part_it_is_the_papers_optimum(problem):
    scheme, capacities, limit = problem
    plan, best = (make(scheme, capacities, limit * (1 + 1e-7)) for make in (nested, solve))
    assert plan.qoe == best.qoe and plan.duration == pytest.approx(best.duration)


def test_it_is_exact():
    random, scheme = np.random.default_rng(0), schemes.refined(schemes.centralized(3, 1), 2)
    for _ in range(20):
        rates, limit = random.exponential(size=3), random.uniform(0, 2)
        slots = [
            [
                (a + b, max(a / rates[i], b / rates[j]) / 6)
                for a, b in itertools.product(range(3), repeat=2)
            ]
            for i, j in itertools.combinations(range(3), 2)
        ]
        mixes = (np.sum(mix, axis=0) for mix in itertools.product(*slots))
        assert nested(scheme, rates, limit).qoe == max(n for n, time in mixes if time <= limit)


def test_a_user_hears_a_slot_only_if_its_true_channel_carries_what_it_lacks(monkeypatch):
    plan = nested(PAIR, [1, 0.5], 0.5)
    assert plan.qoe_per_user == simulate(LIBRARY, plan).qoe_per_user == (4, 2)
    faster = changed(plan, lambda layer: layer._replace(rate=layer.rate * 1.01))
    assert simulate(LIBRARY, faster).qoe == 0
    assert simulate(LIBRARY, plan, channel=[0.99, 0.5]).qoe_per_user == (0, 2)
    assert simulate(LIBRARY, plan, link=ccsim.Link([0.99, 0.5])).qoe_per_user == (0, 2)
    assert simulate(LIBRARY, plan, channel=[1, 0.49]).qoe_per_user == (4, 0)
    flip_a_cached_bit(monkeypatch, user=1, file=0)
    result = simulate(LIBRARY, plan)
    assert result.intact and result.qoe_per_user == (4, 0)


def test_what_it_refuses():
    with pytest.raises(ValueError, match="must be smaller for nested rates"):
        nested(schemes.refined(schemes.centralized(10, 4), 1000), [1] * 10)
    with pytest.raises(ValueError, match="spatial streams"):
        nested(schemes.multi_antenna(4, 1, 2), [1] * 4)
    with pytest.raises(ValueError, match="DatagramLink .* nested rates"):
        simulate(LIBRARY, nested(PAIR, [1, 0.5], 0.5), link=ccsim.DatagramLink([1, 1], 0))
    with pytest.raises(ValueError, match="listing limit .* use fewer parts"):
        schemes.refined(FIVE, 10**9)


def test_a_refined_scheme_is_valid_and_can_be_saved(folder):
    finer = schemes.refined(schemes.memory_sharing(3, 1.5), 3)
    assert ccsim.Scheme(finer.placement, finer.groups) == finer and finer.t == 1.5
    for scheme in finer, schemes.shared_caches([0, 0, 1], 1):
        solve(scheme, [1, 2, 3]).save("a.json")
        assert ccsim.Schedule.load("a.json").scheme == scheme


@given(st.lists(st.integers(0, 3), min_size=1, max_size=6), st.integers(0, 4))
def test_shared_caches_have_the_load_of_the_formula(cache_of_user, t):
    caches = max(cache_of_user) + 1
    scheme, t = schemes.shared_caches(cache_of_user, min(t, caches)), min(t, caches)
    busiest = sorted(map(cache_of_user.count, range(caches)), reverse=True)
    sent = sum(users * math.comb(caches - r, t) for r, users in enumerate(busiest, 1))
    result = simulate(LIBRARY, solve(scheme, [1] * scheme.users))
    assert result.verified and result.qoe + sum(result.cached_per_user) == scheme.placement.size
    measured = Fraction(result.payload_bits, LIBRARY._file_bits(scheme))
    assert (
        measured == Fraction(sent, math.comb(caches, t)) == theory.shared_caches(cache_of_user, t)
    )
    for k, cache in enumerate(cache_of_user):
        assert (scheme.placement[:, k] == scheme.placement[:, cache_of_user.index(cache)]).all()


@pytest.mark.parametrize(
    "way",
    [
        "--planner nested --scheme refined:3",
        "--planner nested --scheme refined:2:decentralized:20",
        "--planner multicast --antennas 2",
        "--planner multicast --antennas 3 --spatial-streams 1 --scheme shared-caches:3+1",
        "--planner zero-forcing --antennas 2",
        "--scheme shared-caches:2",
    ],
)
def test_each_command_takes_it(way, cli):
    common = f"--users 4 --t 2 --time-limit 60% {way} --json"
    planned, ran = (
        json.loads(cli(f"{name} {common}").stdout) for name in ("plan", "run --frames 1")
    )
    assert ran["verified"] and ran["qoe"] == planned["qoe"] > 0
    assert json.loads(cli(f"stream --segments 2 --frames 1 {common}").stdout)["verified"]
    swept = json.loads(cli(f"sweep --trials 2 --workers 1 --out a.csv {common}").stdout)
    assert (swept["written"], swept["unverified"]) == (2, 0)


def test_the_commands_explain_shared_caches_and_point_to_multicast(cli):
    line = "plan --users 6 --snr-db 0 --scheme shared-caches:"
    assert "--t must be a multiple of 2 for 3 shared" in cli(f"{line}3 --t 1", code=2).stderr
    assert "have 6 in all, not [3, 2]" in cli(f"{line}3+2 --t 3", code=2).stderr
    line = "plan --users 6 --t 2 --snr-db 0 --json --planner"
    assert "--planner multicast" in cli(f"{line} beamforming").stderr
    assert json.loads(cli(f"{line} multicast").stdout)["duration"] == pytest.approx(4 / 3)
