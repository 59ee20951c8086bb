"""Writing video and pictures."""

import struct
import zlib
from pathlib import Path

import numpy as np

from ccsim._extras import require
from ccsim._files import writing
from ccsim._values import ByteArray
from ccsim._video.format import Format

PIXEL_FORMATS = {"420": "yuv420p", "422": "yuv422p", "444": "yuv444p", "mono": "gray"}


def write_y4m(path: Path, form: Format, planes: tuple[ByteArray, ...]) -> None:
    rate, aspect = form.frame_rate, form.pixel_aspect
    header = (
        f"YUV4MPEG2 W{form.width} H{form.height} F{rate.numerator}:{rate.denominator} Ip "
        f"A{aspect.numerator}:{aspect.denominator} C{form.chroma.replace('420', '420mpeg2')} "
        f"XCOLORRANGE={'FULL' if form.full_range else 'LIMITED'}\n"
    )
    with writing(path) as file:
        file.write(header.encode())
        for frame in zip(*planes, strict=True):
            file.writelines([b"FRAME\n", *(plane.tobytes() for plane in frame)])


def write_mp4(path: Path, form: Format, planes: tuple[ByteArray, ...]) -> None:
    """H.264 in 4:2:0, which is what players support. An odd size repeats its last row or column."""
    av = require("av", "Writing an .mp4 file")
    width, height = form.width + form.width % 2, form.height + form.height % 2
    codec = next(c for c in ("libx264", "libopenh264", "mpeg4") if c in av.codecs_available)
    with writing(path) as file, av.open(file, "w", format="mp4") as container:
        rate = form.frame_rate.limit_denominator(1001)
        stream = container.add_stream(codec, rate, options={"crf": "14", "preset": "veryfast"})
        context = stream.codec_context
        context.width, context.height, context.pix_fmt = width, height, "yuv420p"
        context.sample_aspect_ratio = form.pixel_aspect
        context.color_range, context.colorspace = 1 + form.full_range, 1 if form.bt709 else 6
        for number, pictures in enumerate(zip(*planes, strict=True)):
            frame = av.VideoFrame.from_ndarray(_as_420(pictures, height, width), "yuv420p")
            frame.pts = number
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


def _as_420(pictures: tuple[ByteArray, ...], height: int, width: int) -> ByteArray:
    luma, *colour = pictures
    parts = [np.pad(luma, ((0, height - len(luma)), (0, width - luma.shape[1])), "edge")]
    for plane in colour or [np.full((height // 2, width // 2), 128, np.uint8)] * 2:
        down, across = 1 + (len(plane) > height // 2), 1 + (plane.shape[1] > width // 2)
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
