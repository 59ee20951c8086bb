"""Writing MP4 video and PNG pictures."""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ccsim._extras import require
from ccsim._files import writing
from ccsim._values import ByteArray
from ccsim._video.format import Format

_H264 = ("libx264", "libopenh264")
_QUALITY = {"crf": "14", "preset": "veryfast"}
# Without B-frames, frames are stored in the order shown. "stitchable" keeps all headers alike.
_JOINABLE = {"bf": "0", "x264-params": "stitchable=1"}
_LIMITED_RANGE = 1
_FULL_RANGE = 2


def write_mp4(path: Path, form: Format, planes: tuple[ByteArray, ...]) -> None:
    """H.264 in 4:2:0, which is what players support. An odd size repeats its last row or column."""
    with writing(path) as file:
        try:
            with _encoding(form) as av, av.open(file, "w", format="mp4") as container:
                _encode(av, container, form, planes, (*_H264, "mpeg4"), _QUALITY)
        except ValueError as error:
            raise ValueError(
                f"cannot write {path}: {error}; a .y4m file takes any size and rate"
            ) from None


def bare_h264(form: Format, planes: tuple[ByteArray, ...]) -> bytes:
    """H.264 with no container. Such pieces of one format, end to end, are again one video."""
    data = io.BytesIO()
    with _encoding(form) as av, av.open(data, "w", format="h264") as container:
        _encode(av, container, form, planes, _H264, _QUALITY | _JOINABLE)
    return data.getvalue()


def wrap_as_mp4(bare: BinaryIO, out: BinaryIO, form: Format) -> None:
    """Copy what `bare_h264` made into an MP4 file, a frame at a time, without encoding again."""
    with (
        _encoding(form) as av,
        av.open(bare, "r", format="h264") as source,
        av.open(out, "w", format="mp4") as container,
    ):
        if hasattr(container, "add_stream_from_template"):
            stream = container.add_stream_from_template(source.streams.video[0])
        else:  # PyAV before 14
            stream = container.add_stream(template=source.streams.video[0])
        stream.time_base = frame_time = 1 / _stored_rate(form)
        for number, packet in enumerate(packet for packet in source.demux() if packet.size):
            packet.stream, packet.time_base = stream, frame_time
            packet.pts, packet.dts, packet.duration = number, number, 1
            container.mux(packet)


def require_wrappable(bare: bytes, form: Format) -> None:
    wrap_as_mp4(io.BytesIO(bare), io.BytesIO(), form)


@contextmanager
def _encoding(form: Format) -> Iterator[Any]:
    """PyAV, whose refusals become a ValueError."""
    av = require("av", "Writing an .mp4 file")
    try:
        yield av
    except (av.FFmpegError, ValueError, ArithmeticError, RuntimeError) as error:
        video = f"{form.width}x{form.height} video at {float(form.frame_rate):g} frames a second"
        reason = getattr(error, "strerror", None) or error
        raise ValueError(f"the encoder failed on {video} ({reason})") from None


def _stored_rate(form: Format) -> Fraction:
    return form.frame_rate.limit_denominator(1001) if form.frame_rate > 1 else form.frame_rate


def _encode(
    av: Any,
    container: Any,
    form: Format,
    planes: tuple[ByteArray, ...],
    codecs: tuple[str, ...],
    options: dict[str, str],
) -> None:
    available = [codec for codec in codecs if codec in av.codecs_available]
    if not available:
        raise ValueError(f"this PyAV has none of {', '.join(codecs)}")
    width = form.width + form.width % 2
    height = form.height + form.height % 2
    stream = container.add_stream(available[0], _stored_rate(form), options=dict(options))
    context = stream.codec_context
    colour = form.colour
    context.width, context.height, context.pix_fmt = width, height, "yuv420p"
    context.sample_aspect_ratio = form.pixel_aspect
    context.color_range = _FULL_RANGE if colour.full_range else _LIMITED_RANGE
    context.colorspace = colour.matrix
    context.color_primaries, context.color_trc = colour.primaries, colour.transfer
    for number, pictures in enumerate(zip(*planes, strict=True)):
        frame = av.VideoFrame.from_ndarray(_as_420(pictures, height, width), "yuv420p")
        frame.pts = number
        container.mux(stream.encode(frame))
    container.mux(stream.encode())


def _as_420(pictures: tuple[ByteArray, ...], height: int, width: int) -> ByteArray:
    luma, *chroma = pictures
    if not chroma:
        chroma = [np.full((height // 2, width // 2), 128, np.uint8)] * 2
    parts = [np.pad(luma, ((0, height - len(luma)), (0, width - luma.shape[1])), "edge")]
    for plane in chroma:
        down = 2 if len(plane) > height // 2 else 1
        across = 2 if plane.shape[1] > width // 2 else 1
        parts.append(plane[::down, ::across])
    return np.concatenate(parts, axis=None).reshape(-1, width)


def png(rgb: ByteArray) -> bytes:
    """A (height, width, 3) picture as a PNG file."""
    height, width, _ = rgb.shape
    rows = np.diff(rgb, axis=1, prepend=np.uint8(0)).reshape(height, -1)
    filtered = np.pad(rows, ((0, 0), (1, 0)), constant_values=1)  # Filter 1: less the left pixel.
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"IDAT" + zlib.compress(filtered.tobytes()),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
