"""The ladder of H.264 renditions, and its erasure code."""

import itertools
import json
import pickle
import re
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccsim import Library, Server, User, _machine, schemes, simulate, solve
from ccsim._codecs import erasure
from ccsim._video import h264
from tests import oracles
from tests.cases import EXAMPLE, FIVE
from tests.video.test_video import frames_of, write_video


def small(files=2, **options):
    return Library.synthetic(
        files, **{"frames": 6, "width": 64, "height": 48, "video_rate": 2e5} | options
    )


LIBRARY = small()


def codeword(rng, rows, k, width):
    words = rng.integers(2**16, size=(rows, width), dtype=np.uint16)
    return erasure.completed(words, np.arange(rows) < k, k)


@given(st.integers(1, 20), st.data())
def test_the_erasure_code_is_reed_and_solomons(rows, data):
    message = data.draw(
        st.lists(st.sampled_from([0, 1]) | st.integers(0, 65535), min_size=1, max_size=min(rows, 6))
    )
    words = np.zeros((rows, 1), np.uint16)
    words[: len(message), 0] = message
    coded = erasure.completed(words, np.arange(rows) < len(message), len(message))
    assert coded[:, 0].tolist() == [oracles.reed_solomon(message, i) for i in range(rows)]


@pytest.mark.parametrize("rows", [2, 17, 256, 257, 12_870, 65_535, 65_536])
def test_any_k_rows_give_all(rows, monkeypatch):
    monkeypatch.setattr(erasure, "_TILE_WORDS", 600)
    rng = np.random.default_rng(rows)
    for k in (1, int(rng.integers(1, rows)), rows - 1):
        whole, known = codeword(rng, rows, k, 3), rng.permutation(rows) < k
        assert np.array_equal(erasure.completed(whole * known[:, None], known, k), whole)


@given(st.integers(1, 64), st.integers(0, 999))
def test_lagranges_formula_gives_the_same_rows(k, seed):
    rng = np.random.default_rng(seed)
    whole, order = codeword(rng, 200, k, 5), rng.permutation(200).tolist()
    known, wanted = order[:k], order[k : k + 9]
    assert np.array_equal(erasure.rows_at(whole[known], known, wanted, k), whole[wanted])


def test_one_row_too_few_is_an_error_and_not_wrong_bytes():
    whole = codeword(np.random.default_rng(0), 9, 4, 3)
    with pytest.raises(ValueError, match="needs 4 different rows, and has 3"):
        erasure.completed(whole, np.arange(9) >= 6, 4)
    for known in [6, 7, 8], [6, 7, 8, 8]:
        with pytest.raises(ValueError, match="needs 4 different rows, and has 3"):
            erasure.rows_at(whole[known], known, [0], 4)


def test_every_subset_gives_its_rendition_bit_for_bit():
    codec, rows, streams = LIBRARY._codec, Server(LIBRARY, FIVE)._stock.table[1], {}
    for held in map(np.array, itertools.product([False, True], repeat=10)):
        stream = codec.join(FIVE, 1, rows * held[:, None], held).tobytes()
        streams.setdefault(stream, set()).add(held.sum())
    assert list(streams.values()) == [{0, 1, 2, 3}, {4, 5, 6}, {7, 8, 9}, {10}]
    none, *sizes = map(len, streams)
    assert none == 0 and np.divide(sizes[1:], sizes[:-1]) == pytest.approx(2, rel=0.08)
    # The streams and their parity fill nearly all of the rate asked for.
    assert 10 * 8 * rows.shape[1] == pytest.approx(2e5 * 6 / 25, rel=0.02)
    assert 0.93 < np.dot(sizes, [1 / 4, 1 / 7, 1 / 10]) / rows.shape[1] <= 1


def test_a_user_plays_h264_from_its_own_bytes(folder):
    users, server = [], Server(LIBRARY, FIVE)
    result = simulate(LIBRARY, solve(FIVE, EXAMPLE, 10), on_user=users.append)
    assert (result.verified, result.rendition_per_user) == (True, (3, 2, 1, 1, 1))
    for k, user in enumerate(users):
        assert result.psnr_db[k] == server.psnr_db(k % 2)[4 + result.qoe_per_user[k]]
        assert result.bit_rate_per_user[k] == pytest.approx(8 * len(user.file()) * 25 / 6)
    assert result.psnr_db[0] > result.psnr_db[2] + 3 > 28
    Path("a.264").write_bytes(users[1].file())
    with av.open("a.264") as container:
        luma = [frame.to_ndarray()[:48] for frame in container.decode(video=0)]
    assert np.array_equal(luma, users[1].clip().planes[0])
    assert b"x264" not in users[0].file()
    assert users[0].file()[60:100] not in pickle.dumps(users[4])


def test_a_flipped_bit_of_parity_is_found(monkeypatch):
    fill = Server.fill_cache

    def faulty(server, user):
        cache = fill(server, user)
        cache._storage.rows.base[:40:7] ^= 255
        return cache

    monkeypatch.setattr(Server, "fill_cache", faulty)
    assert not simulate(LIBRARY, solve(FIVE, EXAMPLE, 0)).intact


def test_the_bytes_do_not_depend_on_the_run_or_the_cores(monkeypatch):
    expected = Server(LIBRARY, FIVE)._stock.table
    for cores in (1, 8):
        monkeypatch.setattr(_machine, "cores", lambda cores=cores: cores)
        assert np.array_equal(Server(small(), FIVE)._stock.table, expected)


def test_packets_of_another_encoder_are_foreign(monkeypatch):
    packet = next(Server(LIBRARY, FIVE).transmit(solve(FIVE, EXAMPLE)))
    monkeypatch.setattr(h264, "_SETTINGS", h264._SETTINGS + ":bframes=0")
    with pytest.raises(ValueError, match="foreign"):
        User(Server(small(), FIVE).fill_cache(0)).receive(packet.data)


def test_clips_that_differ_in_every_way(tmp_path):
    paths = [
        write_video(tmp_path / "odd.mkv", 35, 21, 5, 30),
        write_video(tmp_path / "full.mkv", 17, 24, 3, Fraction(30000, 1001), "yuv444p"),
        write_video(tmp_path / "half.avi", 22, 9, 2, 10, "yuv422p"),
        write_video(tmp_path / "grey.mkv", 16, 16, 1, 5, "gray"),
        write_video(tmp_path / "dot.mkv", 1, 1, 4, 12, "bgr0"),
    ]
    library, users = Library.from_videos(paths, video_rate=1e6), []
    assert simulate(library, solve(FIVE, EXAMPLE), on_user=users.append).verified
    for n, user in enumerate(users):
        for plane, original in zip(user.clip().planes, library.clip(n).planes, strict=True):
            assert abs(plane.astype(int) - original).mean() < 1.5


@pytest.mark.parametrize(
    ("scheme", "levels", "steps"),
    [
        (FIVE, 4, [4, 6, 8, 10]),
        (FIVE, [0.3, 0.95], [3, 10]),
        (schemes.centralized(3, 0), 3, [1]),
        (schemes.centralized(3, 2), 3, [2, 3]),
        (schemes.centralized(4, 1), 3, [1, 3, 4]),
        (schemes.decentralized(3, 0.2, 300, rng=0), 3, [60, 180, 300]),
    ],
)
def test_thresholds(scheme, levels, steps):
    library = small(1, levels=levels)
    assert (np.flatnonzero(np.diff(Server(library, scheme).psnr_db(0)) > 0) + 1).tolist() == steps
    assert simulate(library, solve(scheme, range(1, scheme.users + 1), "50%")).verified


def test_the_largest_scheme_and_one_past_it():
    library, scheme = small(1, video_rate=2e7), schemes.decentralized(2, 0.5, 65_536, rng=0)
    result = simulate(library, solve(scheme, [2, 1], "70%"), quality=False)
    assert result.verified and min(result.rendition_per_user) >= 1
    with pytest.raises(ValueError, match="at most 65,536 descriptors, not 92378"):
        Server(library, schemes.centralized(19, 9))


@pytest.mark.parametrize(
    ("scheme", "rate", "reason"),
    [
        (FIVE, 5000, "coarsest"),
        (FIVE, 1, "descriptors"),
        (schemes.centralized(14, 7), 2e5, "3,432 descriptors"),
    ],
)
def test_a_rate_too_low_gives_one_that_does(scheme, rate, reason):
    with pytest.raises(ValueError, match=f"too low.*{reason}") as error:
        Server(small(video_rate=rate), scheme)
    enough = int(re.search(r"(\d+) would do", str(error.value))[1])
    assert Server(small(video_rate=enough), scheme).psnr_db(0)[-1] > 15
    with pytest.raises(ValueError, match="too low"):
        Server(small(video_rate=0.85 * enough), scheme)


def test_segments_loop_and_are_encoded_once(monkeypatch):
    library, encodes, encode = small(1, frames=11), [], h264.encode
    monkeypatch.setattr(h264, "encode", lambda *given: encodes.append(1) or encode(*given))
    library._prepare_segments(FIVE, 0.2, 99)
    count, segments = len(encodes), [library._segment(n, 0.2) for n in range(3)]
    assert segments[0] == segments[2] != segments[1]
    assert np.array_equal(segments[1].clip(0).planes[0], library.clip(0).planes[0][5:10])
    assert all(Server(segment, FIVE).psnr_db(0)[4] > 20 for segment in segments)
    assert len(encodes) == count > 0


def test_the_psnr_utility_gives_better_pictures(cli):
    line = "run --t 2 --capacities 1/10,1/20,1/30,1/40,1/50 --time-limit 13 --frames 4"
    line += " --video-rate 400k"
    plain, best = (
        json.loads(cli(f"{line} --json {more}").stdout) for more in ("", "--utility psnr")
    )
    assert best["objective"] == pytest.approx(sum(best["psnr_db"]))
    assert best["objective"] > sum(plain["psnr_db"]) + 1 and best["proved_optimal"]
    assert "rendition  kbit/s" in cli(f"{line} --out out").stdout
    assert "kbit/s</figcaption>" in Path("out/report.html").read_text()
    assert len(frames_of("out/user0-clip0.mp4")) == 4


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--levels 2", "needs --video-rate"),
        ("--utility psnr", "needs compressed video"),
        ("--video-rate 1M --levels 0.5,0.2", "rising shares"),
        ("--video-rate 1M --levels 60%,70%", "ask for [2, 2]"),
        ("--video-rate 1e12 --frames 999 --scale 0.1", "memory"),
        ("--video-rate 1M --raw a.mp4", "does not apply"),
    ],
)
def test_settings_that_cannot_work_are_refused(flags, message, cli):
    assert message in cli(f"run --t 1 --users 2 {flags}", code=2).stderr
