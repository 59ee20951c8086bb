"""The bad segments, the airtime of headers and the intervals of a comparison."""

import json

import numpy as np
import pytest

import ccsim
from ccsim import schemes
from ccsim._estimates import estimate, estimate_of_series
from ccsim._streaming.framing import WithHeaders
from tests.streaming.test_compare import FOUR, LIBRARY, compared, plain_psnr
from tests.streaming.test_tuning import COMMAND, TUNED

FADING = ccsim.channels.fading(4, 30, snr_db=3, correlation=0, rng=0)


def test_a_gain_is_paired_with_unicast_on_the_same_draws():
    rows = compared([[3] * 4, [0] * 4] * 3, demands=[0] * 4)
    assert (rows["unicast"]["gain_db"], rows["unicast"]["gain_interval_db"]) == (0, [0, 0])
    behind = 2 * (rows["cache alone"]["mean_psnr_db"] - rows["unicast"]["mean_psnr_db"])
    mean, margin = estimate([behind, 0] * 3)
    assert behind < -1 and rows["cache alone"]["gain_db"] == pytest.approx(mean)
    assert rows["cache alone"]["gain_interval_db"] == pytest.approx([mean - margin, mean + margin])


def test_segments_below_the_cache_alone_are_counted():
    rows = compared([[30] * 4, [30, 30, 30, 0]], demands=[0] * 4)
    assert rows["layered"]["psnr_db_per_user"][0] > plain_psnr(1 / 4) > plain_psnr(1 / 8)
    assert [rows[name]["below_cache_share"] for name in ("unicast", "layered")] == [0, 1 / 8]


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_the_interval_of_a_series_covers_its_mean(correlation):
    noise = np.random.default_rng(0).normal(size=(80, 400))
    for step in range(1, 80):
        noise[step] += correlation * noise[step - 1]
    found = np.array([estimate_of_series(series) for series in noise[20:].T])
    assert 0.91 < np.mean(abs(found[:, 0]) < found[:, 1]) < 0.99


def test_one_segment_gives_no_interval(cli):
    line = f"{COMMAND} --users 3".replace("--segments 3", "--segments 1")
    assert "+-?" in cli(line).stdout
    json.loads(cli(f"{line} --json").stdout, parse_constant=pytest.fail)


def test_headers_take_the_airtime_of_their_real_bytes():
    plan = ccsim.solve(FOUR, [1] * 4)
    server = ccsim.Server(LIBRARY, FOUR)
    file_bits = 4 * len(server.descriptor(0, 0))
    sent = sum(len(packet.data) for packet in server.transmit(plan, [0] * 4, batch=1))
    rows = compared([[30] * 4], demands=[0] * 4, headers=True)
    assert rows["paper's optimum"]["duration"] == pytest.approx(8 * sent / (30 * file_bits))
    plain = compared([[30] * 4], demands=[0] * 4)
    for name in list(rows)[1:]:
        assert rows[name]["verified"] and rows[name]["duration"] > plain[name]["duration"]


def test_headers_can_cost_a_descriptor_and_a_plan_that_forgets_them_is_late(monkeypatch):
    just_enough, name = [[1.501] * 4], "paper's optimum"
    without, counted = (compared(just_enough, headers=each)[name] for each in (False, True))
    assert counted["verified"] and counted["mean_psnr_db"] < without["mean_psnr_db"]
    monkeypatch.setattr(WithHeaders, "extra_bits", lambda self, scheme: 0)
    assert not compared(just_enough, headers=True)[name]["verified"]


@pytest.mark.slow
def test_a_tail_lifts_the_bad_segments():
    mean, tail = (compared(FADING, tuned=True, tail=weight) for weight in (0, 5))
    for name in TUNED[1:]:
        assert tail[name]["verified"] and tail[name]["p5_psnr_db"] > mean[name]["p5_psnr_db"]
        assert tail[name]["p5_psnr_db"] >= tail["tuned unicast"]["p5_psnr_db"]


def test_a_row_says_what_it_was_tuned_on():
    scored, two = [[1, 2]], schemes.centralized(2, 1)
    for forecast in (None, scored, [*scored, [3, 1]], [[2, 2]]):
        said = "forecast" if forecast == [[2, 2]] else "scored draws"
        rows = compared(scored, two, tuned=True, forecast=forecast)
        assert [row.get("tuned_on") for row in rows.values()] == [None] * 6 + [said] * 3


def test_a_tail_needs_tuning(cli):
    assert "--tuned" in cli(f"{COMMAND} --users 3 --tail 0.25", code=2).stderr


def test_the_legend_renames_rivals_and_is_checked_first(cli, folder):
    cli(f"{COMMAND} --users 2 --legend unicast Alone --out a.svg")
    assert "Alone" in (folder / "a.svg").read_text()
    assert "--legend must be one of" in cli(f"{COMMAND} --users 2 --legend a b", code=2).stderr
