import json
import math
import os
import re
import sys
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pandas as pd
import pytest

from ccsim import Clip, Library, schemes, stream
from ccsim._reporting.pages.stream_page import stream_page
from ccsim._video.format import Format
from ccsim._video.growing import GrowingVideo
from ccsim.channels import Trace
from ccsim.planners._time_sharing.planner import TimeSharing
from tests.cases import DATA

RAW = Library.synthetic(2, frames=7, width=16, height=12)
PAIR = schemes.centralized(2, 1)
RATES = [[1, 1], [1, 0.25], [1, 0], [1, 0.1], [2, 2]]
SMALL = "stream --t 1 --capacities 9,0.1 --segments 3 --segment-duration 0.2 --frames 15"


def decoded(path):
    with av.open(str(path)) as container:
        frames = list(container.decode(video=0))
    luma = np.array([f.to_ndarray(format="yuv420p")[: f.height] for f in frames], float)
    return luma, [frame.time for frame in frames]


def test_psnr_is_of_the_error_over_all_frames_that_on_user_saw(monkeypatch):
    monkeypatch.delattr(Clip, "ssim")
    users = []
    result = stream(RAW, PAIR, RATES, quality=True, on_user=users.append)
    assert [user.index for user in users] == [0, 1] * 5
    seen = np.concatenate([user.clip().planes[0] for user in users[1::2]]).astype(float)
    error = ((seen - RAW.clip(1).planes[0][np.arange(125) % 7]) ** 2).mean()
    assert result.psnr_db_per_user == (math.inf, pytest.approx(10 * math.log10(255**2 / error)))
    assert stream(RAW, PAIR, RATES).psnr_db_per_user is None


def test_a_compressed_stream_reports_renditions(tmp_path):
    library = Library.synthetic(2, frames=50, width=48, height=32, video_rate=1e5, levels=2)
    result = stream(library, PAIR, RATES, utility="psnr")
    assert result.verified
    assert result.renditions.T.tolist() == [[2] * 5, [2, 1, 1, 1, 2]]
    assert result.rendition_switches_per_user == (0, 2)
    assert 1e5 > result.mean_bit_rate_per_user[0] > result.mean_bit_rate_per_user[1] > 0
    assert result.psnr_db[0, 0] == result.psnr_db[2, 0] != result.psnr_db[1, 0]
    result.save(tmp_path / "s.csv")
    table = pd.read_csv(tmp_path / "s.csv")
    assert table.rendition.tolist() == result.renditions.ravel().tolist()
    assert list(table) == list(pd.read_csv(DATA / "v2/stream.csv"))


def test_psnr_utility_is_measured_for_each_segment(monkeypatch):
    tables, plan = [], TimeSharing.plan

    def spy(self, situation):
        tables.append(np.asarray(self.aims.utility).tolist())
        return plan(self, situation)

    monkeypatch.setattr(TimeSharing, "plan", spy)
    library = Library.synthetic(2, frames=50, width=48, height=32, video_rate=1e5, levels=2)
    stream(library, PAIR, RATES[:3], utility="psnr")
    assert tables[0] == tables[2] != tables[1]


def test_each_video_has_every_segment_in_order(cli):
    cli(f"{SMALL} --out mp4")
    for k in range(2):
        luma, times = decoded(f"mp4/stream-user{k}-clip{k}.mp4")
        assert times == pytest.approx(np.arange(15) / 25)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "av", None)
        assert cli(f"{SMALL} --out y4m").stderr.count("Writing .y4m") == 1
    exact, _ = decoded("y4m/stream-user1-clip1.y4m")
    errors = ((luma[:, None] - exact) ** 2).mean(axis=(2, 3))
    assert errors.argmin(axis=1).tolist() == list(range(15))


@pytest.mark.parametrize(
    ("width", "rate", "suffix"),
    [(1, 25, ".mp4"), (33, Fraction(30000, 1001), ".mp4"), (8, 0.25, ".mp4"), (20000, 25, ".y4m")],
)
def test_any_format_gives_one_video(width, rate, suffix, tmp_path):
    form, video = Format(1, 3, width, Fraction(rate), "mono"), GrowingVideo(tmp_path, "a.b")
    for shade in (40, 120, 200):
        video.add(Clip(_format=form, _samples=np.full(form.samples, shade, np.uint8)))
    video.finish()
    assert os.listdir(tmp_path) == [f"a.b{suffix}"]
    with av.open(str(video.path)) as container:
        frames = [(f.time, bytes(f.planes[0])[0]) for f in container.decode(video=0)]
    assert [time for time, _ in frames] == pytest.approx([n / float(rate) for n in range(3)])
    assert [shade for _, shade in frames] == pytest.approx([40, 120, 200], abs=3)


def test_run_and_stream_share_a_folder_and_plain_files_get_no_video(cli):
    cli("run --t 1 --users 2 --frames 1 --out out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    cli(f"{SMALL} --out out")
    Path("a.bin").write_bytes(b"plain bytes")
    cli("stream a.bin --t 1 --users 2 --segments 2 --out out")
    assert all(path.read_bytes() == data for path, data in before.items())
    assert not list(Path("out").glob("stream-*"))
    assert json.loads(Path("out/stream.json").read_text())["psnr_db_per_user"] is None


def test_the_page_draws_each_user_and_keeps_names_as_text():
    result = stream(RAW, PAIR, Trace(RATES, names=["<script>", "b"]), quality=True)
    page = stream_page(result, ['a"<b>.mp4', "b.mp4"])
    assert "<script" not in page
    assert "<b>" not in page
    curves = re.findall(r'class="curve" d="(.*?)"', page)
    at_top = [[y == "12.0" for y in re.findall(r"V([\d.]+)", curve)] for curve in curves]
    assert at_top == np.isinf(result.psnr_db).T.tolist()
