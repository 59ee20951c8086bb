"""Reading video files with PyAV."""

import warnings
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from ccsim import _size_limits as limits
from ccsim._extras import require
from ccsim._files import reading
from ccsim._values import ByteArray
from ccsim._video import picture, timing
from ccsim._video.clip import Clip
from ccsim._video.format import ADVICE, Scale
from ccsim._video.orientation import orientation_of
from ccsim._video.raw_yuv import raw_options
from ccsim._video.track import Track, main_stream
from ccsim._video.y4m import with_y4m_tags

_EVERY_FRAME = range(2**62)


def read_clip(path: Path, frames: range | None, scale: Scale, copies: int) -> Clip:
    """Decode the chosen frames, if `copies` of them would fit in memory."""
    av = require("av", "Reading video")
    refuse_folder(path)
    try:
        with ExitStack() as opened:
            container = opened.enter_context(_open(av, path))
            index, has_read = main_stream(path, container)
            if has_read:
                container = opened.enter_context(_open(av, path))
            return _read(path, Track(path, container, index), frames or _EVERY_FRAME, scale, copies)
    except av.FFmpegError as error:
        _refuse_bare_segment(path)
        reason = error.strerror or error
        raise ValueError(f"{path} is not a video, or is damaged or cut off: {reason}") from None


def refuse_folder(path: Path) -> None:
    """Data sets often come as a folder of pictures."""
    if path.is_dir():
        raise ValueError(
            f"{path} is a folder, and not a video. If it holds the frames as pictures, make a "
            "video of them first, as with: ffmpeg -framerate 25 -i im%d.png clip.mp4"
        )


def _refuse_bare_segment(path: Path) -> None:
    with reading(path) as file:
        first_box = file.read(8)[4:]
    if first_box in (b"styp", b"sidx", b"moof", b"emsg", b"prft"):
        raise ValueError(
            f"{path} is a segment of a stream, and its init segment is missing: put that in front "
            f"of it, as with cat init.mp4 {path.name} > whole.mp4"
        ) from None


def _open(av: Any, path: Path) -> Any:
    with reading(path) as file:
        is_y4m = file.read(9) == b"YUV4MPEG2"
    # Given `options` instead, PyAV 14 crashes on files that announce streams late, such as .mpg.
    arguments: dict[str, Any] = {"container_options": {"protocol_whitelist": "file"}}
    if path.suffix.lower() == ".yuv" and not is_y4m:
        arguments["format"] = "rawvideo"
        arguments["container_options"] |= raw_options(path)
    # Before version 19, PyAV fails on tags that are not UTF-8 unless it is told otherwise.
    if int(av.__version__.split(".")[0]) < 19:
        arguments["metadata_errors"] = "replace"
    return av.open(f"file:{path}", **arguments)


def _read(path: Path, track: Track, wanted: range, scale: Scale, copies: int) -> Clip:
    decoded = islice(track.frames(), wanted.start, wanted.stop)
    first = next(decoded, None)
    if first is None:
        raise ValueError(f"{path} has no frame {wanted.start}: frames must start inside the clip")
    stream = track.stream
    orientation = orientation_of(path, first)
    form = picture.format_of(stream, first, timing.declared_rate(stream), orientation, scale)
    if track.kind == "yuv4mpegpipe":
        form = with_y4m_tags(path, form)
    if form.height != first.height or orientation.transposed:  # The two fields are then mixed.
        form = replace(form, interlacing="p")
    picture.warn_of_inexact_colours(path, form.colour)

    expected = min(len(wanted), track.expected_frames() - wanted.start)
    job = f"{path}, at {form.width}x{form.height},"
    limits.require_memory(copies * max(expected, 1) * form.samples, job, ADVICE)
    pictures: list[list[ByteArray]] = []
    stamps = []
    sizes = {(first.width, first.height): None}  # in the order of their first frames
    for frame in chain([first], decoded):
        pictures.append(picture.planes_of(frame, form, orientation))
        stamps.append(frame.pts)
        sizes[frame.width, frame.height] = None
        if len(pictures) > expected and len(pictures) % 16 == 0:
            limits.require_memory(copies * len(pictures) * form.samples, job, ADVICE)

    if len(sizes) > 1:
        old, new, *_ = (f"{width}x{height}" for width, height in sizes)
        note = f"the size of {path} changes from {old} to {new}, and every frame is scaled"
        advice = "choose the size with scale= (--scale), or the frames with frames= (--frames)"
        warnings.warn(f"{note} to {form.width}x{form.height}: {advice}", stacklevel=2)
    by_plane = zip(*pictures, strict=True)
    samples = np.concatenate(list(chain.from_iterable(by_plane)), axis=None)
    rate = timing.frame_rate(path, stream, stamps, track.end)
    return Clip(_format=replace(form, frames=len(pictures), frame_rate=rate), _samples=samples)
