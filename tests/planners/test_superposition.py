"""Superposition: its optimum, its bound, and what the air really carries."""

import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ccsim
from ccsim import channels, schemes
from ccsim.planners import superposition
from tests.cases import with_slots

LIBRARY = ccsim.Library.from_bytes([np.random.default_rng(n).bytes(240) for n in range(5)])
SCHEME = schemes.centralized(5, 2)
SNR_DB = 10 * np.log10(2 ** np.array([10, 5, 10 / 3, 2.5, 2]) - 1)
SCHEMES = {
    "centralized": SCHEME,
    "uncoded": schemes.uncoded(4, 1),
    "yan": schemes.yan(2, 2),
    "decentralized": schemes.decentralized(4, 0.4, 12, rng=1),
    "memory_sharing": schemes.memory_sharing(4, 1.5),
}


def brute_force(scheme, snr, seconds):
    """The best QoE of all loads that fit the capacity region. Users are strongest first."""
    best = {(0,) * len(snr): 0}
    for group in scheme.groups:
        for loads, qoe in list(best.items()):
            for served, user in enumerate(sorted(user for user, _ in group), 1):
                more = (*loads[:user], loads[user] + 1, *loads[user + 1 :])
                best[more] = max(best.get(more, 0), qoe + served)
    bits = np.array(list(best))[:, ::-1].cumsum(axis=1)[:, ::-1] / (scheme.descriptors * seconds)
    powers = (2 ** np.minimum(bits, 900) - 1) @ np.diff(1 / snr, prepend=0)
    return np.array(list(best.values()))[powers <= 1].max()


def with_layer(plan, index, layer):
    (slot,) = plan._broadcast.slots
    layers = (*slot.layers[:index], layer, *slot.layers[index + 1 :])
    return with_slots(plan, [slot._replace(layers=layers)])


def test_full_delivery_has_the_reference_time_and_powers():
    plan = superposition(SCHEME, SNR_DB)
    assert plan.duration == pytest.approx(0.424732957, abs=1e-9)
    powers = sorted(abs(layer.signal[0]) ** 2 for layer in plan._broadcast.layers)
    assert powers == pytest.approx([0.019524, 0.147970, 0.832506], abs=1e-6)
    result = ccsim.simulate(LIBRARY, plan)
    assert (result.verified, result.qoe) == (True, 30)
    assert result.duration == pytest.approx(plan.duration)


@pytest.mark.parametrize(
    ("limit", "qoe", "shared"), [(0.1, 13, 10), (0.2, 20, 17), (0.3, 25, 23), (0.4, 29, 28)]
)
def test_deadlines_give_the_reference_qoe(limit, qoe, shared):
    assert superposition(SCHEME, SNR_DB, limit).qoe == qoe
    assert ccsim.solve(SCHEME, channels.from_snr_db(SNR_DB), limit).qoe == shared


def test_small_plans_match_brute_force_and_the_bound_holds():
    rng, cases, optimal = np.random.default_rng(0), 200, 0
    for case in range(cases):
        users = int(rng.integers(3, 6))
        scheme = schemes.centralized(users, int(rng.integers(0, users - 1)))
        means = 10 ** rng.uniform(0, 3, 1 if case % 2 else users)
        snr = np.sort(rng.exponential(size=users) * means)[::-1]
        plan = superposition(scheme, 10 * np.log10(snr), f"{rng.integers(5, 98)}%")
        best = brute_force(scheme, snr, plan.time_limit)
        assert plan.qoe <= best <= plan.upper_bound
        optimal += plan.qoe == best
    assert optimal >= 0.995 * cases


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("limit", ["15%", "50%"])
def test_large_plans_come_close_to_the_bound(seed, limit):
    snr_db = 10 * np.log10(10 * np.random.default_rng(seed).exponential(size=16))
    plan = superposition(schemes.centralized(16, 4), snr_db, limit)
    assert 0.9995 * plan.upper_bound <= plan.qoe <= plan.upper_bound


@pytest.mark.parametrize("name", SCHEMES)
@settings(max_examples=25)
@given(data=st.data(), gap_db=st.sampled_from([0, 0.5, 3]), limit=st.floats(0, 1.5))
def test_plans_verify_in_time_and_never_lose_to_time_sharing(name, data, gap_db, limit):
    scheme = SCHEMES[name]
    level = st.floats(-10, 40) | st.sampled_from([-math.inf, 10])
    snr_db = data.draw(st.lists(level, min_size=scheme.users, max_size=scheme.users))
    plan = superposition(scheme, snr_db, limit, gap_db=gap_db)
    shared = ccsim.solve(scheme, channels.from_snr_db(snr_db, gap_db=gap_db), limit)
    assert shared.qoe <= plan.qoe <= plan.upper_bound
    result = ccsim.simulate(LIBRARY, plan)
    assert result.verified
    assert result.qoe_per_user == plan.qoe_per_user
    assert result.duration <= limit * (1 + 1e-9)


def test_silent_users_get_nothing_and_cost_the_others_nothing():
    plan = superposition(SCHEME, [20, -math.inf, 10, -math.inf, 0])
    assert ccsim.simulate(LIBRARY, plan).qoe_per_user == (6, 0, 6, 0, 6)
    nobody = superposition(SCHEME, -math.inf, 1)
    assert (nobody.qoe, nobody.duration, nobody.upper_bound) == (0, 0, 0)


@pytest.mark.parametrize("limit", [0.1, 0.2, math.inf])
def test_equal_snrs_gain_nothing(limit):
    plan = superposition(SCHEME, 10, limit)
    shared = ccsim.solve(SCHEME, channels.from_snr_db([10] * 5), limit)
    assert plan.qoe == plan.upper_bound == shared.qoe
    assert plan.duration == pytest.approx(shared.duration)


@pytest.mark.parametrize("index", range(3))
def test_a_rate_one_percent_too_high_loses_data(index):
    plan = superposition(SCHEME, SNR_DB)
    layer = plan._broadcast.layers[index]
    assert ccsim.simulate(LIBRARY, with_layer(plan, index, layer)).verified
    hasty = with_layer(plan, index, layer._replace(rate=1.01 * layer.rate))
    result = ccsim.simulate(LIBRARY, hasty)
    assert result.intact
    assert result.qoe < plan.qoe


def test_a_worse_channel_loses_data_but_gives_no_wrong_bit():
    plan = superposition(SCHEME, SNR_DB)
    assert ccsim.simulate(LIBRARY, plan, channel=SNR_DB + 0.1).verified
    result = ccsim.simulate(LIBRARY, plan, channel=SNR_DB - 0.1)
    assert (result.verified, result.intact) == (False, True)
    assert result.qoe_per_user[:2] == (6, 6)  # These two have SNR to spare.
    assert all(result.lost_per_user[2:])


def test_a_gap_turns_the_gain_into_a_loss_so_the_plan_shares_time():
    scheme, snr_db = schemes.uncoded(2, 0), [20, 15]

    def superposed_power(seconds, gap_db):
        sinr = 10 ** (gap_db / 10) * (2 ** (1 / seconds) - 1)
        strong = sinr / 100
        return strong + sinr * (10**-1.5 + strong)

    def shared_seconds(gap_db):
        return ccsim.solve(scheme, channels.from_snr_db(snr_db, gap_db=gap_db)).duration

    for gap_db in (0, 2):
        seconds = superposition(scheme, snr_db, gap_db=gap_db).duration
        assert seconds < shared_seconds(gap_db)
        assert superposed_power(seconds, gap_db) == pytest.approx(1)
    assert superposed_power(shared_seconds(6), 6) > 1
    assert superposition(scheme, snr_db, gap_db=6).duration == pytest.approx(shared_seconds(6))


def test_an_oversized_scheme_is_refused_before_the_search_takes_memory():
    scheme = schemes.uncoded(201, 0)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"at most .* 200 users for superposition"):
            superposition(scheme, np.linspace(0, 30, 201), "50%")
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


def test_a_multi_antenna_scheme_is_sent_to_its_planner():
    with pytest.raises(ValueError, match="beamforming"):
        superposition(schemes.multi_antenna(4, 1, 2), 10)


@pytest.mark.parametrize(
    "rates",
    [
        lambda db, **gap: channels.from_snr_db([db, db - 5], **gap),
        lambda db, **gap: channels.from_gains([1, 0.5j], db, **gap),
        lambda db, **gap: channels.rayleigh(3, db, rng=1, **gap),
        lambda db, **gap: channels.fading(3, 4, db, rng=1, **gap).rates,
    ],
)
def test_a_gap_on_a_plain_channel_is_so_much_less_snr(rates):
    np.testing.assert_allclose(rates(13, gap_db=3), rates(10))
    for bad in (-1, math.nan):
        with pytest.raises(ValueError, match="gap_db"):
            rates(10, gap_db=bad)
