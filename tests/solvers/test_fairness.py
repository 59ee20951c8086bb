"""Weights, floors, utilities and max-min, against brute force."""

import json
import math
import re
import sys
from contextlib import ExitStack, contextmanager
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccsim
from ccsim import Schedule, schemes, solve
from ccsim._solvers import fair, weighted
from ccsim._solvers.prices import core, master, search
from tests.cases import DATA, EXAMPLE, FIVE, arrays, example, problems, subset_schemes
from tests.oracles import Plain

tiny = problems(subset_schemes(schemes.centralized, 4) | st.builds(schemes.from_pda, arrays(3)))
STAIRS = [0, 0, 0, 0, 30, 30, 30, 36, 36, 36, 40]
# Small cases are listed. The other ways make them take the paths of larger ones.
WAYS = "listing", "prices", "core"


@contextmanager
def by(way):
    with ExitStack() as patches:
        if way != "listing":
            patches.enter_context(mock.patch.multiple(fair, _FEW_VECTORS=0, _MANY_VECTORS=0))
            patches.enter_context(mock.patch.object(search, "_WORK", 3e7))
        if way == "core":
            patches.enter_context(
                mock.patch.multiple(
                    search, SINGLE_GROUPS=0, _BLOCKS=2, _LARGE_WORK=3e6, _CORE_WORK=3e6
                )
            )
            patches.enter_context(
                mock.patch.multiple(core, _MIXED_GROUPS=1, _NEAR_TIES=20, _BLOCKS=4)
            )
        yield


def is_even(capacities):
    return max(capacities) < 1000 * min(c for c in [*capacities, 1e9] if c)


def outcomes(problem, floors):
    """The (per-user QoE, duration) of every selection that meets the floors."""
    plain = Plain(*problem)
    found = [(plain.per_user(choices), plain.duration(choices)) for choices in plain.selections()]
    return [(qoe, time) for qoe, time in found if all(np.greater_equal(qoe, floors))], plain.budget


def drawn_preferences(data, scheme):
    def each(values, size=scheme.users):
        return st.lists(st.sampled_from(values), min_size=size, max_size=size)

    table = each([0, 0, 1, 0.37, 5], scheme.descriptors + 1).map(lambda s: np.cumsum(s) - 3)
    return {
        "weights": data.draw(each([1, 0, 2, 0.3, 7, math.pi, 1e-6, 1e6]).filter(any)),
        "floors": data.draw(each([0, 0, 0, 0, 1, 2])),
        "utility": data.draw(
            st.sampled_from([None, "log"]) | table | st.tuples(*[table] * scheme.users)
        ),
    }


def worth(scheme, qoe, weights, floors, utility):
    held = scheme.placement.sum(axis=0) + qoe
    if utility is None or isinstance(utility, str):
        return np.dot(weights, qoe if utility is None else np.log(1 + held))
    rows = np.broadcast_to(utility, (scheme.users, scheme.descriptors + 1))
    return np.dot(weights, rows[range(scheme.users), held])


@pytest.mark.parametrize(
    ("solver", "way"), [("exhaustive", "listing"), *(("optimal", w) for w in WAYS)]
)
@given(problem=tiny, data=st.data())
def test_weights_floors_and_utilities_equal_brute_force(solver, way, problem, data):
    options = drawn_preferences(data, problem[0])
    allowed, budget = outcomes(problem, options["floors"])
    fitting = [(worth(problem[0], qoe, **options), time) for qoe, time in allowed if time <= budget]
    try:
        with by(way):
            schedule = solve(*problem, solver, **options)
    except ValueError as error:
        message = str(error)
        assert not fitting or (way != "listing" and "were not" in message)
        if allowed:
            needed = float(re.search(r"(?:is|:) (\S+) s", message)[1])
            least, true = re.search(r"less than (\S+) s", message), min(t for _, t in allowed)
            assert (
                (float(least[1]) if least else needed) * (1 - 1e-5) <= true <= needed * (1 + 1e-9)
            )
            assert way != "listing" or not least
        return
    best = max(fitting)[0]
    margin = 2e-9 * abs(best) + 1e-9
    assert schedule.duration <= budget and all(
        np.greater_equal(schedule.qoe_per_user, options["floors"])
    )
    assert schedule.objective == pytest.approx(
        worth(problem[0], schedule.qoe_per_user, **options), abs=1e-8
    )
    assert schedule.objective - margin <= best <= schedule.upper_bound + margin
    if way == "listing":
        assert schedule.proved_optimal
        assert schedule.duration <= min(time for value, time in fitting if value == best) * (
            1 + 1e-9
        )


@pytest.mark.parametrize("way", WAYS)
@given(problem=tiny)
def test_max_min_raises_the_worst_user_and_then_the_sum(way, problem):
    allowed, budget = outcomes(problem, 0)
    reachable = np.max([qoe for qoe, _ in allowed], axis=0) > 0

    def score(qoe):
        return min(np.array(qoe)[reachable], default=0), sum(qoe)

    with by(way):
        schedule = solve(*problem, "max-min")
    best = max(score(qoe) for qoe, time in allowed if time <= budget)
    worst = best[0] if reachable[~problem[0].placement.all(axis=0)].all() else 0
    assert schedule.duration <= budget
    assert schedule.objective <= worst <= schedule.upper_bound
    if way == "listing" or (way == "prices" and is_even(problem[1])):
        assert (score(schedule.qoe_per_user), schedule.proved_optimal) == (best, True)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("more", [{}, {"floors": 1}, {"utility": "log"}, {"utility": STAIRS}])
def test_prices_prove_what_listing_finds(more, seed):
    rng = np.random.default_rng(seed)
    options = {"weights": rng.uniform(0.5, 2, 5), **more}
    problem = FIVE, ccsim.channels.rayleigh(5, 10, rng=rng), f"{20 + 10 * seed}%"
    with mock.patch.multiple(fair, _FEW_VECTORS=0, _MANY_VECTORS=0):
        priced = solve(*problem, **options)
    assert priced.proved_optimal
    assert priced.objective == pytest.approx(solve(*problem, **options).objective, rel=1e-9)


@given(problems(), st.data())
def test_weights_alone_equal_a_plain_programme_and_need_no_extra(problem, data):
    users, plain = problem[0].users, Plain(*problem)
    weights = data.draw(st.lists(st.integers(0, 9), min_size=users, max_size=users).filter(any))
    least = {0: 0.0}
    for members, times in zip(plain.members, plain.times, strict=True):
        earlier, least = least, {}
        for (gain, spent), (j, time) in product(earlier.items(), enumerate(times)):
            total = gain + sum(weights[k] for k in members[:j])
            least[total] = min(least.get(total, math.inf), spent + time)
    best = max(gain for gain, spent in least.items() if spent <= plain.budget)
    with by("prices"), mock.patch.dict(sys.modules, highspy=None):
        for factor in (1, 0.1):
            schedule = solve(*problem, weights=np.multiply(weights, factor))
            assert (schedule.objective, schedule.proved_optimal) == (
                pytest.approx(best * factor),
                True,
            )


@pytest.mark.slow
def test_a_search_that_is_cut_short_keeps_an_honest_bound(monkeypatch):
    problem = schemes.centralized(10, 3), ccsim.channels.rayleigh(10, 10, rng=1), "15%"
    weights = np.random.default_rng(1).uniform(0.5, 2, 10)
    for options in ({"weights": weights}, {"weights": weights, "floors": 6}):
        best = solve(*problem, **options)
        with monkeypatch.context() as patch:
            patch.setattr(weighted, "_MOST_WORK", 0)
            patch.setattr(search, "_WORK", 0)
            rough = solve(*problem, **options)
        assert best.proved_optimal and not rough.proved_optimal
        assert rough.objective <= best.objective < rough.upper_bound < 1.01 * best.objective


def test_no_answer_of_highs_is_taken_on_trust(monkeypatch):
    problem, honest = (
        (schemes.centralized(8, 3), range(1, 9), "30%", "max-min"),
        master.Master.solve,
    )
    best, rng = solve(*problem).objective, np.random.default_rng(0)

    def lying(self):
        mix = honest(self)
        wrong = mix.prices._replace(descriptor=mix.prices.descriptor * rng.uniform(0, 2, 8))
        return mix._replace(worth=mix.worth - 5, prices=wrong)

    monkeypatch.setattr(master.Master, "solve", lying)
    monkeypatch.setattr(search, "_WORK", 1e6)
    schedule = solve(*problem)
    assert schedule.objective <= best <= schedule.upper_bound


@pytest.mark.parametrize(
    ("scheme", "options", "gap"),
    [
        (schemes.centralized(16, 7), {"solver": "max-min"}, 0),
        (schemes.centralized(14, 6), {"utility": "log"}, 1e-5),
        (schemes.centralized(14, 6), {"floors": 100}, 0),
        (schemes.centralized(13, 4), {"utility": np.arange(716) // 250}, 0),
        (schemes.centralized(60, 1), {"solver": "max-min"}, 0),
        (schemes.grouped(60, 20, 10), {"solver": "max-min"}, 0),
        (schemes.decentralized(8, 0.3, 600, rng=0), {"utility": "log"}, 1e-4),
    ],
)
def test_larger_schemes_come_close_to_their_bounds(scheme, options, gap):
    schedule = solve(scheme, ccsim.channels.rayleigh(scheme.users, 10, rng=3), "30%", **options)
    assert schedule.duration <= schedule.time_limit * (1 + 1e-12)
    assert 0 < schedule.objective <= schedule.upper_bound <= schedule.objective * (1 + gap)


@pytest.mark.parametrize(
    ("t", "capacities", "limit", "options", "best"),
    [
        (1, ccsim.channels.from_snr_db([7, -60, 30]), "50%", {"solver": "max-min"}, 1),
        (1, [5e-5, 1e-5, 1e5], 35_100, {"weights": [2, 4, 5]}, 16),
        (0, [10_000, 4e-4, 4000, 1e-4], 12_500, {"weights": [4, 1, 2, 3]}, 9),
        (2, [1e-3, 1e5, 9e-3, 1e-5], 16_666.7, {"floors": [1] * 4}, 6),
        (1, [1e-6, 1e6, 8e4, 2e-5], 500_000, {"floors": [2, 1, 0, 0]}, 6),
        (0, [1, 1], 2 - 2e-10, {"weights": [1, 2], "floors": [1, 0]}, 1),
        (1, [1e100, 1e-100, 1], 1, {"weights": [1e-100, 1e100, 1]}, 2),
    ],
)
@pytest.mark.parametrize("way", WAYS[:2])
def test_very_uneven_channels_get_the_true_optimum(t, capacities, limit, options, best, way):
    with by(way):
        schedule = solve(schemes.centralized(len(capacities), t), capacities, limit, **options)
    assert schedule.objective == best <= schedule.upper_bound
    assert schedule.proved_optimal or way != "listing"
    if "solver" not in options:
        assert solve(schedule.scheme, capacities, limit, "exhaustive", **options).objective == best


def test_an_impossible_floor_gives_the_least_time():
    with pytest.raises(ValueError, match="cannot be met.*the least time that would do is 45 s"):
        solve(FIVE, EXAMPLE, 10, floors=[6] * 5)
    with pytest.raises(ValueError, match=r"floors\[1\] must be at most 6"):
        solve(FIVE, EXAMPLE, 10, floors=[0, 7, 0, 0, 0])
    with pytest.raises(ValueError, match="cannot be met.*the least time that would do is 1.75 s"):
        solve(schemes.centralized(10, 3), [1] * 10, 1, floors=84)


@pytest.mark.parametrize("solver", ["sdt", "pdt"])
@given(problem=problems(), data=st.data())
def test_the_greedy_rules_rank_moves_by_time_over_weight(solver, problem, data):
    each = st.sampled_from([1, 0, 2, 0.3, 50, math.pi, 1e-6, 1e17])
    weights = data.draw(st.tuples(*[each] * problem[0].users).filter(lambda w: len(set(w)) > 1))
    schedule = solve(*problem, solver, weights=weights)
    assert schedule.choices.tolist() == getattr(Plain(*problem, weights), solver)()


@pytest.mark.parametrize("solver", ["sdt", "pdt"])
@given(problem=problems(), weight=st.sampled_from([1, 3, 0.7, 1e-9]))
def test_equal_weights_change_no_greedy_choice(solver, problem, weight):
    weighted = solve(*problem, solver, weights=weight)
    assert weighted.choices.tolist() == solve(*problem, solver).choices.tolist()


def test_a_weighted_greedy_rule_is_held_against_the_weighted_optimum():
    problem, weights = (schemes.centralized(3, 1), [3, 2, 1], 0.4), [1, 1, 50]
    assert solve(*problem, "pdt").qoe_per_user == (2, 1, 0)
    greedy = solve(*problem, "pdt", weights=weights)
    assert (greedy.qoe_per_user, greedy.objective, greedy.upper_bound) == ((1, 0, 1), 51, 51)
    assert solve(FIVE, EXAMPLE, 20, "sdt", weights=[1, 2, 3, 4, 5]).upper_bound == 43


@pytest.mark.parametrize(
    ("solver", "option"), [("sdt", "floors"), ("pdt", "floors"), ("all-or-nothing", "weights")]
)
def test_an_option_that_a_solver_cannot_honour_is_an_error(solver, option):
    with pytest.raises(ValueError, match=f"'{solver}' cannot honour {option}"):
        solve(FIVE, EXAMPLE, 10, solver, **{option: [1, 1, 1, 1, 2]})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"utility": STAIRS[:-1]}, "must have 11 values"),
        ({"utility": [*STAIRS[:-1], 35]}, "never fall.*36 to 35 at 10"),
        ({"utility": [*STAIRS[:-1], math.inf]}, "utility must be between"),
        ({"utility": "log", "solver": "max-min"}, "use 'optimal' or 'exhaustive'"),
    ],
)
def test_a_bad_utility_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        solve(FIVE, EXAMPLE, 10, **options)


def test_a_utility_is_saved_and_loaded(folder):
    for utility in ("log", STAIRS, [STAIRS, *[range(11)] * 4]):
        schedule = solve(FIVE, EXAMPLE, 10, utility=utility, weights=[1, 1, 2, 1, 1])
        schedule.save("a.json")
        loaded = Schedule.load("a.json")
        assert (loaded, loaded.objective, loaded.proved_optimal) == (
            schedule,
            schedule.objective,
            True,
        )
    assert Schedule.load(DATA / "v2" / "schedule.json") == solve(FIVE, EXAMPLE, 10, utility=STAIRS)
    solve(FIVE, EXAMPLE, 10).save("a.json")
    assert json.loads(Path("a.json").read_text())["version"] == 1


def test_utilities_work_in_streams_sweeps_and_commands(cli):
    table, channel = ",".join(map(str, STAIRS)), "--t 2 --capacities 1/10,1/20,1/30,1/40,1/50"
    best = solve(FIVE, EXAMPLE, 12, "exhaustive", utility=STAIRS)
    assert best.qoe_per_user != solve(FIVE, EXAMPLE, 12).qoe_per_user
    for command in ("plan", "run --frames 1", "stream --segments 1 --scale 0.1"):
        for text in (table, ";".join([table] * 5)):
            done = cli(f"{command} {channel} --time-limit 12 --utility {text} --json")
            assert (
                worth(FIVE, json.loads(done.stdout)["qoe_per_user"], [1] * 5, 0, STAIRS)
                == best.objective
            )
    line = "sweep --users 5 --t 2 --time-limit 30% --trials 9 --workers 1 --out a.csv --utility"
    cli(line, f"none;log;{table}")
    means = pd.read_csv("a.csv").fillna({"utility": "none"}).groupby("utility").qoe.mean()
    assert len(means) == 3 and means["none"] == means.max() > means.min()


def test_a_segment_whose_floors_cannot_be_met_goes_without():
    with pytest.warns(UserWarning, match="not met in 1 of 2 segments"):
        result = ccsim.stream(
            example()[0], FIVE, [EXAMPLE, [*EXAMPLE[:4], 0]], time_limit=10, floors=1
        )
    assert result.delivered.min(axis=1).tolist() == [1, 0] and result.verified


def test_times_that_are_multiples_of_one_step_keep_their_proof():
    capacities = 1 / np.array([4, 3, 2, 2, 4, 3, 1, 4, 4, 1])
    weights = np.sqrt([0.4, 3.2, 3, 0.5, 1.7, 0.8, 1.5, 1.8, 0.44, 3.3])
    scheme = schemes.centralized(10, 3)
    assert solve(scheme, capacities, 291.55 / 120, weights=weights, floors=14).proved_optimal
