"""How a stream turns its trace into a channel, and what the server takes that channel to be."""

import numpy as np
import pytest

from ccsim import Library, schemes, stream
from ccsim.channels import Trace
from tests.cases import random_files

LIBRARY = Library.from_bytes(random_files(100, 100))
FILE_BITS = 800
PAIR, ALONE = schemes.centralized(2, 1), schemes.uncoded(1, 0)


def test_a_gap_is_taken_from_the_snr_that_the_bandwidth_implies():
    snr, hertz = np.array([[100, 10]]), 1000
    trace = Trace(hertz * np.log2(1 + snr), "bit/s")
    result = stream(LIBRARY, PAIR, trace, gap_db=10, bandwidth_hz=hertz)
    assert result.capacities == pytest.approx(hertz * np.log2(1 + snr / 10) / FILE_BITS)


def test_the_trace_is_the_channel_of_antenna_0_whatever_the_size_of_the_gains():
    gains = np.array([[[5, 5j], [0.1j, 0.2]]])
    result = stream(LIBRARY, PAIR, [[2, 1]], planner="beamforming", antennas=gains)
    snr = np.array([[3 * (1 + 1**2), 1 * (1 + 2**2)]])
    assert result.capacities == pytest.approx(np.log2(1 + snr))


@pytest.mark.parametrize("gap_db", [0, 3])
@pytest.mark.parametrize("planner", ["superposition", "beamforming"])
def test_a_margin_lowers_the_planned_rate_by_its_share(planner, gap_db):
    result = stream(LIBRARY, ALONE, [[4]], planner=planner, gap_db=gap_db, margin=0.2)
    assert result.verified
    assert result.duration == pytest.approx(1 / (0.8 * result.capacities[0, 0]))


def test_the_first_segments_are_planned_from_the_first_row_and_not_from_the_last():
    result = stream(LIBRARY, PAIR, [[1, 1], [2, 2], [4, 4], [8, 8]], delay=2)
    assert result.durations.tolist() == [0.5, 0.5, 0.5, 0.25]


def test_the_error_of_the_estimate_has_the_deviation_asked_for():
    # One file is sent at the estimated rate, so its duration shows the error.
    result = stream(LIBRARY, ALONE, np.ones((150, 1)), time_limit=1e3, noise_db=3, rng=1)
    errors_db = -10 * np.log10(result.durations)
    assert errors_db.std() == pytest.approx(3, rel=0.2)
    assert errors_db.mean() == pytest.approx(0, abs=0.8)
