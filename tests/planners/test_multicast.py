import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ccsim
from ccsim import Library, Server, channels, schemes, simulate, solve
from ccsim._delivery.engine import Engine
from ccsim.planners import beamforming, multicast
from ccsim.planners._beamforming.xor_beams import xor_beams
from tests.cases import any_scheme, random_files, with_rows, with_slots

THREE, SIX = (schemes.multi_antenna(*size, "subsets") for size in [(3, 1, 2), (6, 2, 3)])
STAR = [[1, 0], [-0.5, 3**0.5 / 2], [-0.5, -(3**0.5) / 2]]
LIBRARY, GAINS = Library.from_bytes(random_files(*[4000] * 6)), channels.rayleigh_gains(6, 3, rng=0)


@pytest.mark.parametrize("snr_db", [-10, 0, 30])
def test_the_closed_forms_for_three_gains(snr_db):
    snr = 10 ** (snr_db / 10)
    star, same = (1 / multicast(THREE, g, snr_db=snr_db).duration for g in (STAR, [[1, 0]] * 3))
    assert star == pytest.approx(1.5 * math.log2(1 + snr / 2), rel=1e-3)
    assert same == pytest.approx(1.5 * math.log2(1 + 2 * snr / (3 + snr)), rel=1e-3)


def test_zero_forcing_leaks_nothing_and_serves_one_of_users_that_it_cannot_tell_apart():
    with pytest.warns(UserWarning, match="cannot tell some users' channels apart"):
        plan = multicast(THREE, [[1, 0]] * 3, beams="zero-forcing")
    assert plan.qoe_per_user == (2, 0, 0) and simulate(LIBRARY, plan).verified
    for slot in multicast(SIX, GAINS, beams="zero-forcing")._broadcast.slots:
        members = set().union(*(layer.codewords.users[0].tolist() for layer in slot.layers)) - {-1}
        for layer in slot.layers:
            others = list(members - set(layer.codewords.users[0].tolist()))
            assert len(others) == 2 and abs(GAINS[others] @ layer.signal).max() < 1e-9


def test_symmetric_gains_do_not_trap_the_search():
    # No real beam gives all three more than a quarter of the power, and (1, i) gives a half.
    plan = multicast(schemes.centralized(3, 2), STAR)
    assert 1 / plan.duration == pytest.approx(3 * math.log2(1.5), rel=1e-3)


@pytest.mark.parametrize(
    ("snr_db", "published"),
    [(0, (0.667, 0.656)), (10, (2.296, 2.179)), (20, (4.502, 5.010)), (30, (6.805, 8.549))],
)
def test_the_published_means(snr_db, published):
    """In nats, from the repository kalesan/sim-cc-miso-bc."""
    gains = channels.rayleigh_gains(3000, 2, rng=0).reshape(1000, 3, 2) * 10 ** (snr_db / 20)
    pairs = gains[:, [[0, 1], [0, 2], [1, 2]]].reshape(-1, 2, 2)
    alone = xor_beams(pairs, np.ones((2, 1), bool), np.ones((3000, 2), bool), 1, False)[1]
    wants = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1]], bool)
    together = xor_beams(gains, wants, np.ones((1000, 3), bool), 1, False)[1]
    rates = 3 / (1 / alone).reshape(-1, 3).sum(axis=1), 3 * together
    for scheme, each, nats in zip(
        (schemes.centralized(3, 1), THREE), rates, published, strict=True
    ):
        assert 0.95 <= each.mean() * math.log(2) / nats <= 1.10
        assert 1 / multicast(scheme, gains[7]).duration == pytest.approx(each[7], rel=1e-3)


@pytest.mark.filterwarnings("ignore:with one spatial stream")
def test_xors_beat_the_best_beams_for_terms():
    draws = [channels.rayleigh_gains(6, 3, rng=seed) for seed in range(20)]

    def rate(planner, streams):
        scheme = schemes.multi_antenna(6, 2, streams, "subsets")
        return sum(1 / planner(scheme, gains, snr_db=10).duration for gains in draws)

    assert rate(multicast, 2) >= 1.3 * max(rate(beamforming, streams) for streams in (1, 2, 3))


@settings(max_examples=30)
@given(any_scheme(), st.integers(0, 99), st.sampled_from(["0%", "30%", "70%", math.inf]))
def test_one_antenna_gives_the_papers_optimum(scheme, seed, limit):
    gains = channels.rayleigh_gains(scheme.users, 1, rng=seed)
    plan = multicast(scheme, gains, limit, snr_db=5)
    best = solve(scheme, plan.capacities, limit)
    assert plan.codewords() == best.codewords() and plan.proved_optimal
    assert simulate(LIBRARY, plan).verified


@pytest.mark.filterwarnings("ignore:zero forcing cannot")
@settings(max_examples=25)
@given(
    any_scheme(5)
    | st.sampled_from([THREE, *(schemes.multi_antenna(4, t, 2, "subsets") for t in (0, 1))]),
    st.integers(0, 99),
    st.sampled_from(["20%", "60%", math.inf]),
    st.sampled_from(["optimized", "zero-forcing"]),
)
def test_a_plan_arrives_for_any_demands_and_any_gains(scheme, seed, limit, beams):
    random = np.random.default_rng(seed)
    gains = channels.rayleigh_gains(scheme.users, 2 + seed % 5, rng=random)
    gains[0] = [gains[0], 0 * gains[0], gains[-1], 1e4 * gains[0], 1e-6 * gains[0]][seed // 20]
    plan = multicast(scheme, gains, limit, beams=beams, gap_db=seed % 3)
    result = simulate(LIBRARY, plan, random.integers(2, size=scheme.users))
    assert result.verified and result.qoe_per_user == plan.qoe_per_user
    if limit == math.inf and beams == "optimized":
        assert plan.qoe == scheme._tables.missing[gains.any(axis=1)].sum()


def test_parallel_xors_name_their_terms_and_have_the_load_of_the_paper():
    plan = multicast(SIX, GAINS)
    packets = list(Server(LIBRARY, SIX).transmit(plan))
    assert {packet.data[4] for packet in packets} == {2}
    assert len(packets) / SIX.descriptors == pytest.approx(4 / 3)
    assert all(len(terms) == 3 for terms, _ in plan.codewords([0] * 6))


def test_under_a_limit_the_mix_of_slots_is_the_best():
    scheme, gains = schemes.centralized(3, 1), GAINS[:3]
    # Each of the three pairs is served whole, or only its stronger user is.
    options = []
    for pair in itertools.combinations(range(3), 2):
        whole = multicast(schemes.centralized(2, 1), gains[list(pair)]).duration * 2 / 3
        alone = 1 / (3 * math.log2(1 + (abs(gains[list(pair)]) ** 2).sum(axis=1).max()))
        options.append([(0, 0), (1, alone), (2, whole)])
    for limit in np.linspace(0.1, 1, 7) * sum(each[2][1] for each in options) * 0.999:
        mixes = (np.sum(mix, axis=0) for mix in itertools.product(*options))
        assert multicast(scheme, gains, limit).qoe == max(n for n, time in mixes if time <= limit)


def changed(plan, change):
    return with_slots(
        plan,
        (slot._replace(layers=tuple(map(change, slot.layers))) for slot in plan._broadcast.slots),
    )


@pytest.mark.parametrize("scheme", [SIX, schemes.centralized(6, 2)])
def test_a_high_rate_a_wrong_beam_and_another_channel_each_lose_data(scheme):
    plan = multicast(scheme, GAINS, snr_db=10)
    same = changed(plan, lambda layer: layer)
    assert simulate(LIBRARY, same, link=ccsim.LossyLink(plan.capacities, 0)).verified
    for result in (
        simulate(LIBRARY, changed(plan, lambda layer: layer._replace(rate=layer.rate * 1.01))),
        simulate(LIBRARY, changed(plan, lambda layer: layer._replace(signal=layer.signal[::-1]))),
        simulate(LIBRARY, plan, channel=GAINS * 0.98),
        simulate(LIBRARY, plan, link=ccsim.Link(0.99 * np.array(plan.capacities))),
    ):
        assert result.intact and sum(result.lost_per_user) >= len(plan._broadcast.slots)


def test_subtracting_layers_one_by_one_is_not_enough():
    plan = multicast(THREE, STAR, snr_db=10)
    in_turn = with_slots(plan, (slot._replace(is_joint=False) for slot in plan._broadcast.slots))
    assert simulate(LIBRARY, plan).verified and not simulate(LIBRARY, in_turn).qoe


def flip_a_cached_bit(monkeypatch, user, file):
    def with_a_flip(engine, index):
        cache = engine.server.fill_cache(index)
        rows = cache._storage.rows.copy()
        rows[file, :, 0] ^= index == user
        return ccsim.User(with_rows(cache, rows), engine.demands[index])

    monkeypatch.setattr(Engine, "user", with_a_flip)


def test_a_flipped_cache_bit_is_not_verified(monkeypatch):
    flip_a_cached_bit(monkeypatch, user=0, file=1)
    assert not simulate(LIBRARY, multicast(THREE, STAR)).intact


def test_what_it_refuses_and_what_beamforming_advises():
    with pytest.raises(ValueError, match="kind subsets for multicast, but is cyclic"):
        multicast(schemes.multi_antenna(6, 2, 3), GAINS)
    with pytest.raises(ValueError, match="beams must be one of optimized, zero-forcing"):
        multicast(SIX, GAINS, beams="best")
    with pytest.raises(ValueError, match="at least 3 antennas"):
        multicast(SIX, GAINS[:, :2])
    with pytest.raises(ValueError, match="must be smaller for multicast"):
        multicast(schemes.centralized(24, 11), channels.rayleigh_gains(24, 2, rng=0))
    with pytest.raises(ValueError, match="must not be a DatagramLink"):
        simulate(LIBRARY, multicast(THREE, STAR), link=ccsim.DatagramLink([9] * 3, 0))
    with pytest.warns(UserWarning, match="planners.multicast"):
        beamforming(schemes.centralized(3, 1), STAR)


@pytest.mark.parametrize(("gains", "factor"), [(STAR, 1.2), ([[1, 0]] * 3, 1.01)])
def test_what_a_user_does_not_decode_is_noise(gains, factor):
    """In the star that is its own second XOR, and with equal gains the one for the others."""
    plan = multicast(THREE, gains, snr_db=20)
    faster = changed(plan, lambda layer: layer._replace(rate=layer.rate * factor))
    assert simulate(LIBRARY, faster).qoe == 0
