import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccsim
from ccsim import schemes, solve
from ccsim._scheduling import programme
from tests.cases import EXAMPLE, FIVE, arrays, problems, subset_schemes
from tests.oracles import Plain

tiny = problems(subset_schemes(schemes.centralized, 4) | st.builds(schemes.from_pda, arrays(3)))


def outcomes(problem, floors):
    """The (per-user QoE, duration) of every selection that meets the floors."""
    plain = Plain(*problem)
    found = [(plain.per_user(choices), plain.duration(choices)) for choices in plain.selections()]
    return [(qoe, time) for qoe, time in found if all(np.greater_equal(qoe, floors))], plain.budget


@pytest.mark.parametrize("solver", ["optimal", "exhaustive"])
@given(problem=tiny, data=st.data())
def test_weights_and_floors_equal_brute_force(solver, problem, data):
    def each(values):
        return st.lists(
            st.sampled_from(values), min_size=problem[0].users, max_size=problem[0].users
        )

    weights, floors = (
        data.draw(each([1, 0, 2, 0.3, 7]).filter(any)),
        data.draw(each([0, 0, 0, 1, 2])),
    )
    allowed, budget = outcomes(problem, floors)
    fitting = [(round(np.dot(qoe, weights), 9), -time) for qoe, time in allowed if time <= budget]
    if fitting:
        schedule = solve(*problem, solver, weights=weights, floors=floors)
        assert schedule.duration <= budget
        assert all(np.greater_equal(schedule.qoe_per_user, floors))
        assert schedule.objective <= max(fitting)[0] + 1e-9 <= schedule.upper_bound + 2e-9
        if max(problem[1]) < 1000 * min(c for c in [*problem[1], 1e9] if c):
            assert schedule.proved_optimal
            assert schedule.duration == pytest.approx(-max(fitting)[1])
        return
    with pytest.raises(ValueError, match="floors") as error:
        solve(*problem, solver, weights=weights, floors=floors)
    if allowed:
        needed = float(re.search(r"(?:is|:) (\S+) s", str(error.value))[1])
        least = re.search(r"no less than (\S+) s", str(error.value))
        true = min(time for _, time in allowed)
        assert (float(least[1]) if least else needed) * (1 - 1e-5) <= true <= needed * (1 + 1e-9)
        assert solve(*problem[:2], needed, solver, floors=floors).qoe >= sum(floors)


@given(tiny)
def test_max_min_raises_the_worst_user_and_then_the_sum(problem):
    allowed, budget = outcomes(problem, 0)
    reachable = np.max([qoe for qoe, _ in allowed], axis=0) > 0

    def score(qoe):
        return min(np.array(qoe)[reachable], default=0), sum(qoe)

    schedule, best = solve(*problem, "max-min"), max(score(q) for q, t in allowed if t <= budget)
    assert schedule.duration <= budget
    lacking = ~problem[0].placement.all(axis=0)
    worst = best[0] if reachable[lacking].all() else 0
    assert schedule.objective <= worst <= schedule.upper_bound
    if max(problem[1]) < 1000 * min(c for c in [*problem[1], 1e9] if c):
        assert score(schedule.qoe_per_user) == best
        assert schedule.proved_optimal


def test_max_min_serves_the_users_that_the_paper_leaves_out():
    schedule = solve(FIVE, EXAMPLE, 10, "max-min")
    assert min(schedule.qoe_per_user) == schedule.objective == schedule.upper_bound == 1


def test_an_impossible_floor_gives_the_least_time():
    with pytest.raises(ValueError, match="the least time that would do is 45 s"):
        solve(FIVE, EXAMPLE, 10, floors=[6] * 5)
    with pytest.raises(ValueError, match=r"floors\[1\] must be at most 6"):
        solve(FIVE, EXAMPLE, 10, floors=[0, 7, 0, 0, 0])


def test_an_answer_within_highs_tolerance_but_past_ours_is_not_used():
    schedule = solve(schemes.centralized(2, 0), [1, 1], 2 - 2e-10, weights=[1, 2])
    assert schedule.qoe_per_user == (0, 1)
    assert schedule.upper_bound >= 2


@pytest.mark.parametrize("seed", range(4))
def test_searching_a_core_keeps_an_honest_bound(seed, monkeypatch):
    scheme, rng = schemes.centralized(8, 3), np.random.default_rng(seed)
    problem = scheme, ccsim.channels.rayleigh(8, 10, rng=rng), 0.3
    options = {"weights": rng.uniform(0.5, 2, 8)}
    exact, fairest = solve(*problem, **options), solve(*problem, "max-min")
    assert exact.proved_optimal
    monkeypatch.setattr(programme, "_CORE_GROUPS", 6)
    for rough, best in ((solve(*problem, **options), exact), (solve(*problem, "max-min"), fairest)):
        assert 0.8 * best.objective - 1 <= rough.objective <= best.objective + 1e-9
        assert best.objective <= rough.upper_bound + 1e-9
        assert rough.duration <= 0.3 * (1 + 1e-12)


@pytest.mark.parametrize("solver", ["sdt", "pdt", "all-or-nothing"])
@pytest.mark.parametrize("option", ["weights", "floors"])
def test_an_option_that_a_solver_cannot_honour_is_an_error(solver, option):
    with pytest.raises(ValueError, match=f"'{solver}' cannot honour {option}"):
        solve(FIVE, EXAMPLE, 10, solver, **{option: [1, 1, 1, 1, 2]})


@pytest.mark.parametrize("heavy", [1e4, 1e7, 1e9, 1e12, 1e30])
@pytest.mark.parametrize("limit", [4, 9, 13])
def test_weights_too_small_for_highs_keep_an_honest_bound(heavy, limit):
    problem, weights = (FIVE, [*EXAMPLE[:4], 1e-3], limit), [1, 1, 5, 9, heavy]
    found, best = (solve(*problem, name, weights=weights) for name in ("optimal", "exhaustive"))
    assert found.objective <= best.objective <= found.upper_bound


@pytest.mark.parametrize(
    ("t", "capacities", "limit", "options", "best"),
    [
        (1, ccsim.channels.from_snr_db([7, -60, 30]), 231_050, {"solver": "max-min"}, 1),
        (1, [5e-5, 1e-5, 1e5], 35_100, {"weights": [2, 4, 5]}, 16),
        (0, [10_000, 4e-4, 4000, 1e-4], 12_500, {"weights": [4, 1, 2, 3]}, 9),
        (2, [1e-3, 1e5, 9e-3, 1e-5], 16_666.7, {"floors": [1] * 4}, 6),
        (1, [1e-6, 1e6, 8e4, 2e-5], 500_000, {"floors": [2, 1, 0, 0]}, 5),
    ],
)
def test_very_uneven_channels_get_no_false_proof(t, capacities, limit, options, best):
    schedule = solve(schemes.centralized(len(capacities), t), capacities, limit, **options)
    assert schedule.objective == best <= schedule.upper_bound
