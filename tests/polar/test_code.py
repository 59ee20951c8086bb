import math

import numpy as np
import pytest

from ccsim import channels
from ccsim._polar.code import RATES, Code, _scrambling, code_at, needed_snrs_db
from tests.polar import twin

# Bits a symbol, and the SNRs in dB for 10% and for 0.01% block errors.
TABLE = {
    0.25: (-5.10, -3.50),
    0.5: (-1.99, -0.57),
    1: (1.68, 2.90),
    2: (6.58, 7.70),
    3: (10.37, 11.41),
    4: (13.77, 14.72),
    5: (17.03, 17.94),
    6: (20.21, 21.07),
    8: (26.39, 27.25),
}


def through_noise(code, snr_db, blocks, seed=0, fill=None):
    """What was sent, what was heard, and what was decoded."""
    random, snr, numbers = np.random.default_rng(seed), 10 ** (snr_db / 10), np.arange(blocks)
    data = random.integers(256, size=(blocks, code.block_bytes), dtype=np.uint8)
    if fill is not None:
        data[:] = fill
    noise = random.standard_normal((blocks, 4096), np.float32).view(np.complex64)
    heard = code.encode(data, numbers) + noise * math.sqrt(0.5 / snr)
    return data, heard, code.decode(heard, np.full(blocks, snr), numbers)


def block_errors(code, snr_db, blocks, fill=None):
    runs = (through_noise(code, snr_db, 100, seed, fill) for seed in range(blocks // 100))
    return sum((data != decoded).any(axis=1).sum() for data, _, decoded in runs) / blocks


@pytest.mark.parametrize("bits", [0.25, 1, 1.5, 4, 5.75, 8])
def test_the_plain_twin_sends_and_decodes_the_same(bits):
    code = code_at(bits)
    snr_db = code.needed_snr_db(0.5)
    data, heard, decoded = through_noise(code, snr_db, 4)
    symbols = code.encode(data, np.arange(4))
    for n in range(4):
        scrambling = [_scrambling(level, np.array([n]))[:, 0] for level in range(code.levels)]
        assert np.allclose(twin.modulate(data[n], code.is_data, scrambling), symbols[n], atol=1e-6)
        plain = twin.demodulate(heard[n], 10 ** (snr_db / 10), code.is_data, scrambling)
        is_right = (plain == data[n]).all()
        assert is_right == (decoded[n] == data[n]).all()
        # After a wrong level, rounding decides between nearly equal choices.
        assert code.levels > 1 or (plain == decoded[n]).all()


@pytest.mark.parametrize(("ebno_db", "published"), [(1.5, 0.210), (1.7, 0.0918), (2.0, 0.0169)])
def test_the_curve_of_aff3ct(ebno_db, published):
    """One bit a symbol is the (4096, 2048) code on BPSK, where the SNR equals Eb/N0."""
    spread = math.sqrt(published * (1 - published) / 2000)
    assert block_errors(Code(1, ebno_db), ebno_db, 2000) == pytest.approx(published, abs=3 * spread)


@pytest.mark.parametrize("bits", TABLE)
def test_the_formula_gives_the_table_and_the_counted_errors(bits):
    code = code_at(bits)
    assert [code.needed_snr_db(e) for e in (0.1, 1e-4)] == pytest.approx(TABLE[bits], abs=0.05)
    snr_db, blocks = code.needed_snr_db(0.1), 1000 if bits < 2 else 300
    assert block_errors(code, snr_db - 0.1, blocks) > 0.1 > block_errors(code, snr_db + 0.1, blocks)


def test_every_rate_is_close_to_shannons():
    gaps = needed_snrs_db(0.1) - 10 * np.log10(2 ** np.array(RATES) - 1)
    assert 1 < gaps.min() < gaps.max() < 2.5
    assert all((np.diff(needed_snrs_db(error)) > 0).all() for error in (1e-12, 1e-4, 0.9))


@pytest.mark.parametrize("bits", [0.25, 1.25, 3, 6, 8])
def test_regular_data_has_the_same_power_and_as_few_errors(bits):
    code = code_at(bits)
    for fill in 0, 255:
        symbols = code.encode(np.full((8, code.block_bytes), fill, np.uint8), np.arange(8))
        assert np.mean(abs(symbols) ** 2) == pytest.approx(1, rel=0.02)
    assert block_errors(code, code.needed_snr_db(0.001), 100, fill=0) <= 0.02


def test_the_table_of_rates():
    assert channels.from_qam([-np.inf, -3.6, -3.4, 14.65, 14.8, 300]).tolist() == [
        0,
        0,
        0.25,
        3.75,
        4,
        8,
    ]
    assert channels.from_qam([13.7, 13.8], 1e6, block_error=0.1).tolist() == [3.75e6, 4e6]
    with pytest.raises(ValueError, match="block_error must be between"):
        channels.from_qam(10, block_error=0)


def test_the_llrs_of_every_level_are_exact():
    code, ours, plain = Code(4), [], []
    code._decoders = [
        lambda llrs, d=d: ours.append(llrs[:, 0].copy()) or d(llrs) for d in code._decoders
    ]
    _, heard, _ = through_noise(code, 15, 1)
    scrambling = [_scrambling(level, np.array([0]))[:, 0] for level in range(3)]
    twin.demodulate(heard[0], 10**1.5, code.is_data, scrambling, plain.append)
    assert np.allclose(np.clip(ours, -50, 50), np.clip(plain, -50, 50), atol=1e-3)
