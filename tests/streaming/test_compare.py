import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest

import ccsim
from ccsim import Library, Server, compare, schemes
from ccsim._delivery import decoder
from ccsim._streaming.rivals import _best_picks
from tests.codecs.test_compressed import small

LIBRARY, FOUR = small(frames=5, video_rate=4e5), schemes.centralized(4, 1)


def compared(trace, scheme=FOUR, library=LIBRARY, **options):
    rows = compare(library, scheme, trace, segment_duration=0.2, time_limit=1, **options)
    return {row["rival"]: row for row in rows}


def plain_psnr(share):
    library = small(frames=5, video_rate=4e5 * share)
    return Server(library, schemes.centralized(1, 0)).psnr_db(0)[1]


def test_each_rival_plays_what_its_definition_says():
    # In one second these channels carry 3 F, F, nearly nothing and nothing.
    rows = compared([[3, 1, 0.01, 0]], demands=[0] * 4)
    quality = {name: row["psnr_db_per_user"] for name, row in rows.items()}
    ladder = Server(LIBRARY, FOUR).psnr_db(0)
    assert quality["cache alone"] == [plain_psnr(1 / 4)] * 4
    assert quality["unicast"] == [plain_psnr(share) for share in (1, 1 / 2, 1 / 4, 1 / 4)]
    assert quality["whole MN codewords"] == [ladder[2], ladder[2], ladder[1], ladder[1]]
    assert quality["paper's optimum"] == [ladder[4], ladder[4], ladder[1], ladder[1]]
    assert quality["layered"] == [plain_psnr(share) for share in (1 / 2, 1 / 2, 1 / 8, 1 / 8)]
    for row in rows.values():
        assert row["verified"] and row["duration"] <= 1
        assert row["cache_bits"] == pytest.approx(2 * 4e5 * 0.2 / 4, rel=0.002)


def test_switches_and_the_order_of_the_ladders_rivals():
    rows = compared([[9] * 4, [0] * 4, [0] * 4, [9, 9, 0, 0]])
    assert [rows[name]["switches"] for name in ("cache alone", "unicast", "layered")] == [
        0,
        1.5,
        1.5,
    ]
    rows = compared(ccsim.channels.fading(4, 12, rng=0), schemes.centralized(4, 2))
    assert rows["optimum for PSNR"]["mean_psnr_db"] >= rows["paper's optimum"]["mean_psnr_db"]
    assert compared([[0, 9]], schemes.centralized(2, 0))["unicast"]["worst_psnr_db"] < 20


def test_unicast_picks_the_best_total():
    rng = np.random.default_rng(0)
    for _ in range(20):
        gains, seconds = rng.uniform(-1, 5, (3, 4)), rng.exponential(size=(3, 4))

        def total(table, picks):
            return sum(table[pick, k] for k, pick in enumerate(picks) if pick >= 0)

        fitting = (p for p in itertools.product(range(-1, 3), repeat=4) if total(seconds, p) <= 1)
        best = max(total(gains, picks) for picks in fitting)
        assert total(gains, _best_picks(gains, seconds, 1)) == pytest.approx(best)


def test_a_rate_too_low_for_one_rival_gives_one_that_does():
    with pytest.raises(ValueError, match="video_rate=50000.*of a rival") as error:
        compared([[1] * 4], library=small(1, frames=5, video_rate=5e4))
    enough = int(re.search(r"(\d+) would do", str(error.value))[1])
    assert len(compared([[1] * 4], library=small(1, frames=5, video_rate=enough))) == 6
    with pytest.raises(ValueError, match="must be compressed"):
        compared([[1] * 4], library=Library.synthetic(1))


@pytest.mark.slow
def test_the_command_draws_its_figure_and_fails_on_a_wrong_bit(cli, monkeypatch):
    line = "compare --t 1 --capacities 9,9,9 --segments 2 --frames 5 --scale 0.5"
    line += " --video-rate 200k --json"
    assert json.loads(cli(f"{line} --out a.svg").stdout)["verified"]
    assert "Quality switches" in Path("a.svg").read_text()
    monkeypatch.setattr(decoder, "xor_rows", lambda *given, **named: None)
    rows = json.loads(cli(line, code=1).stdout)["rivals"]
    assert [row["verified"] for row in rows] == [True] + [False] * 5


@pytest.mark.parametrize(("limit", "warns"), [("50%", True), ("5%", False), ("2s", False)])
def test_a_share_that_is_longer_than_a_segment_gets_a_warning(limit, warns, cli):
    line = "stream --t 1 --capacities 1,1 --segments 2 --segment-duration 0.1 --time-limit"
    assert ("could not play as it arrives" in cli(line, limit).stderr) == warns
