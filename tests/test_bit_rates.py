"""Bit/s where files per second are meant."""

import json
import warnings

import pytest

import ccsim
from ccsim import Library, Server, channels, simulate, solve
from tests.cases import FIVE

SNR_DB = [18, 12, 6, 0, -3]
LIBRARY = Library.synthetic(5, frames=2)


@pytest.mark.parametrize(
    "rates",
    [
        channels.from_snr_db(SNR_DB, bandwidth_hz=180),
        channels.from_gains([1] * 5, bandwidth_hz=1e6),
        channels.from_cqi([3] * 5, bandwidth_hz=1e6),
        channels.rayleigh(5, bandwidth_hz=1e6, rng=0),
        channels.fading(5, 3, bandwidth_hz=1e6, rng=0).rates[1],
    ],
)
@pytest.mark.parametrize(
    "use",
    [
        lambda rates: solve(FIVE, rates, 0.01),
        lambda rates: ccsim.frontier(FIVE, rates),
        lambda rates: ccsim.qoe_bounds(FIVE, rates, 1),
        lambda rates: ccsim.LossyLink(rates, 0.1),
        lambda rates: channels.Trace(rates[None]),
    ],
)
def test_rates_made_in_bits_get_a_warning(rates, use):
    with pytest.warns(UserWarning, match="Server.capacities"):
        use(rates)


def test_a_delivery_at_an_unreal_speed_gets_a_warning():
    schedule = solve(FIVE, channels.from_snr_db(SNR_DB, bandwidth_hz=1e6).tolist(), 0.01)
    with pytest.warns(UserWarning, match="Server.capacities"):
        simulate(LIBRARY, schedule)


def test_converted_rates_get_none():
    rates = channels.from_snr_db(SNR_DB, bandwidth_hz=1e9)
    in_place = channels.from_snr_db(SNR_DB, bandwidth_hz=1e6)
    in_place /= 1e6
    tiny = Library.from_bytes([bytes(10)])
    with warnings.catch_warnings(action="error"):
        for library in (LIBRARY, tiny):
            for capacities in (Server(library, FIVE).capacities(rates), rates / 1e9, in_place):
                assert simulate(library, solve(FIVE, capacities)).verified


@pytest.mark.parametrize("command", ["plan", "run --frames 1", "stream --segments 2 --noise-db 3"])
def test_the_command_line_takes_the_whole_range_of_capacities(command, cli):
    done = cli(f"{command} --t 1 --capacities 1e100,1e-100,1 --time-limit 1 --json")
    assert json.loads(done.stdout)["qoe_per_user"][1] == 0
    assert "1e+100" in cli(f"{command} --t 1 --capacities 1e101,1", code=2).stderr
