"""Planning each interval by prices, against the bound of a server that knows the future."""

import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccsim
from ccsim import Delivery, Library, channels, schemes, solve
from ccsim.planners import Opportunistic
from tests.cases import any_scheme, problems, random_files
from tests.cases import channels as any_channel
from tests.oracles import clairvoyant_bound

LIBRARY = Library.from_bytes(random_files(*[3520] * 3))
pytestmark = pytest.mark.filterwarnings("ignore:descriptors=", "ignore:.*pure padding")
# Users, t, parts, whether their means are equal, intervals and the limit.
SETTINGS = [
    (8, 2, 32, False, 20, 0.64),
    (8, 2, 32, False, 100, 0.64),
    (8, 2, 32, True, 100, 0.279),
    (6, 2, 96, False, 50, 0.452),
    (12, 3, 4, False, 30, 0.751),
]


def refined(users, t, parts):
    return schemes.refined(schemes.centralized(users, t), parts)


def run(scheme, limit, trace, planner=None, **options):
    result = Delivery(LIBRARY, scheme, time_limit=limit, trace=trace, **options).run(planner)
    assert result.verified
    return result


def draws(users, is_equal, intervals, seed):
    """A trace, and other draws for its forecast."""
    snr_db = 10 if is_equal else np.linspace(0, 20, users)
    return [
        channels.fading(users, rows, snr_db, correlation=0, rng=seed + offset)
        for rows, offset in ((intervals, 0), (128, 100))
    ]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("users", "parts", "limit", "rows", "myopic", "best"),
    [
        (2, 6, 0.5, [[3, 1]] * 3, 10, 12),
        (4, 16, 16, [*itertools.product([0, 1 / 64], repeat=4)], 26, 26),
    ],
)
def test_the_oracles(users, parts, limit, rows, myopic, best):
    problem = refined(users, 1, parts), limit, rows
    assert (run(*problem).qoe, run(*problem, Opportunistic(rows)).qoe) == (myopic, best)
    assert clairvoyant_bound(users, 1, parts, rows, limit / len(rows)) == pytest.approx(best)


@given(problems(any_scheme(5) | st.builds(refined, st.just(3), st.just(1), st.integers(2, 4))))
def test_one_interval_gives_the_qoe_of_solve(problem):
    scheme, capacities, limit = problem
    planner = Opportunistic([[1] * scheme.users])
    assert run(scheme, limit, capacities, planner).qoe == solve(*problem).qoe


@pytest.mark.slow
@pytest.mark.parametrize(("users", "t", "parts", "is_equal", "intervals", "limit"), SETTINGS)
def test_it_comes_close_to_the_bound(users, t, parts, is_equal, intervals, limit):
    shares = []
    for seed in range(5):
        trace, forecast = draws(users, is_equal, intervals, seed)
        qoe = run(refined(users, t, parts), limit, trace, Opportunistic(forecast)).qoe
        shares.append(qoe / clairvoyant_bound(users, t, parts, trace.rates, limit / intervals))
    assert np.mean(shares) >= (0.94 if is_equal else 0.95) and max(shares) <= 1


def test_alpha_lifts_the_worst_user_for_little_of_the_mean():
    found = []
    for seed, alpha in itertools.product(range(3), (0, 4)):
        trace, forecast = draws(8, False, 100, seed)
        result = run(refined(8, 2, 32), 0.64, trace, Opportunistic(forecast, alpha=alpha))
        found.append([min(result.qoe_per_user), result.qoe])
    worst, mean = np.mean(found[1::2], axis=0) / np.mean(found[::2], axis=0)
    assert worst >= 1.7 and mean > 0.9


def test_it_beats_the_myopic_loop_by_name_too_and_weights_steer_it():
    trace, forecast = draws(4, False, 40, 0)
    problem = refined(4, 1, 128), 0.6, trace
    plain = run(*problem, Opportunistic(forecast))
    assert min(plain.qoe, run(*problem, "opportunistic").qoe) > 1.04 * run(*problem).qoe
    weighted = run(*problem, Opportunistic(forecast, weights=[20, 1, 1, 1]))
    assert weighted.qoe_per_user[0] > 1.15 * plain.qoe_per_user[0]


@pytest.mark.parametrize("is_named", [True, False])
def test_it_never_sees_the_future_and_keeps_nothing_between_deliveries(is_named):
    trace, forecast = draws(4, False, 20, 0)
    planner = "opportunistic" if is_named else Opportunistic(forecast)
    sent = []

    class Recording(ccsim.Link):
        def send(self, packet):
            sent[-1].append(packet.data)
            return super().send(packet)

    for later in (trace.rates[10:], 0 * trace.rates[10:]):
        sent.append([])
        rows = np.vstack([trace.rates[:10], later])
        Delivery(LIBRARY, refined(4, 1, 64), time_limit=0.6, trace=rows).run(
            planner, Recording([99] * 4)
        )
    assert 10 <= len(sent[1]) < len(sent[0]) and sent[0][: len(sent[1])] == sent[1]


@pytest.mark.filterwarnings("ignore:descriptors are too long")
@given(
    any_scheme(5), st.sampled_from([0, 1, 100]), st.sampled_from([0, 0.7, 30, np.inf]), st.data()
)
def test_any_scheme_and_channel_end_verified(scheme, alpha, limit, data):
    rows, forecast = (
        data.draw(st.lists(any_channel(scheme.users), min_size=1, max_size=4)) for _ in "ab"
    )
    weights = [1, 0, 1e-9, 5, 1, 1, 1, 1, 1][: scheme.users]
    planner = Opportunistic(forecast, alpha=alpha, weights=weights)
    result = run(scheme, limit, rows, planner, interval=data.draw(st.sampled_from([0.3, 5])))
    if limit == np.inf and all(rows[-1]):
        assert result.qoe_per_user[0] == (~scheme.placement[:, 0]).sum()


def test_long_descriptors_get_the_name_of_a_scheme_that_would_do():
    trace, forecast = draws(4, True, 20, 0)
    with pytest.warns(
        UserWarning, match=r"refined\(scheme, (\d+)\), or --scheme refined:\1"
    ) as got:
        coarse = run(refined(4, 1, 1), 0.3, trace, Opportunistic(forecast))
    parts = int(str(got[0].message).rpartition(":")[2])
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*pure padding")
        assert run(refined(4, 1, parts), 0.3, trace, Opportunistic(forecast)).qoe > coarse.qoe == 0


def test_a_forecast_in_bits_is_converted():
    scheme, (trace, forecast) = refined(4, 1, 44), draws(4, False, 20, 1)
    in_bits = [channels.Trace(each.rates * 8 * 3520, "bit/s") for each in (trace, forecast)]
    plain = run(scheme, 0.6, trace, Opportunistic(forecast))
    assert run(scheme, 0.6, in_bits[0], Opportunistic(in_bits[1])).qoe == plain.qoe


def test_a_forecast_for_other_users_is_refused():
    with pytest.raises(ValueError, match="forecast must have the scheme's 4 users, not 2"):
        run(refined(4, 1, 2), 1, [1] * 4, Opportunistic([[1, 1]]))


def test_a_huge_alpha_is_no_less_fair_than_a_large_one():
    trace, forecast = draws(4, False, 40, 0)
    large, huge = (
        run(refined(4, 1, 128), 0.6, trace, Opportunistic(forecast, alpha=a)) for a in (8, 100)
    )
    assert min(huge.qoe_per_user) >= 0.97 * min(large.qoe_per_user)
