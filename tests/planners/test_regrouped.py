"""Groups chosen for the channel, against a general solver that may use any XOR."""

import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

import ccsim
from ccsim import Library, channels, schemes, simulate, solve
from ccsim.planners import regrouped
from tests.cases import any_scheme, problems, random_files
from tests.planners.test_aims import drawn_aim, lacking, worth

pytestmark = pytest.mark.filterwarnings("ignore:descriptors=", "ignore:.*pure padding")
PAIRS = schemes.shared_caches([0, 0, 1, 1], 1)


def cell_channel(users, seed=0):
    return channels.rayleigh(users, channels.cell(users, rng=seed), rng=1000 + seed)


def twelve_caches(users):
    return schemes.shared_caches(np.arange(users) % 12, 3)


def best_of_any_xors(scheme, capacities, limit, held=None, weights=1):
    """Each XOR whose users store one another's terms is taken or not. A term counts once."""
    stores = scheme.placement
    terms = [(d, k) for d, k in np.argwhere(lacking(scheme, held)).tolist() if capacities[k]]
    xors = [[]]
    for d, k in terms:
        xors += [[*xor, (d, k)] for xor in xors if all(stores[d, j] & stores[e, k] for e, j in xor)]
    if not (xors := xors[1:]):
        return 0
    weights = np.broadcast_to(weights, scheme.users)
    seconds = [max(1 / (scheme.descriptors * capacities[k]) for _, k in xor) for xor in xors]
    rows = [seconds, *([term in xor for xor in xors] for term in terms)]
    gains = np.array([sum(weights[k] for _, k in xor) for xor in xors])
    fits = LinearConstraint(rows, ub=[limit, *[1] * len(terms)])
    return -milp(-gains, constraints=fits, integrality=1, bounds=(0, 1)).fun


def only_lacking(*terms):
    held = np.ones((6, 4), bool)
    sets = list(itertools.combinations(range(4), 2))
    for user, storers in terms:
        held[sets.index(storers), user] = False
    return held


@pytest.mark.parametrize(
    ("problem", "held", "fixed", "best"),
    [
        ((PAIRS, [10, 1, 1, 10], 0.05), None, 1, 2),
        ((schemes.shared_caches([0, 0, 1], 1), [2, 1, 1], 0.75), None, 2, 3),
        ((schemes.centralized(4, 2), [1] * 4, 1 / 6), only_lacking((0, (1, 2)), (1, (0, 3))), 1, 2),
    ],
)
def test_the_oracles(problem, held, fixed, best):
    plan = regrouped(*problem, held=held)
    assert (solve(*problem, held=held).qoe, plan.qoe) == (fixed, best)
    assert best_of_any_xors(*problem, held) == pytest.approx(best)


def small_case(seed):
    rng = np.random.default_rng(seed)
    scheme = [
        lambda: schemes.shared_caches([0, 1, 2, *rng.integers(0, 3, 3)], 1),
        lambda: schemes.grouped(6, 2, 2),
        lambda: schemes.decentralized(4, 0.4, 5, rng=rng),
        lambda: schemes.centralized(5, 2),
    ][seed % 4]()
    held = rng.random(scheme.placement.shape) < 0.5 if seed % 4 == 3 else None
    return scheme, channels.rayleigh(scheme.users, 5, rng=rng), held


@pytest.mark.parametrize("is_weighted", [False, True])
def test_small_cases_come_close_to_a_general_solver_and_never_past_the_bound(is_weighted):
    shares = []
    for seed in range(60):
        scheme, capacities, held = small_case(seed)
        weights = 1 + np.arange(scheme.users) % 3 * 0.75 * is_weighted
        plan = regrouped(scheme, capacities, f"{15 + seed}%", held=held, weights=weights)
        best = best_of_any_xors(scheme, capacities, plan.time_limit, held, weights)
        assert plan.objective - 1e-6 <= best <= plan.upper_bound + 1e-6
        shares.append(plan.objective / best if best else 1)
    assert np.mean(shares) >= 0.98


@pytest.mark.parametrize(
    ("make", "limit", "fixed", "prototype"),
    [
        (lambda: twelve_caches(100), 2.5, 4588, 5929),
        (lambda: twelve_caches(1000), 25, 44_805, 67_141),
        pytest.param(lambda: twelve_caches(10_000), 250, 468_945, 748_712, marks=pytest.mark.slow),
        (lambda: schemes.grouped(60, 15, 5), 1.5, 2831, 3385),
        (lambda: schemes.decentralized(20, 0.25, 1000, rng=0), 0.5, 3758, 5197),
    ],
)
def test_large_cases_reach_their_reference_in_real_bytes(make, limit, fixed, prototype):
    scheme = make()
    problem = scheme, cell_channel(scheme.users), limit
    library = Library.from_bytes(random_files(*[16 * scheme.descriptors] * scheme.users))
    result = simulate(library, regrouped(*problem))
    assert result.verified and result.qoe >= 0.98 * prototype and solve(*problem).qoe == fixed
    assert result.header_bits / 8 <= 12 * result.qoe or scheme.users < 100


@pytest.mark.parametrize(("caches", "t", "reads"), [(4, 1, 2), (5, 1, 2), (6, 2, 2), (7, 2, 3)])
def test_multi_access_placements_get_their_known_load(caches, t, reads):
    descriptors, users = (list(itertools.combinations(range(caches), n)) for n in (t, reads))
    scheme = ccsim.Scheme([[bool({*d} & {*user}) for user in users] for d in descriptors])
    result = simulate(
        Library.from_bytes(random_files(*[84] * 3)), regrouped(scheme, [1] * len(users))
    )
    assert result.verified and result.qoe == (~scheme.placement).sum()
    assert result.load == pytest.approx(math.comb(caches, t + reads) / math.comb(caches, t))


@given(
    problems(
        any_scheme(5) | st.builds(schemes.shared_caches, st.just([0, 1, 1, 2, 0]), st.just(1))
    ),
    st.data(),
)
def test_with_any_aim_it_is_never_worse_than_solve_and_its_bytes_arrive(problem, data):
    scheme, _, limit = problem
    aim = drawn_aim(data, scheme)
    try:
        fixed = solve(*problem, **aim).objective
    except ValueError:
        fixed = -math.inf
    try:
        plan = regrouped(*problem, **aim)
    except ValueError as error:
        assert "floors" in str(error) and fixed == -math.inf
        return
    assert plan.objective >= fixed and plan.duration <= limit * (1 + 1e-12)
    assert plan.objective == pytest.approx(worth(scheme, plan.qoe_per_user, **aim), abs=1e-8)
    assert (np.array(plan.qoe_per_user) >= aim["floors"]).all()
    demands = data.draw(st.lists(st.integers(0, 2), min_size=scheme.users, max_size=scheme.users))
    delivery = ccsim.Delivery(Library.from_bytes(random_files(90, 90, 90)), scheme, demands)
    delivery.send(plan)
    assert delivery.result().verified and delivery.result().qoe_per_user == plan.qoe_per_user
    assert not (delivery.held & ~scheme.placement & ~lacking(scheme, aim["held"])).any()


def test_floors_that_only_other_groups_meet():
    problem = PAIRS, [10, 1, 1, 10], 0.05
    with pytest.raises(ValueError, match="cannot be met"):
        solve(*problem, floors=[1, 0, 0, 1])
    assert regrouped(*problem, floors=[1, 0, 0, 1]).qoe_per_user == (1, 0, 0, 1)
    with pytest.raises(ValueError, match="were not met .* groups that were tried"):
        regrouped(*problem, floors=1)


def test_the_bound_of_a_utility_counts_what_is_cached():
    plan = regrouped(PAIRS, [10, 1, 1, 10], 0.05, utility=[0, 5, 7])
    assert (plan.objective, plan.upper_bound, plan.proved_optimal) == (24, 24, True)


def test_a_share_is_of_the_time_in_the_schemes_own_groups():
    problem = PAIRS, [10, 1, 1, 10]
    assert regrouped(*problem, "50%").time_limit == solve(*problem, "50%").time_limit == 0.5
    assert regrouped(*problem).duration == 0.55


SHARED = "--snr-db 30,10,10,30 --t 2 --scheme shared-caches:2"


@pytest.mark.parametrize("command", ["plan", "run --frames 1"])
def test_a_proof_says_what_it_covers(command, cli):
    said = cli(f"{command} {SHARED} --time-limit 0.06").stdout
    assert "proved optimal for the scheme's own groups" in said and "--planner regrouped" in said
    said = cli(f"{command} {SHARED} --time-limit 0.06 --planner regrouped").stdout
    assert "QoE 2 " in said and "proved optimal over all groups" in said
    assert "regrouped" not in cli(f"{command} --snr-db 30,10,10,30 --t 2 --time-limit 30%").stdout


@pytest.mark.parametrize("link", ["plain", "datagrams", "qam"])
@pytest.mark.parametrize("command", ["run", "stream --segments 2 --alpha 1"])
def test_it_goes_over_each_link(command, link, cli):
    line = f"{command} {SHARED} --frames 1 --scale 0.2 --planner regrouped --link {link} --json"
    found = json.loads(cli(f"{line} --time-limit 3").stdout)
    assert found["verified"] and found["qoe"] >= 4


def test_a_sweep_has_it_beside_the_fixed_groups(cli):
    grid = "--users 8 --t 2 --scheme shared-caches:4 --time-limit 20% --trials 6 --workers 1"
    cli(f"sweep {grid} --planner time-sharing,regrouped --out a.csv")
    table = pd.read_csv("a.csv")
    qoe = table.pivot(index="trial", columns="planner", values="qoe")
    gain = qoe.regrouped - qoe["time-sharing"]
    assert table.verified.all() and gain.min() >= 0 and gain.max() > 0
    with pytest.warns(UserWarning, match="scheme's own groups"):
        ccsim.plots.rate("a.csv", x="t", out="a.png")


@pytest.mark.parametrize("planner", [solve, regrouped])
def test_with_many_users_floors_leave_no_time_unused_and_a_utility_counts(planner):
    problem = twelve_caches(400), cell_channel(400), 10
    plain, floored = planner(*problem), planner(*problem, floors=1)
    assert min(floored.qoe_per_user) == 1 and floored.duration > 9.9
    assert floored.qoe > 0.75 * plain.qoe
    fair = planner(*problem, utility="log")
    assert fair.objective > np.log(56 + np.array(plain.qoe_per_user)).sum() + 1
    assert np.count_nonzero(fair.qoe_per_user) > np.count_nonzero(plain.qoe_per_user)


@pytest.mark.parametrize("command", ["plan", "run --frames 1"])
def test_floors_that_cannot_be_met_name_the_other_planner(command, cli):
    line = f"{command} {SHARED} --time-limit 0.06 --floors 1,0,0,1"
    assert "own groups, and other groups may" in " ".join(cli(line, code=2).stderr.split())
    assert "QoE 2 " in cli(f"{line} --planner regrouped").stdout
