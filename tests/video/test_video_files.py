"""Video files as cameras, editors and codecs write them."""

import io
import json
import struct
import warnings
from fractions import Fraction

import av
import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from ccsim import Library, Server, User, schemes
from ccsim._cli.main import main
from tests.video.test_video import write_video

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def read(path, **options):
    return Library.from_videos([path], **options).clip(0)


def write_frames(path, times_ms, codec="ffv1", rate=25, yuv=None, options=None, **tags):
    """Frames of one colour, or of noise, at the given times."""
    rng = np.random.default_rng(0)
    with av.open(str(path), "w", options=options or {}) as container:
        stream = container.add_stream(codec, rate)
        context = stream.codec_context
        context.width, context.height, context.pix_fmt = 32, 32, "yuv420p"
        stream.time_base = context.time_base = Fraction(1, 1000)
        for name, value in tags.items():
            setattr(context, name, value)
        for time in times_ms:
            samples = np.repeat(yuv, [1024, 256, 256]) if yuv else rng.integers(16, 235, 1536)
            frame = av.VideoFrame.from_ndarray(samples.astype(np.uint8).reshape(48, 32), "yuv420p")
            frame.pts, frame.time_base = time, Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def assert_refused_when_cut(path):
    """Cut between two packets, where the decoder notices nothing."""
    with av.open(str(path)) as container:
        ends = [packet.pos + packet.size for packet in container.demux() if packet.size]
    path.write_bytes(path.read_bytes()[: ends[len(ends) // 3]])
    with pytest.raises(ValueError, match="cut off"):
        read(path)


@pytest.mark.parametrize(("start", "count"), [(0, 20), (15, 20), (30, 30)])
def test_an_edit_list_chooses_the_frames(start, count, tmp_path):
    path, options = tmp_path / "a.mp4", {"movflags": "faststart"}
    write_frames(path, range(0, 2400, 40), "mpeg4", options=options, gop_size=10)
    whole, data = read(path).planes[0], bytearray(path.read_bytes())
    (ticks_a_second,) = struct.unpack_from(">I", data, data.index(b"mvhd") + 16)
    (track_ticks,) = struct.unpack_from(">I", data, data.index(b"mdhd") + 16)
    struct.pack_into(
        ">II",
        data,
        data.index(b"elst") + 12,
        count * ticks_a_second // 25,
        start * track_ticks // 25,
    )
    path.write_bytes(data)
    assert np.array_equal(read(path).planes[0], whole[start : start + count])
    assert read(path).frame_rate == 25
    assert_refused_when_cut(path)


@pytest.mark.parametrize(
    ("name", "codec"), [("a.avi", "ffv1"), ("a.mkv", "ffv1"), ("a.webm", "libvpx")]
)
def test_a_variable_rate_keeps_every_frame_and_the_duration(name, codec, tmp_path):
    path = write_frames(tmp_path / name, [0, 40, 80, 120, 1000, 1040, 1920, 1960], codec)
    clip = read(path)
    assert len(clip.planes[0]) == 8
    assert float(8 / clip.frame_rate) == pytest.approx(2, abs=0.04)
    assert read(path, frames=4).frame_rate == 25
    assert_refused_when_cut(path)


@pytest.mark.parametrize("rate", [Fraction(25, 2), 50, Fraction(30000, 1001)])
@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.264", "libx264"),
        ("a.265", "libx265"),
        ("a.ts", "libx264"),
        ("a.mkv", "libx264"),
        ("a.avi", "libx264"),
        ("a.ivf", "libvpx"),
    ],
)
def test_a_steady_rate_is_exact(name, codec, rate, tmp_path):
    # x265 can crash on frames much smaller than this.
    clip = read(write_video(tmp_path / name, 128, 128, frames=9, rate=rate, codec=codec))
    assert (len(clip.planes[0]), clip.frame_rate) == (9, rate)


@pytest.mark.parametrize("x", [1, -1])
@pytest.mark.parametrize("y", [1, -1])
@pytest.mark.parametrize("swap", [False, True])
def test_every_display_matrix_is_followed(x, y, swap, tmp_path):
    path = write_video(tmp_path / "a.mp4", frames=1, codec="mpeg4")
    stored, data = read(path).planes[0][0], bytearray(path.read_bytes())
    a, b, c, d = (0, x, y, 0) if swap else (x, 0, 0, y)
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, *(n << 16 for n in (a, b, 0, c, d)))
    path.write_bytes(data)
    rows, columns = np.indices(stored.shape)
    across, down = a * columns + c * rows, b * columns + d * rows
    shown = read(path).planes[0][0]
    assert np.array_equal(shown[down - down.min(), across - across.min()], stored)


@pytest.mark.parametrize("scale", [1, 0.5])
@pytest.mark.parametrize(
    ("matrix", "yuv"),
    [(1, (73, 111, 203)), (6, (85, 103, 203)), (7, (73, 111, 203)), (9, (80, 107, 203))],
)
def test_colours_and_their_tags_are_kept(matrix, yuv, scale, tmp_path):
    tags = {"colorspace": matrix, "color_primaries": 9, "color_trc": 14}
    clip = read(write_frames(tmp_path / "a.mkv", [0, 40], yuv=yuv, **tags), scale=scale)
    assert clip.rgb(0)[8, 8].tolist() == pytest.approx([200, 30, 30], abs=2)
    clip.save(tmp_path / "b.y4m")
    read(tmp_path / "b.y4m").save(tmp_path / "c.mp4")
    with av.open(str(tmp_path / "c.mp4")) as container:
        context = container.streams.video[0].codec_context
        assert {name: getattr(context, name) for name in tags} == tags


@pytest.mark.parametrize("tags", [{"color_trc": 16}, {"colorspace": 10}])
def test_colours_that_cannot_be_shown_give_a_warning(tags, tmp_path):
    with pytest.warns(UserWarning, match="inexact colours"):
        read(write_frames(tmp_path / "a.mkv", [0], **tags), scale=0.5)


def test_a_container_that_announces_its_streams_late_is_read(tmp_path):
    assert len(read(write_video(tmp_path / "a.mpg", codec="mpeg2video")).planes[0]) == 6


def test_reordered_frames_at_a_variable_rate_keep_the_duration(tmp_path):
    clip = read(write_frames(tmp_path / "a.mp4", [0, 40, 80, 500, 540, 1960], "libx264"))
    # The last frame starts at 1.96 s. How long it lasts differs between versions of FFmpeg.
    assert 1.96 < len(clip.planes[0]) / clip.frame_rate < 2.1


def test_a_y4m_file_keeps_its_tags(tmp_path):
    data = b"YUV4MPEG2 W2 H2 F30:1 It A4:3 C420paldv XCOLORRANGE=FULL\nFRAME\nabcdef"
    (tmp_path / "a.y4m").write_bytes(data)
    read(tmp_path / "a.y4m").save(tmp_path / "b.y4m")
    assert (tmp_path / "b.y4m").read_bytes() == data


def test_a_latin_1_title_does_no_harm(tmp_path):
    path = write_video(tmp_path / "a.mp4", codec="mpeg4")
    clip, data = read(path), path.read_bytes()
    assert b"VideoHandler" in data
    path.write_bytes(data.replace(b"VideoHandler", b"Vid\xe9oHandler"))
    assert read(path) == clip


@pytest.mark.parametrize(
    ("name", "frame_bytes", "shape", "rate"),
    [
        ("a_32x16_50", 768, (8, 16), 50),
        ("a_33x17_29.97fps", 867, (9, 17), Fraction(30000, 1001)),
        ("A2_32x16_120fps_444_8bit_YUV", 1536, (16, 32), 120),
        ("a_32x16_422_60", 1024, (16, 16), 60),
        ("a_32x16p24_gray", 512, (16, 32), 24),
        ("a_qcif_15Hz", 38016, (72, 88), 15),
    ],
)
def test_raw_yuv_is_read_by_its_name(name, frame_bytes, shape, rate, tmp_path):
    data = np.random.default_rng(0).bytes(3 * frame_bytes)
    (path := tmp_path / f"{name}.yuv").write_bytes(data)
    clip = read(path)
    assert (clip.planes[-1].shape, clip.frame_rate) == ((3, *shape), rate)
    assert b"".join(plane[n].tobytes() for n in range(3) for plane in clip.planes) == data
    path.write_bytes(data[:-1])
    with pytest.raises(ValueError, match="cut off or wrongly named"):
        read(path)


@pytest.mark.parametrize("name", ["a_16x16_60_10bit", "a_16x16_yuv420p10le_60"])
def test_deep_raw_yuv_becomes_8_bits(name, tmp_path):
    (path := tmp_path / f"{name}.yuv").write_bytes(np.full(384, 400, "<u2").tobytes())
    assert np.array_equal(read(path).planes[0], np.full((1, 16, 16), 100))
    with pytest.warns(UserWarning, match="add _10bit"):
        read(path.rename(tmp_path / "a_16x16_60.yuv"))


def test_a_raw_name_in_doubt_stops_or_warns(tmp_path):
    for name in ("a", "a_16x16_8x8", "a_16x16_420_444", "a_16x16_yv12", "a_0x16"):
        (path := tmp_path / f"{name}.yuv").write_bytes(bytes(768))
        with pytest.raises(ValueError, match=f"{name}.yuv"):
            read(path)
    with pytest.warns(UserWarning, match="no clear frame rate"):
        assert read(path.rename(tmp_path / "a_16x16.yuv")).frame_rate == 25


@pytest.mark.parametrize(
    ("names", "warning"),
    [
        ("a.ts b_16x16_25.yuv", None),
        ("a.ts a.mkv", None),
        ("a.ts notes.txt", "notes.txt is not"),
        ("a.ts code.ts", "code.ts is not a video"),
        ("b.yuv", "name it like"),
    ],
)
def test_likely_video_goes_as_video_or_else_as_bytes(names, warning, tmp_path):
    write_video(tmp_path / "a.ts", codec="libx264")
    write_video(tmp_path / "a.mkv")
    for name in ("b_16x16_25.yuv", "b.yuv", "notes.txt", "code.ts"):
        (tmp_path / name).write_bytes(b"let x=1;" * 96)
    paths = [str(tmp_path / name) for name in names.split()]
    with warnings.catch_warnings(action="always", category=UserWarning):
        result = CliRunner().invoke(main, ["run", *paths, "--capacities=2,1", "--t=1", "--json"])
    assert result.exit_code == 0, result.output
    assert bool(json.loads(result.stdout).get("psnr_db")) == (warning is None)
    if warning:
        assert warning in " ".join(result.stderr.split())


def test_an_encoder_failure_names_the_file_and_leaves_nothing(tmp_path):
    (source := tmp_path / "a.y4m").write_bytes(
        b"YUV4MPEG2 W20000 H2 F25:1 Cmono\nFRAME\n" + bytes(40_000)
    )
    with pytest.raises(ValueError, match=r"cannot write .*wide.mp4.*20000x2.*\.y4m"):
        read(source).save(tmp_path / "wide.mp4")
    assert list(tmp_path.iterdir()) == [source]


def x264(path, frames, start=0, tags=(), **options):
    """Noise, in a container that its suffix names."""
    rng = np.random.default_rng(0)
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", 25, options=options)
        stream.codec_context.width = stream.codec_context.height = 32
        for name, value in dict(tags).items():
            setattr(stream.codec_context, name, value)
        for number in range(frames):
            frame = av.VideoFrame.from_ndarray(rng.integers(99, 140, (48, 32), np.uint8), "yuv420p")
            frame.pts = start + number
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def test_joined_transport_streams_are_whole_and_a_lost_packet_is_damage(tmp_path):
    first, second = (x264(tmp_path / "a.ts", 9, start, bf="0").read_bytes() for start in (0, 9))
    (tmp_path / "a.ts").write_bytes(first + second)
    assert len(read(tmp_path / "a.ts").planes[0]) == 18
    middle = len(first) // 376 * 188
    (tmp_path / "a.ts").write_bytes(first[:middle] + first[middle + 564 :] + second)
    with pytest.raises(ValueError, match="damaged"):
        read(tmp_path / "a.ts")


def test_a_recording_that_stops_among_reordered_frames_keeps_its_rate(tmp_path):
    path = x264(tmp_path / "a.ts", 30, **{"x264-params": "bframes=3:b-adapt=0:scenecut=0"})
    with av.open(str(path)) as container:
        starts = [packet.pos for packet in container.demux() if packet.size]
    path.write_bytes(path.read_bytes()[: starts[22]])
    assert read(path).frame_rate == 25


def test_a_poster_before_the_video_is_passed_over(tmp_path):
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        streams = [container.add_stream("ffv1", 25, width=32, height=32) for _ in range(2)]
        for stream, frames in zip(streams, (1, 7), strict=True):
            for number in range(frames):
                frame = av.VideoFrame.from_ndarray(np.zeros((48, 32), np.uint8), "yuv420p")
                frame.pts = number
                container.mux(stream.encode(frame))
            container.mux(stream.encode())
    assert len(read(tmp_path / "a.mkv").planes[0]) == 7


@pytest.mark.parametrize(
    ("part", "rate"),
    [("29_97fps", 29.97), ("23-976", 23.976), ("12p5fps", 12.5), ("2_30fps", 30), ("97fps", 97)]
    + [(part, None) for part in ("970", "003", "24_99fps")],
)
def test_only_a_clear_rate_in_a_name_is_taken(part, rate, tmp_path):
    (path := tmp_path / f"clip_8x8_{part}.yuv").write_bytes(bytes(96))
    if rate:
        assert read(path).frame_rate == pytest.approx(rate, abs=1e-3)
    else:
        with pytest.warns(UserWarning, match="no clear frame rate"):
            assert read(path).frame_rate == 25


@pytest.mark.parametrize(("tag", "black"), [(" XCOLORRANGE=LIMITED", 0), ("", 16)])
def test_grey_video_keeps_its_range(tag, black, tmp_path):
    (path := tmp_path / "a.y4m").write_text(
        f"YUV4MPEG2 W2 H2 F25:1 Cmono{tag}\nFRAME\n" + "\x10" * 4
    )
    read(path).save(path)
    assert (read(path).rgb(0) == black).all() and (b"LIMITED" in path.read_bytes()) == bool(tag)


@pytest.mark.parametrize("first", "tb")
def test_interlaced_video_is_saved_as_such(first, tmp_path):
    source = x264(tmp_path / "a.ts", 4, flags="+ildct", **{"x264-params": f"{first}ff=1"})
    read(source).save(tmp_path / "a.y4m")
    with av.open(str(source)) as container:
        order = getattr(container.streams.video[0].codec_context, "field_order", 0)
    letter = {2: "t", 3: "b"}.get(order, "?")
    assert f" I{letter} ".encode() in (tmp_path / "a.y4m").read_bytes()[:80]
    read(source, scale=0.5).save(tmp_path / "a.y4m")
    assert b" Ip " in (tmp_path / "a.y4m").read_bytes()[:80]


def test_a_users_compressed_file_has_its_colours_and_pixel_shape(tmp_path):
    tags = {"colorspace": 1, "color_range": 2, "sample_aspect_ratio": Fraction(4, 3)}
    library = Library.from_videos([x264(tmp_path / "a.mp4", 4, tags=tags)], video_rate=9e5)
    user = User(Server(library, schemes.centralized(1, 1)).fill_cache(0), 0)
    with av.open(io.BytesIO(user.file())) as container:
        frames = list(container.decode())
        aspect = container.streams.video[0].sample_aspect_ratio
    assert (frames[0].colorspace, frames[0].color_range, aspect.numerator) == (1, 2, 4)
    assert np.array_equal([f.to_ndarray()[:32] for f in frames], user.clip().planes[0])


@pytest.mark.parametrize("frames", [1, 3])
def test_a_moving_picture_sent_as_bytes_gets_a_warning(frames, cli):
    first, *rest = (Image.new("L", (8, 8), 80 * n) for n in range(frames))
    first.save("a.gif", save_all=True, append_images=rest, duration=40)
    with warnings.catch_warnings(action="default"):
        assert ("--scale 1" in cli("run a.gif --t 0 --capacities 1").stderr) == (frames > 1)
