import itertools
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccsim
from ccsim import Server, schemes
from ccsim._delivery import decoder
from ccsim._streaming.tuning.choice import CODED, NOTHING, Offers, best_choices
from ccsim._streaming.tuning.curve import Curve, uncoded_bound_db
from tests.codecs.test_compressed import small
from tests.streaming.test_compare import compared
from tests.streaming.test_stream_watch import decoded

TUNED = "tuned unicast", "tuned descriptors", "tuned layered"
LIBRARY, SIX = small(frames=5, video_rate=4e5), schemes.centralized(6, 2)
FADING = ccsim.channels.fading(6, 4, snr_db=3, correlation=0, rng=0)
COMMAND = (
    "compare --t 1 --segments 3 --segment-duration 0.2 --frames 5 --scale 0.4 --video-rate 200k"
)


@pytest.fixture(scope="module")
def rows():
    return compared(FADING, SIX, LIBRARY, tuned=True)


def test_tuning_appends_three_verified_rows_and_changes_no_other(rows):
    assert list(rows.items())[:6] == list(compared(FADING, SIX, LIBRARY).items())
    assert tuple(rows)[6:] == TUNED
    for name in TUNED:
        assert rows[name]["verified"] and rows[name]["duration"] <= len(FADING)
        assert 0.97 <= rows[name]["cache_bits"] / (2 * 4e5 * 0.2 / 3) <= 1
    mean = {name: row["mean_psnr_db"] for name, row in rows.items()}
    assert mean["unicast"] <= mean["tuned unicast"] < rows[TUNED[0]]["uncoded_bound_db"]
    assert mean["tuned descriptors"] > mean["optimum for PSNR"]
    assert mean["tuned layered"] > mean["layered"]
    json.dumps(rows)


def test_a_design_is_enough_to_build_the_rival(rows):
    design = rows["tuned descriptors"]["design"]
    ladder = {key: design[key] for key in ("video_rate", "levels", "level_ratio")}
    server = Server(small(frames=5, **ladder), schemes.centralized(6, design["t"]))
    assert server.descriptor_bits == 8 * design["descriptor_bytes"] >= 8 * 32
    assert design["descriptors"] == math.comb(6, design["t"])
    assert design["video_rate"] * design["t"] / 6 == pytest.approx(4e5 / 3, rel=0.01)
    design = rows["tuned layered"]["design"]
    stored = design["base_bit_rate"] + design["top_bit_rate"] * design["t"] / 6
    assert stored == pytest.approx(4e5 / 3, rel=0.01)


@pytest.mark.slow
def test_the_forecast_decides_the_design_and_the_trace_the_score():
    poor, rich = (
        compared(FADING, SIX, LIBRARY, tuned=True, forecast=forecast)["tuned layered"]
        for forecast in ([[0.001] * 6], [[0.001] * 6] + [[100] * 6] * 99)
    )
    assert poor["design"]["base_bit_rate"] == pytest.approx(4e5 / 6, rel=0.01)
    assert rich["design"]["t"] == 1 and rich["design"]["base_bit_rate"] < 4e5 / 10
    assert poor["uncoded_bound_db"] == rich["uncoded_bound_db"]
    with pytest.raises(ValueError, match="forecast must come with tuned=True"):
        compared(FADING, SIX, LIBRARY, forecast=FADING)
    with pytest.raises(ValueError, match="forecast must have the scheme's 6 users, not 2"):
        compared(FADING, SIX, LIBRARY, tuned=True, forecast=[[1, 1]])


def test_the_scores_are_those_of_every_user_and_segment():
    trace = [[9, 9, 0.2, 0], [9, 0, 0, 0], [0, 1, 1, 0]]
    psnr_db = ccsim.stream(
        LIBRARY, schemes.centralized(4, 1), trace, segment_duration=0.2, time_limit=1
    ).psnr_db
    row = compared(trace, library=LIBRARY)["paper's optimum"]
    errors = 255**2 / 10 ** (psnr_db / 10)
    assert row["psnr_of_mean_error_db"] == pytest.approx(10 * math.log10(255**2 / errors.mean()))
    assert row["p5_psnr_db"] == pytest.approx(np.percentile(psnr_db, 5))


@pytest.mark.parametrize(
    ("scheme", "trace"),
    [
        (schemes.centralized(3, 0), [[2, 1, 0]]),
        (schemes.centralized(3, 3), [[2, 1, 0]]),
        (schemes.centralized(1, 0), [[2]]),
        (schemes.centralized(3, 1), [[0, 0, 0]]),
        (schemes.centralized(3, 1), [[1e4, 1e-9, 1]]),
        (schemes.memory_sharing(3, 1.5), [[2, 1, 1]]),
    ],
)
@pytest.mark.filterwarnings("ignore:no user has any rate")
def test_tuning_at_the_edges(scheme, trace):
    rows = compared(trace, scheme, LIBRARY, tuned=True)
    assert all(row["verified"] for row in rows.values())
    assert all(
        rows[name]["cache_bits"] <= 2 * 4e5 * 0.2 * scheme.t / scheme.users for name in TUNED
    )
    assert rows[TUNED[0]]["uncoded_bound_db"] >= rows[TUNED[0]]["mean_psnr_db"] - 0.01


def test_a_rate_too_low_for_a_candidate_leaves_it_out():
    library = small(1, frames=5, video_rate=9e4)
    rows = compared([[2] * 8], schemes.centralized(8, 2), library, tuned=True)
    assert 0 < len(rows["tuned unicast"]["design"]["unicast_bit_rates"]) < 11
    for name in TUNED:
        assert rows[name]["verified"] and (rows[name]["design"]["descriptor_bytes"] or 32) >= 32


@given(st.integers(0, 10**6), st.integers(2, 4), st.booleans())
def test_the_choice_is_the_best_that_fits(seed, users, has_coded):
    rng = np.random.default_rng(seed)
    t, rates = int(rng.integers(1, users)), rng.exponential(size=users) * (rng.random(users) > 0.1)
    unicast = Offers(rng.uniform(0.1, 1, 2), rng.uniform(-1, 4, (2, users)))
    coded = Offers(rng.uniform(0.2, 2, +has_coded), rng.uniform(-1, 6, (+has_coded, users)))

    def seconds(choices):
        each = [(unicast.bits[c], rates[k]) for k, c in enumerate(choices) if c >= 0]
        for group in itertools.combinations(range(users), t + 1):
            if served := [rates[k] for k in group if choices[k] == CODED]:
                each.append((coded.bits[0] / math.comb(users, t), min(served)))
        return sum(bits / rate if rate else math.inf for bits, rate in each)

    def gain(choices):
        table = {NOTHING: np.zeros(users), **dict(enumerate(unicast.gains))}
        return sum((coded.gains[0] if c == CODED else table[c])[k] for k, c in enumerate(choices))

    total, choices = best_choices(rates, 1, unicast, coded, t, 1000)
    everything = itertools.product([NOTHING, 0, 1] + [CODED] * has_coded, repeat=users)
    assert seconds(best_choices(rates, 1, unicast, coded, t, 3)[1]) <= 1
    assert seconds(choices) <= 1 and total == pytest.approx(gain(choices))
    assert total >= max(gain(c) for c in everything if seconds(c) <= 1 - users / 1000) - 1e-9


def test_the_uncoded_bound_is_water_filling():
    # PSNR is 10 log10(bits). With a cache of 100, the times are 0.5 + 0.0375 and 0.5 - 0.0375.
    curve = Curve(np.array([1.0, 1e6]), np.array([0.0, 60.0]), 0)
    best = 5 * math.log10((100 + 4000 * 0.5375) * (100 + 1000 * 0.4625))
    bound = uncoded_bound_db([curve] * 2, 100, np.array([4000.0, 1000.0]), 1)
    assert bound == pytest.approx(best, abs=0.002)


def test_the_command_says_what_was_tuned_and_on_what(cli):
    assert "Nothing was tuned" in cli(f"{COMMAND} --users 3").stdout
    text = " ".join(cli(f"{COMMAND} --users 3 --tuned").stdout.split())
    assert "Nothing was tuned" not in text and "chosen on other draws" in text
    assert "by arithmetic" in text
    assert re.search(r"tuned layered: everyone stores a base of .*\(--t \d.* headers add", text)
    assert "the same clip" not in text


def test_the_flags_in_the_summary_build_the_design(cli):
    common = "--capacities 1,1,1 --frames 5 --scale 0.4 --segment-duration 0.2 --segments 1"
    line = f"compare {common} --t 2 --demands 0 --video-rate 200k --tuned"
    text = " ".join(cli(line).stdout.split())
    base, flags = re.search(r"alone plays ([\d.]+) kbit/s.*?\((.*?)\)", text).groups()
    assert "/3,1 --level-ratio" in flags and "want the same clip" in text
    played = json.loads(cli(f"stream {common} {flags} --time-limit 0 --json").stdout)
    assert played["mean_bit_rate_per_user"] == pytest.approx([1000 * float(base)] * 3, rel=0.1)


def test_fading_is_tuned_on_other_draws(cli, monkeypatch):
    from ccsim._streaming import compare

    seen, tuner = [], compare.Tuner
    monkeypatch.setattr(compare, "Tuner", lambda *given: seen.append(given) or tuner(*given))
    cli(f"{COMMAND} --users 3 --tuned")
    ((course, forecast, *_),) = seen
    assert forecast.shape == (30, 3) and not np.isin(course.capacities, forecast).any()


def test_a_wrong_bit_fails_the_tuned_rivals(monkeypatch):
    monkeypatch.setattr(decoder, "xor_rows", lambda *given, **named: None)
    rows = compared(FADING, SIX, LIBRARY, tuned=True)
    assert not any(rows[name]["verified"] for name in TUNED)


def test_a_rival_can_be_watched_on_a_measured_trace(cli):
    Path("t.csv").write_text("time,a_mbps,b_mbps\n0,2,0\n0.2,0,2\n0.4,2,0\n")
    line = f"{COMMAND} --trace t.csv --watch tuned-layered --out a.png --json"
    row = json.loads(cli(line).stdout)["rivals"][-1]
    table = np.loadtxt("a/stream.csv", str, delimiter=",")
    psnr_db = table[1:, table[0] == "psnr_db"].astype(float).reshape(3, 2)
    assert psnr_db.mean(axis=0) == pytest.approx(row["psnr_db_per_user"])
    summary = json.loads(Path("a/stream.json").read_text())
    assert summary["rendition_switches_per_user"] == [2, 2] == [row["switches"]] * 2
    page = Path("a/stream.html").read_text()
    assert page.count('class="channel"') == 2 and "tuned layered" in page
    first, second = (decoded(f"a/{name}")[0] for name in re.findall('<video .*?src="(.*?)"', page))
    assert len(first) == len(second) == 15
    # The clip loops, so the first and the last segment are alike where the channel is.
    differences = [abs(first[:5] - first[n : n + 5]).mean() for n in (5, 10)]
    assert differences[0] > 2 * differences[1]
    assert "--watch must be one of" in cli(f"{COMMAND} --users 2 --watch best", code=2).stderr
