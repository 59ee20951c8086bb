"""Video files that could be taken for something else."""

import io
import warnings

import av
import numpy as np
import pytest

from ccsim import Library

RAMP = np.tile(30 + 12 * np.arange(16, dtype=np.uint8), (16, 1))
PLANES = np.stack([RAMP, np.full_like(RAMP, 100), np.full_like(RAMP, 180)])


def clip_of(path):
    return Library.from_videos([path]).clip(0)


def encoded(size, kind, **options):
    file = io.BytesIO()
    with av.open(file, "w", format=kind, options=options) as container:
        stream = container.add_stream("libx264", rate=25)
        stream.codec_context.width = stream.codec_context.height = size
        for shade in range(5):
            picture = np.full((size, size, 3), 40 * shade, np.uint8)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        container.mux(stream.encode())
    return file.getvalue()


@pytest.mark.parametrize(
    ("word", "doubt"),
    [("packed", "says packed"), ("interleaved", "says interleaved"), ("x", "look packed")],
)
def test_raw_video_that_may_be_packed_gets_a_warning(word, doubt, folder):
    path = folder / f"ramp_yuv444_{word}_16x16_30fps.yuv"
    path.write_bytes(PLANES.transpose(1, 2, 0).tobytes())
    with pytest.warns(UserWarning, match=doubt):
        clip_of(path)


@pytest.mark.parametrize("word", ["ayuv", "yvu420", "vuya"])
def test_a_layout_with_another_order_of_planes_is_refused(word, folder):
    (folder / f"a_16x16_30fps_{word}.yuv").write_bytes(PLANES.tobytes())
    with pytest.raises(ValueError, match="the layout .* cannot be read"):
        clip_of(f"a_16x16_30fps_{word}.yuv")


def test_planar_raw_video_gets_none(folder):
    (folder / "ramp_yuv444_16x16_30fps.yuv").write_bytes(PLANES.tobytes())
    with warnings.catch_warnings(action="error"):
        assert np.array_equal(clip_of("ramp_yuv444_16x16_30fps.yuv").planes[0][0], RAMP)


@pytest.mark.parametrize(
    ("number", "rate"), [(75, 75), (144, 144), (300, 25), ("007", 25), (6, 25)]
)
def test_a_bare_number_that_could_be_the_rate_is_taken_with_a_warning(number, rate, folder):
    (path := folder / f"ramp_16x16_{number}.yuv").write_bytes(bytes(384 * 6))
    with pytest.warns(UserWarning, match=f"so {rate} a second is assumed"):
        assert clip_of(path).frame_rate == rate


def test_a_size_that_changes_gets_a_warning(folder):
    (folder / "a.ts").write_bytes(
        encoded(32, "mpegts") + encoded(64, "mpegts", output_ts_offset="0.2")
    )
    with pytest.warns(UserWarning, match="changes from 32x32 to 64x64"):
        assert clip_of("a.ts").planes[0].shape == (10, 32, 32)


@pytest.fixture
def fragments():
    return encoded(32, "mp4", movflags="frag_keyframe+empty_moov+default_base_moof", brand="iso6")


def test_a_segment_without_its_init_segment_is_said_to_be_one(fragments, folder):
    (folder / "a.m4s").write_bytes(fragments[fragments.index(b"moof") - 4 :])
    with pytest.raises(ValueError, match="init segment is missing"):
        clip_of("a.m4s")


def test_video_under_any_name_goes_as_bytes_with_a_warning(fragments, cli, folder):
    bare = fragments[fragments.index(b"moof") - 4 :]
    for data in fragments, bare, encoded(32, "mpegts"), encoded(32, "flv"):
        (folder / "a.m4s").write_bytes(data)
        assert "looks like a video" in cli("run a.m4s --t 1 --capacities 1,1").stderr


def test_a_folder_of_pictures_is_told_how_to_become_a_video(cli, folder):
    (folder / "frames").mkdir()
    with pytest.raises(ValueError, match="is a folder.*ffmpeg"):
        clip_of("frames")
    assert "ffmpeg" in cli("run frames --t 1 --capacities 1,1", code=2).stderr
