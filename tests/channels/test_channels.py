import math

import numpy as np
import pytest

from ccsim import channels


def power(rates):
    return 2**rates - 1


def test_the_conventions():
    assert channels.from_snr_db([0, 10, -math.inf]) == pytest.approx([1, math.log2(11), 0])
    assert channels.from_snr_db([20], 20e6) == pytest.approx([20e6 * math.log2(101)])
    assert channels.from_gains([3 + 4j, -2], snr_db=10) == pytest.approx(np.log2([251, 41]))
    assert channels.from_cqi([0, 7, 15], 100) == pytest.approx([0, 147.66, 555.47])


def test_the_256qam_table_is_modulation_order_times_code_rate():
    orders = [2] * 3 + [4] * 3 + [6] * 5 + [8] * 4
    code_rates = [78, 193, 449, 378, 490, 616, 466, 567, 666, 772, 873, 711, 797, 885, 948]
    expected = [0, *(np.multiply(orders, code_rates) / 1024)]
    assert channels.from_cqi(range(16), table="256qam") == pytest.approx(expected, abs=6e-5)


def test_rayleigh_power_is_exponential_around_the_mean_snr():
    snr = power(channels.rayleigh(10_000, snr_db=10, rng=1))
    assert (snr.mean(), np.median(snr)) == pytest.approx((10, 10 * math.log(2)), rel=0.04)
    assert np.array_equal(snr, power(channels.rayleigh(10_000, snr_db=10, rng=1)))


@pytest.mark.parametrize("correlation", [0, 0.5, 0.95])
def test_fading_keeps_its_mean_and_has_the_correlation_asked_for(correlation):
    trace = channels.fading(200, 1000, snr_db=3, correlation=correlation, rng=1)
    snr = power(trace.rates)
    assert snr.mean() == pytest.approx(10**0.3, rel=0.04)
    for lag in (1, 5):
        measured = np.corrcoef(snr[lag:].ravel(), snr[:-lag].ravel())[0, 1]
        assert measured == pytest.approx(correlation ** (2 * lag), abs=0.03)
