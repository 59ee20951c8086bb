import json

import numpy as np
import pandas as pd
import pytest

from ccsim import Library, schemes, stream
from ccsim.channels import Trace, fading

LIBRARY = Library.synthetic(2, frames=7, width=16, height=12)
PAIR, FOUR = schemes.centralized(2, 1), schemes.centralized(4, 1)
FADING = fading(4, 60, snr_db=[12, 6, 0, -4], correlation=0.8, rng=1)


def test_the_report_of_a_stream_worked_by_hand(tmp_path):
    # A codeword takes 1 / (2 c) seconds, and full delivery is one codeword at the weaker rate.
    result = stream(LIBRARY, PAIR, [[1, 1], [1, 0.25], [1, 0], [0.1, 0.1], [2, 2]], quality=True)
    assert result.delivered.tolist() == [[1, 1], [1, 0], [1, 0], [0, 0], [1, 1]]
    assert result.to_dict() == {
        "verified": True,
        "intact": True,
        "qoe": 6,
        "qoe_per_user": [4, 2],
        "duration": 1.75,
        "time_limit": 1,
        "segment_duration": 1,
        "names": ["0", "1"],
        "mean_qoe_per_user": [0.8, 0.4],
        "p5_qoe_per_user": [pytest.approx(0.2), 0],
        "switches_per_user": [2, 2],
        "lost_per_user": [0, 0],
        "empty_segments_per_user": [1, 3],
        "jain_index": 0.9,
        "full_delivery_stall": pytest.approx(0.5 + 1 + 0.8),
        "segments": 5,
        "psnr_db_per_user": list(result.psnr_db_per_user),
        "mean_bit_rate_per_user": None,
        "rendition_switches_per_user": None,
    }
    result.save(tmp_path / "s.csv")
    result.save(tmp_path / "s.json")
    table = pd.read_csv(tmp_path / "s.csv")
    assert table.groupby("user").qoe.sum().tolist() == [4, 2]
    assert (np.isinf(table.psnr_db) == (table.qoe == 1)).all()
    assert json.loads((tmp_path / "s.json").read_text()).items() >= result.to_dict().items()


def test_each_segment_sends_its_own_frames():
    users = []
    stream(LIBRARY, PAIR, [[9, 9]] * 2, segment_duration=0.2, on_user=users.append)
    sent = [user.clip().planes[0] for user in users[1::2]]
    assert np.array_equal(np.concatenate(sent), LIBRARY.clip(1).planes[0][np.arange(10) % 7])


def test_bit_rates_count_a_segments_real_bits():
    bits = 8 * 25 * 16 * 12 * 3 // 2
    result = stream(LIBRARY, PAIR, Trace([[bits, bits]], "bit/s"))
    assert (result.capacities.tolist(), result.duration) == ([[1, 1]], 0.5)


def test_a_stale_plan_loses_what_goes_too_fast_and_a_margin_saves_it():
    falling = [[1, 1], [1, 0.8], [1, 0.8]]
    stale = stream(LIBRARY, PAIR, falling, delay=1)
    assert stale.lost.tolist() == [[0, 0], [0, 1], [0, 0]]
    assert (stale.verified, stale.intact) == (False, True)
    assert stream(LIBRARY, PAIR, falling, delay=1, margin=0.25).verified


def test_noise_and_loss_are_seeded():
    for options in ({"noise_db": 2}, {"loss": 0.2}):
        first, again, other = (stream(LIBRARY, FOUR, FADING, rng=n, **options) for n in (1, 1, 2))
        assert first.to_dict() == again.to_dict() != other.to_dict()
        assert first.intact and first.lost.any()
        assert (first.allotted == first.delivered + first.lost).all()


def test_alpha_trades_the_sum_for_fairness():
    runs = [stream(LIBRARY, FOUR, FADING, time_limit="30%", alpha=alpha) for alpha in (0, 1, 4)]
    assert all(run.verified for run in runs)
    assert runs[0].qoe > runs[1].qoe > runs[2].qoe
    assert runs[0].jain_index < runs[1].jain_index < runs[2].jain_index
    assert np.log(runs[1].qoe_per_user).sum() > np.log(runs[0].qoe_per_user).sum()
    with pytest.raises(ValueError, match="cannot honour alpha"):
        stream(LIBRARY, FOUR, FADING, alpha=1, solver="all-or-nothing")


def test_a_short_trace_repeats_with_a_warning():
    with pytest.warns(UserWarning, match="2 intervals"):
        result = stream(LIBRARY, PAIR, [[1, 1], [0, 0]], segments=3)
    assert result.delivered[:, 0].tolist() == [1, 0, 1]
