"""Planning only what is still missing, against brute force."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import ccsim
from ccsim import Schedule, schemes, solve
from tests.cases import DATA, EXAMPLE, FIVE, any_scheme

KINDS = {
    "plain": ("optimal", {}),
    "exhaustive": ("exhaustive", {}),
    "weights": ("optimal", {"weights": [3, 1, 2, 1, 5, 1]}),
    "floors": ("optimal", {"floors": [0, 1, 0, 0, 0, 0]}),
    "utility": ("optimal", {"utility": "log"}),
    "max-min": ("max-min", {}),
    **{name: (name, {}) for name in ("sdt", "pdt", "all-or-nothing")},
    "own": (lambda problem: [0] * len(problem.times), {}),
}


def outcome(scheme, capacities, needs, choices):
    gains, seconds = [0] * scheme.users, 0
    for members, count in zip(needs, choices, strict=True):
        for user in members[:count]:
            gains[user] += 1
        seconds += 1 / (scheme.descriptors * capacities[members[count - 1]]) if count else 0
    return gains, seconds


@pytest.mark.parametrize("kind", KINDS)
@given(scheme=any_scheme(4), seed=st.integers(0, 999), share=st.sampled_from([0, 30, 60, 100]))
def test_every_solver_plans_what_is_missing(kind, tmp_path_factory, scheme, seed, share):
    rng, (solver, options) = np.random.default_rng(seed), KINDS[kind]
    options = {k: v[: scheme.users] if k != "utility" else v for k, v in options.items()}
    capacities = rng.integers(1, 5, scheme.users).tolist()
    held = scheme.placement | (rng.random(scheme.placement.shape) < 0.4)
    needs = [
        sorted((k for k, n in group if not held[n, k]), key=lambda k: (-capacities[k], k))
        for group in scheme.groups
    ]
    assume(math.prod(len(members) + 1 for members in needs) <= 600)
    limit = outcome(scheme, capacities, needs, map(len, needs))[1] * share / 100
    every = itertools.product(*(range(len(members) + 1) for members in needs))
    able = [
        gains
        for gains, seconds in (outcome(scheme, capacities, needs, each) for each in every)
        if seconds <= limit * (1 + 1e-12) and np.all(np.array(gains) >= options.get("floors", 0))
    ]
    if not able:
        with pytest.raises(ValueError, match="floor"):
            solve(scheme, capacities, f"{share}%", solver, held=held, **options)
        return
    schedule = solve(scheme, capacities, f"{share}%", solver, held=held, **options)
    gains, seconds = outcome(scheme, capacities, needs, schedule.choices)
    assert list(schedule.qoe_per_user) == gains and gains in able
    assert (schedule.duration, schedule.time_limit) == pytest.approx((seconds, limit))

    def worth(gains):
        if kind == "utility":
            return np.log1p(held.sum(axis=0) + gains).sum()
        if kind == "max-min":
            return min(np.array(gains)[~held.all(axis=0)], default=0)
        return np.sum(np.multiply(gains, options.get("weights", 1)))

    if solver in ("optimal", "exhaustive", "max-min"):
        assert worth(gains) == pytest.approx(max(map(worth, able)))
    assert schedule.upper_bound >= schedule.objective - 1e-9
    schedule.save(path := tmp_path_factory.getbasetemp() / "held.json")
    loaded = Schedule.load(path)
    assert (loaded, loaded.codewords([0] * scheme.users)) == (
        schedule,
        schedule.codewords([0] * scheme.users),
    )


def half_done():
    held = FIVE.placement.copy()
    held[:5] = True
    return solve(FIVE, EXAMPLE, 10, held=held)


def test_the_frozen_schedule_with_held_opens():
    loaded = Schedule.load(DATA / "v3" / "schedule.json")
    assert loaded == half_done() != solve(FIVE, EXAMPLE, 10)
    with pytest.warns(UserWarning, match="hold more than their caches"):
        assert ccsim.simulate(ccsim.Library.synthetic(5, frames=1), loaded).verified


def test_holding_only_the_cache_changes_nothing(tmp_path):
    schedule = solve(FIVE, EXAMPLE, 10, held=FIVE.placement)
    assert schedule == solve(FIVE, EXAMPLE, 10)
    schedule.save(tmp_path / "a.json")
    assert '"version": 1' in (tmp_path / "a.json").read_text()


@pytest.mark.parametrize("held", [FIVE.placement.T, np.full((10, 5), 2), "all", [[True]]])
def test_a_bad_held_is_refused(held):
    with pytest.raises(ValueError, match="held"):
        solve(FIVE, EXAMPLE, held=held)


def test_with_everything_held_nothing_is_sent():
    schedule = solve(schemes.centralized(3, 1), [1, 1, 1], "50%", held=np.ones((3, 3), bool))
    assert (schedule.qoe, schedule.duration, schedule.codewords()) == (0, 0, [])
