import json
import math
import wave
from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from ccsim import Library, Server, User, _size_limits, schemes, simulate, solve
from ccsim._codecs import split
from ccsim._video import quality
from ccsim._video.fill import fill
from tests.cases import EXAMPLE, FIVE


def write_video(
    path, width=48, height=32, frames=6, rate=25, pixels="yuv420p", codec="ffv1", **options
):
    source = Library.synthetic(1, frames=frames, width=width, height=height).clip(0)
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, rate)
        context = stream.codec_context
        context.width, context.height, context.pix_fmt = width, height, pixels
        for n in range(frames):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(source.rgb(n), "rgb24")))
        container.mux(stream.encode())
    return path


def frames_of(path):
    with av.open(str(path)) as container:
        return np.array([frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)])


def cached_clip(library, scheme, user=0):
    return User(Server(library, scheme).fill_cache(user), demand=0).clip()


@given(st.integers(1, 600_000), st.integers(1, 300), st.integers(0, 2**64 - 1))
def test_the_split_is_even_and_loses_nothing(count, descriptors, seed):
    samples = (np.arange(count) % 251 + 1).astype(np.uint8)
    rows = np.empty((descriptors, -(-count // descriptors)), np.uint8)
    split.split(samples, seed, rows)
    assert np.array_equal(split.merge(rows, seed, count), samples)
    assert np.ptp(np.count_nonzero(rows, axis=1)) <= 1
    held = np.arange(descriptors) % 3 == 0
    kept = split.merge(rows * held[:, None], seed, count)
    assert np.array_equal(split.known_samples(held, seed, count), kept > 0)


def test_synthetic_clips_are_seeded_moving_pictures():
    library = Library.synthetic(2, rng=1)
    assert library == Library.synthetic(2, rng=1) != Library.synthetic(2, rng=2)
    luma = library.clip(0).planes[0].astype(float)
    assert library.clip(0) != library.clip(1)
    assert 0.3 < abs(np.diff(luma, axis=0)).mean() < luma.std() / 3
    assert abs(np.diff(luma, axis=2)).mean() < luma.std() / 3


def test_each_descriptor_improves_the_picture_and_all_give_it_exactly():
    library, scheme = Library.synthetic(1), schemes.centralized(8, 1)
    server, original = Server(library, scheme), library.clip(0)
    user = User(server.fill_cache(0), demand=0)
    psnr = [user.clip().psnr_db(original)]
    for packet in server.transmit(solve(scheme, [1] + [0] * 7), batch=1):
        user.receive(packet.data)
        psnr.append(user.clip().psnr_db(original))
    assert psnr[0] > 23
    assert min(np.diff(psnr)) > 1
    assert user.clip() == original
    assert user.clip(cache_only=True).psnr_db(original) == psnr[0]


def test_users_with_equal_shares_see_equal_quality():
    # At this width, `index % P` would give each user whole columns.
    library, scheme = Library.synthetic(1, width=200, height=120), schemes.centralized(5, 2)
    psnr = [cached_clip(library, scheme, k).psnr_db(library.clip(0)) for k in range(5)]
    assert max(psnr) - min(psnr) < 0.3


def test_neighbouring_frames_help_a_still_scene_and_do_not_harm_at_cuts():
    clips = Library.synthetic(8, frames=1)
    cuts = np.concatenate([clips.clip(n).planes[0] for n in range(8)])
    known = np.random.default_rng(0).random(cuts.shape) < 0.4
    for plane, least_gain in ((cuts[[0] * 8], 3), (cuts, -0.05)):
        blended, alone = (fill(plane * known, known, temporal=t) for t in (True, False))
        assert quality.psnr_db(blended, plane) - quality.psnr_db(alone, plane) > least_gain
        assert np.array_equal(blended[known], plane[known])


@given(st.tuples(*[st.integers(1, 9)] * 3), st.floats(0, 1), st.integers(0, 255))
def test_a_flat_picture_of_any_shape_is_filled_flat(shape, share, level):
    known = np.random.default_rng(0).random(shape) < share
    filled = fill(np.full(shape, level, np.uint8) * known, known)
    assert (filled == (level if known.any() else 128)).all()


def test_the_strips_of_a_large_frame_leave_no_seams():
    plane = Library.synthetic(1, frames=2, width=1600, height=300).clip(0).planes[0]
    known = np.random.default_rng(0).random(plane.shape) < 0.3
    filled = fill(plane * known, known)
    assert np.array_equal(filled[known], plane[known])
    assert abs(filled.astype(int) - plane).mean(axis=(0, 2)).max() < 2


def test_a_user_without_descriptors_sees_grey():
    clip = cached_clip(Library.synthetic(1), schemes.centralized(2, 0))
    assert all((plane == 128).all() for plane in clip.planes)


def test_the_measures_agree_with_scikit_image():
    library, users = Library.synthetic(5, frames=3, width=45, height=31), []
    result = simulate(library, solve(FIVE, EXAMPLE, 10), on_user=users.append)
    original = library.clip(1).planes[0]
    for cache_only, psnr, ssim in (
        (False, result.psnr_db, result.ssim),
        (True, result.cache_psnr_db, result.cache_ssim),
    ):
        luma = users[1].clip(cache_only=cache_only).planes[0]
        assert psnr[1] == pytest.approx(peak_signal_noise_ratio(original, luma))
        assert ssim[1] == pytest.approx(structural_similarity(original, luma, channel_axis=0))
    assert (result.psnr_db[0], result.ssim[0]) == (math.inf, pytest.approx(1))
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["psnr_db"][0] is None


def test_ssim_does_not_overflow_on_white():
    white, black = np.full((1, 9, 9), 255, np.uint8), np.zeros((1, 9, 9), np.uint8)
    assert quality.ssim(white, black) == pytest.approx(structural_similarity(white[0], black[0]))


def test_clips_that_differ_in_every_way_come_back_exactly(tmp_path):
    paths = [
        write_video(tmp_path / "odd.mkv", 35, 21, 5, 30),
        write_video(tmp_path / "full.mkv", 17, 24, 3, Fraction(30000, 1001), "yuv444p"),
        write_video(tmp_path / "half.avi", 22, 9, 2, 10, "yuv422p"),
        write_video(tmp_path / "grey.mkv", 16, 16, 1, 5, "gray"),
        write_video(tmp_path / "rgb.mkv", 20, 20, 4, 12, "bgr0"),
    ]
    library, users = Library.from_videos(paths), []
    assert [library.clip(n).planes[-1].shape for n in range(5)] == [
        (5, 11, 18), (3, 24, 17), (2, 9, 11), (1, 16, 16), (4, 20, 20),
    ]  # fmt: skip
    assert min(simulate(library, solve(FIVE, EXAMPLE, 0)).psnr_db) > 15
    assert simulate(library, solve(FIVE, EXAMPLE), on_user=users.append).verified
    for n, (path, user) in enumerate(zip(paths, users, strict=True)):
        clip, source = user.clip(), frames_of(path).astype(int)
        assert clip == library.clip(n)
        assert abs(clip.rgb(0) - source[0]).mean() < 4
        clip.save(tmp_path / "out.y4m")
        again = Library.from_videos([tmp_path / "out.y4m"]).clip(0)
        assert (again, again.frame_rate) == (clip, clip.frame_rate)
        clip.save(tmp_path / "out.mp4")
        played = frames_of(tmp_path / "out.mp4")[:, : source.shape[1], : source.shape[2]]
        assert abs(played - source).mean() < 15


def test_frames_and_scale_choose_a_part(tmp_path):
    paths = [write_video(tmp_path / "a.mkv")]
    whole = Library.from_videos(paths).clip(0).planes[0]
    assert np.array_equal(Library.from_videos(paths, frames=2).clip(0).planes[0], whole[:2])
    assert np.array_equal(
        Library.from_videos(paths, frames=range(4, 9)).clip(0).planes[0], whole[4:]
    )
    assert Library.from_videos(paths, scale=0.5).clip(0).planes[0].shape == (6, 16, 24)
    assert Library.from_videos(paths, scale=(9, 7)).clip(0).planes[0].shape == (6, 7, 9)
    with pytest.raises(ValueError, match="no frame 6"):
        Library.from_videos(paths, frames=range(6, 9))


def test_a_clip_too_big_for_memory_names_the_options(tmp_path, monkeypatch):
    monkeypatch.setattr(_size_limits, "free_memory", lambda: 1e9)
    with pytest.raises(ValueError, match="a.mkv.*--frames, --scale"):
        Library.from_videos([write_video(tmp_path / "a.mkv")], scale=(16_000, 16_000))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", {"codec": "mpeg4"}),
        ("a.mp4", {"codec": "mpeg4", "movflags": "faststart"}),
        ("a.mkv", {}),
        ("a.avi", {}),
        ("a.y4m", {"codec": "wrapped_avframe"}),
    ],
)
def test_a_cut_off_file_is_refused(name, options, tmp_path):
    path = write_video(tmp_path / name, frames=40, **options)
    assert len(Library.from_videos([path]).clip(0).planes[0]) == 40
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 7 // 11])
    with pytest.raises(ValueError, match=f"{name}.*cut off"):
        Library.from_videos([path])


def test_what_is_not_video_is_refused(tmp_path):
    with wave.open(str(tmp_path / "sound.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(8000))
    with pytest.raises(ValueError, match="only audio"):
        Library.from_videos([tmp_path / "sound.wav"])
    for name, text in (("notes.txt", "words\n" * 999), ("fake.mp4", "words"), ("empty.mp4", "")):
        (tmp_path / name).write_text(text)
        with pytest.raises(ValueError, match=f"{name} is not a video"):
            Library.from_videos([tmp_path / name])
