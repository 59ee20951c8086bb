"""Reading video files with PyAV."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from ccsim import _limits as limits
from ccsim._extras import require
from ccsim._files import reading
from ccsim._values import ByteArray
from ccsim._video.clip import Clip
from ccsim._video.encode import PIXEL_FORMATS
from ccsim._video.format import Format

Scale = float | tuple[int, int]
ADVICE = "use fewer frames or a smaller scale (--frames, --scale)"
# FFmpeg would draw these text files as pictures, or follow them to other files.
_NOT_VIDEO = {"tty", "bin", "xbin", "adf", "idf", "hls", "concat", "dash"}
_ATTACHED_PICTURE = 1024


def read_clip(path: Path, frames: range | None, scale: Scale, copies: int) -> Clip:
    """Decode the chosen frames, if `copies` of them would fit in memory."""
    av = require("av", "Reading video")
    with reading(path):
        pass
    try:
        # Before version 19, PyAV fails on tags that are not UTF-8 unless it is told otherwise.
        lenient = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
        options = {"protocol_whitelist": "file"}
        with av.open(f"file:{path}", options=options, **lenient) as container:
            return _read(path, container, frames, scale, copies)
    except av.FFmpegError as error:
        reason = error.strerror or error
        raise ValueError(f"{path} is not a video, or is damaged or cut off: {reason}") from None


def _read(path: Path, container: Any, frames: range | None, scale: Scale, copies: int) -> Clip:
    streams = [s for s in container.streams.video if not _is_cover(s)]
    if not streams or container.format.name in _NOT_VIDEO or not streams[0].codec_context:
        has = "has only audio" if container.streams.audio and not streams else "is not a video"
        raise ValueError(f"{path} {has}")
    stream, wanted = streams[0], frames or range(2**62)
    decoded = islice(_frames(path, container, stream), wanted.start, wanted.stop)
    first = next(decoded, None)
    if first is None:
        raise ValueError(f"{path} has no frame {wanted.start}: frames must start inside the clip")
    form, turns = _format(stream, first, scale)
    seconds = (container.duration or 0) / 1e6
    expected = min(len(wanted), (stream.frames or int(seconds * form.frame_rate)) - wanted.start)
    job = f"{path}, at {form.width}x{form.height},"
    limits.require_memory(copies * max(expected, 1) * form.samples, job, ADVICE)

    pictures: list[list[ByteArray]] = []
    for frame in chain([first], decoded):
        pictures.append(_planes(frame, form, turns))
        if len(pictures) > expected and len(pictures) % 16 == 0:
            limits.require_memory(copies * len(pictures) * form.samples, job, ADVICE)
    samples = np.concatenate([*chain.from_iterable(zip(*pictures, strict=True))], axis=None)
    return Clip._of(replace(form, frames=len(pictures)), samples)


def _is_cover(stream: Any) -> bool:
    return bool(getattr(stream.disposition, "value", stream.disposition) & _ATTACHED_PICTURE)


def _frames(path: Path, container: Any, stream: Any) -> Iterator[Any]:
    """All frames. FFmpeg ends quietly where a file is cut, so compare with what it declares."""
    packets, end, last_byte = 0, 0.0, 0
    matroska = "matroska" in container.format.name
    for packet in container.demux():
        ours = packet.stream.index == stream.index
        if packet.size and (ours or matroska):
            stamp = packet.dts if packet.pts is None else packet.pts
            end = max(end, float(((stamp or 0) + (packet.duration or 0)) * packet.time_base))
            packets, last_byte = packets + ours, (packet.pos or 0) + packet.size
        if ours:
            frames = packet.decode()
            if packet.is_corrupt or any(frame.is_corrupt for frame in frames):
                raise ValueError(f"{path} is damaged or cut off near frame {packets - 1}")
            yield from frames
    rate = _frame_rate(stream)
    if matroska:
        cut = end < (container.duration or 0) / 1e6 - max(2.5 / rate, 0.15)
    elif container.format.name == "yuv4mpegpipe":
        cut = last_byte < container.size
    else:
        cut = packets < stream.frames and end < (stream.frames - 0.5) / rate
    if cut:
        raise ValueError(f"{path} is cut off after {packets} frames")


def _frame_rate(stream: Any) -> Fraction:
    rate = stream.average_rate or stream.guessed_rate
    return Fraction(rate.numerator, rate.denominator) if rate else Fraction(25)


def _format(stream: Any, frame: Any, scale: Scale) -> tuple[Format, int]:
    """The format of one frame as it is shown, and the quarter turns that put it upright."""
    name, turns = frame.format.name, round(frame.rotation / 90) % 4
    chroma = next((c for c in ("420", "422") if c in name), "444")
    if name.startswith(("gray", "nv12", "nv21", "p010")):
        chroma = "mono" if name.startswith("gray") else "420"
    ratio = stream.sample_aspect_ratio
    aspect = Fraction(ratio.numerator, ratio.denominator) if ratio else Fraction(1)
    width, height = frame.width, frame.height
    if turns % 2:
        width, height, aspect, chroma = height, width, 1 / aspect, chroma.replace("422", "444")
    if not isinstance(scale, tuple):
        scale = max(round(width * scale), 1), max(round(height * scale), 1)
    is_yuv = not (frame.format.is_rgb or frame.format.has_palette)
    full_range = is_yuv and (frame.color_range == 2 or "yuvj" in name or chroma == "mono")
    bt709 = is_yuv and (frame.colorspace == 1 or (frame.colorspace == 2 and frame.height > 576))
    form = Format(1, scale[1], scale[0], _frame_rate(stream), chroma, full_range, bt709, aspect)
    return form, turns


def _planes(frame: Any, form: Format, turns: int) -> list[ByteArray]:
    width, height = (form.height, form.width) if turns % 2 else (form.width, form.height)
    target = PIXEL_FORMATS[form.chroma]
    if "yuvj" in frame.format.name:
        target = target.replace("yuv", "yuvj")
    if frame.format.is_rgb or frame.format.has_palette:
        studio = {"dst_colorspace": "ITU601", "dst_color_range": "MPEG"}
        frame = frame.reformat(width, height, target, interpolation="AREA", **studio)
    elif (frame.width, frame.height, frame.format.name) != (width, height, target):
        frame = frame.reformat(width, height, target, interpolation="AREA")
    rows = (np.frombuffer(p, np.uint8).reshape(-1, p.line_size) for p in frame.planes)
    return [
        np.rot90(array[: plane.height, : plane.width], turns).copy()
        for array, plane in zip(rows, frame.planes, strict=True)
    ]
