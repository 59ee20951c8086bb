"""Writing MP4 video and PNG pictures."""

import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ccsim._extras import require
from ccsim._files import writing
from ccsim._values import ByteArray
from ccsim._video.format import Format

_CODECS = ("libx264", "libopenh264", "mpeg4")
_LIMITED_RANGE, _FULL_RANGE = 1, 2


def write_mp4(path: Path, form: Format, planes: tuple[ByteArray, ...]) -> None:
    """H.264 in 4:2:0, which is what players support. An odd size repeats its last row or column."""
    av = require("av", "Writing an .mp4 file")
    with writing(path) as file:
        try:
            with av.open(file, "w", format="mp4") as container:
                _encode(av, container, form, planes)
        except (av.FFmpegError, ValueError, ArithmeticError, RuntimeError) as error:
            video = (
                f"{form.width}x{form.height} video at {float(form.frame_rate):g} frames a second"
            )
            reason = getattr(error, "strerror", None) or error
            raise ValueError(
                f"cannot write {path}: the encoder failed on {video} ({reason}); "
                "a .y4m file takes any size and rate"
            ) from None


def _encode(av: Any, container: Any, form: Format, planes: tuple[ByteArray, ...]) -> None:
    codecs = [codec for codec in _CODECS if codec in av.codecs_available]
    if not codecs:
        raise ValueError(f"this PyAV has none of {', '.join(_CODECS)}")
    width, height = form.width + form.width % 2, form.height + form.height % 2
    rate = form.frame_rate.limit_denominator(1001) if form.frame_rate > 1 else form.frame_rate
    stream = container.add_stream(codecs[0], rate, options={"crf": "14", "preset": "veryfast"})
    context, colour = stream.codec_context, form.colour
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
