"""Beams, the plans made of them, and the air that carries them."""

import itertools
import math

import numpy as np
import pytest

import ccsim
from ccsim._solvers.arguments import checked_aim
from ccsim._solvers.listed import best_listed
from ccsim._solvers.time_table import ListedTimes
from ccsim.channels import rayleigh_gains
from ccsim.planners import beamforming
from ccsim.planners._beamforming.beams import max_min_beams
from ccsim.planners._slots import Slot
from ccsim.schemes import centralized, from_pda, multi_antenna
from tests.cases import with_slots

SCHEME, GAINS = multi_antenna(5, 1, 2), 3 * rayleigh_gains(5, 3, rng=1)


def deliver(plan, **options):
    library = ccsim.Library.synthetic(files=plan.scheme.users)
    return ccsim.simulate(library, plan, quality=False, **options)


def with_layers(plan, change):
    """The plan, with `change` applied to every layer."""
    return with_slots(
        plan, (Slot(tuple(map(change, s.layers)), s.seconds) for s in plan._broadcast.slots)
    )


def best_sinr(gains, hurts):
    """By bisection on the SINR, with the least total power from Yates's iteration."""
    outer = gains.conj()[:, :, None] * gains[:, None, :]

    def is_reachable(sinr):
        powers = np.zeros(len(gains))
        while powers.sum() <= 1:
            noise = np.eye(gains.shape[1]) + np.einsum("jk,k,kab->jab", hurts, powers, outer)
            needed = (
                sinr / np.einsum("ja,jab,jb->j", gains, np.linalg.inv(noise), gains.conj()).real
            )
            if (needed - powers).max() < 1e-12:
                return True
            powers = needed
        return False

    low, high = 0, (abs(gains) ** 2).sum(axis=1).min()
    while high - low > 1e-8 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if is_reachable(middle) else (low, middle)
    return low


@pytest.mark.parametrize("seed", range(8))
def test_beams_reach_the_sinr_of_an_independent_solver(seed):
    gains = (1 + seed) * rayleigh_gains(4, 2 + seed % 3, seed)
    hurts = (np.random.default_rng(seed).random((4, 4)) < 0.4) & ~np.eye(4, dtype=bool)
    beams = max_min_beams(gains[None], hurts[None], np.ones((1, 4), bool), np.ones((1, 4)))
    heard = abs(gains @ beams.signals[0].T) ** 2
    reached = heard.diagonal() / (1 + (heard * hurts.T).sum(axis=1))
    assert (abs(beams.signals) ** 2).sum() == pytest.approx(1)
    assert [reached.min(), beams.sinr[0]] == pytest.approx([best_sinr(gains, hurts)] * 2, rel=1e-6)


@pytest.mark.parametrize(
    ("users", "t", "streams", "kind"),
    [(4, 1, 2, "subsets"), (6, 2, 2, "grouped"), (6, 2, 3, "cyclic")],
)
def test_the_rate_grows_with_t_plus_the_streams(users, t, streams, kind):
    scheme, slopes = multi_antenna(users, t, streams, kind), []
    for seed in range(11):
        gains = rayleigh_gains(users, streams, seed)
        low, high = (beamforming(scheme, gains, snr_db=db).duration for db in (80, 90))
        slopes.append((users - t) * (1 / high - 1 / low) / math.log2(10))
    assert np.median(slopes) == pytest.approx(t + streams, rel=0.01)


@pytest.mark.parametrize(("snr_db", "nats"), [(0, 0.430), (10, 1.434), (20, 3.169), (30, 5.370)])
def test_unicast_has_the_published_mean_rate(snr_db, nats):
    """The means are those stored in kalesan/sim-cc-miso-bc, for two thirds of each file."""
    draws, scheme = 4000, multi_antenna(3, 0, 2, "subsets")
    parts = np.random.default_rng(0).normal(size=(2, draws, 3, 2))
    gains = (parts[0] + 1j * parts[1]) * math.sqrt(10 ** (snr_db / 10) / 2)
    pairs = gains[:, [[0, 1], [0, 2], [1, 2]]].reshape(-1, 2, 2)
    hurts, ones = np.tile(~np.eye(2, dtype=bool), (len(pairs), 1, 1)), np.ones((len(pairs), 2))
    sinr = max_min_beams(pairs, hurts, ones > 0, ones).sinr.reshape(draws, 3)
    seconds = (1 / (2 * np.log2(1 + sinr))).sum(axis=1)
    assert beamforming(scheme, gains[0]).duration == pytest.approx(seconds[0], rel=1e-6)
    assert np.mean(math.log(2) / (seconds * 2 / 3)) == pytest.approx(nats, rel=0.03)


@pytest.mark.parametrize(
    "scheme",
    [
        SCHEME,
        multi_antenna(5, 1, 3, "subsets"),
        multi_antenna(4, 2, 2, "grouped"),
        centralized(4, 1),
        from_pda([[0, 0, 1], ["*", 1, "*"]], spatial_streams=2),
    ],
    ids=repr,
)
@pytest.mark.parametrize("gap_db", [0, 3])
def test_a_plan_is_verified_from_bytes_within_its_limit(scheme, gap_db):
    gains = GAINS[: scheme.users]
    whole = beamforming(scheme, gains, gap_db=gap_db)
    assert whole.qoe == np.sum(~np.asarray(scheme.placement)) == whole.upper_bound
    half = beamforming(scheme, gains, "50%", gap_db=gap_db)
    assert 0 < half.qoe < whole.qoe
    for plan, limit in ((whole, whole.duration), (half, whole.duration / 2)):
        result = deliver(plan)
        assert result.verified and result.qoe_per_user == plan.qoe_per_user
        assert result.duration <= limit * (1 + 1e-9)


def test_the_choice_from_a_table_of_times_is_the_best():
    random = np.random.default_rng(0)
    every = np.array(list(itertools.product(range(4), repeat=4)))
    for _ in range(60):
        times = np.vstack([np.zeros(4), random.exponential(size=(3, 4)).cumsum(axis=0)])
        times[random.integers(1, 5) :, 0] = np.inf
        limit = random.uniform(0, 10)
        table = ListedTimes(5, times, served=np.zeros((3, 4), int))
        choices = best_listed(checked_aim(SCHEME), table, limit).choices
        assert times[choices, range(4)].sum() <= limit
        assert choices.sum() == every[times[every, range(4)].sum(axis=1) <= limit].sum(axis=1).max()


def test_complex_samples_show_the_planned_sinr():
    random, count = np.random.default_rng(0), 100_000
    slot = beamforming(SCHEME, GAINS)._broadcast.slots[0]
    group = SCHEME.groups[int(slot.layers[0].codewords.groups[0])]
    symbols = np.exp(2j * np.pi * random.random((len(group), count)))
    signals = np.array([layer.signal for layer in slot.layers])
    sent = signals.T @ symbols
    assert np.mean(abs(sent) ** 2) * len(sent) == pytest.approx(1, rel=0.02)
    for place, (user, _) in enumerate(group):
        heard = GAINS[user] @ sent + np.array([1, 1j]) @ random.normal(0, 0.5**0.5, (2, count))
        for other, (_, descriptor) in enumerate(group):
            if SCHEME.placement[descriptor, user]:
                heard -= GAINS[user] @ signals[other] * symbols[other]
        gain = np.mean(heard * symbols[place].conj())
        sinr = abs(gain) ** 2 / np.mean(abs(heard - gain * symbols[place]) ** 2)
        assert sinr == pytest.approx(2 ** slot.layers[place].rate - 1, rel=0.03)


def test_a_flipped_cache_bit_leaves_a_signal_as_noise(monkeypatch):
    plan, fill_cache = beamforming(SCHEME, GAINS), ccsim.Server.fill_cache

    def fill_badly(server, user):
        cache = fill_cache(server, user)
        if user == 0:
            rows = cache._storage.rows
            rows.flags.writeable = True
            rows[1, 0, 0] ^= 1
        return cache

    monkeypatch.setattr(ccsim.Server, "fill_cache", fill_badly)
    result = deliver(plan)
    assert not result.verified
    assert result.lost_per_user == (1, 0, 0, 0, 0)


def test_a_wrong_beam_loses_data():
    plan = beamforming(SCHEME, GAINS)
    assert deliver(with_layers(plan, lambda x: x._replace(signal=1j * x.signal))).verified
    result = deliver(with_layers(plan, lambda x: x._replace(signal=x.signal[::-1])))
    assert not result.verified and sum(result.lost_per_user) > plan.qoe / 2


@pytest.mark.parametrize("louder", [1, 10])
def test_a_rate_one_percent_too_high_loses_data_even_with_a_claim_of_more_power(louder):
    plan = with_layers(
        beamforming(SCHEME, GAINS),
        lambda layer: layer._replace(rate=1.01 * layer.rate, signal=louder * layer.signal),
    )
    result = deliver(plan)
    assert not result.verified and sum(result.lost_per_user) > 0.9 * plan.qoe


def test_the_true_channel_decides():
    plan = beamforming(SCHEME, GAINS / 10, snr_db=20)
    assert deliver(plan, channel=GAINS / 10).verified
    assert deliver(plan, channel=GAINS / 9).verified
    faded = GAINS / 10 * np.array([1, 1, 0.5, 1, 1])[:, None]
    assert np.flatnonzero(deliver(plan, channel=faded).lost_per_user).tolist() == [2]
    with pytest.raises(ValueError, match="channel"):
        deliver(plan, channel=GAINS[:, :2])


@pytest.mark.parametrize("snr_db", [-40, 0, 30, 60, 90])
@pytest.mark.parametrize("factor", [1, 2j, 1e-3])
def test_parallel_channels_share_one_direction(snr_db, factor):
    gains = np.outer([1, factor], [0.6, 0.8j])
    plan = beamforming(multi_antenna(2, 0, 2, "grouped"), gains, snr_db=snr_db)
    noise = (1 + 1 / abs(factor) ** 2) / 10 ** (snr_db / 10)
    assert plan.duration == pytest.approx(math.log(2) / math.log1p(1 / (1 + noise)), rel=1e-6)
    assert deliver(plan).verified


@pytest.mark.parametrize("snr_db", [0, 40, 90])
@pytest.mark.parametrize("limit", [math.inf, "40%"])
def test_a_channel_of_rank_one_is_verified(snr_db, limit):
    gains = np.outer([1, 1, 2, 1j, 0.1], GAINS[0])
    plan = beamforming(multi_antenna(5, 1, 3), gains, limit, snr_db=snr_db)
    assert plan.qoe > 0 and deliver(plan).verified


@pytest.mark.parametrize("limit", [math.inf, "50%", 0])
def test_silent_users_get_nothing(limit):
    plan = beamforming(SCHEME, GAINS * np.array([1, 0, 1, 1, 0])[:, None], limit)
    assert plan.qoe_per_user[1] == plan.qoe_per_user[4] == 0
    assert (plan.qoe > 0) == (limit != 0) and deliver(plan).verified
    nobody = beamforming(SCHEME, 0 * GAINS, limit)
    assert nobody.qoe == 0 and deliver(nobody).verified


def test_too_few_antennas_and_too_much_work_are_refused():
    with pytest.raises(ValueError, match="at least 2 antennas"):
        beamforming(SCHEME, GAINS[:, :1])
    with pytest.raises(ValueError, match="smaller for beamforming"):
        beamforming(centralized(20, 9), rayleigh_gains(20, 4, rng=0))


def test_an_snr_past_the_precision_of_the_beams_is_refused():
    gains = np.outer([1, 1, 0.5, 1j, 0.1], [0.6, 0.8])
    assert deliver(beamforming(SCHEME, gains, "50%", snr_db=119.9)).verified
    with pytest.raises(ValueError, match="at most 120 dB for beamforming, not 160 dB for user 0"):
        beamforming(SCHEME, gains, snr_db=160)
