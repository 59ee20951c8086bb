"""H.264 streams of a given size, the same on every run, and decoding them."""

import io
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ccsim._extras import require
from ccsim._values import ByteArray
from ccsim._video.clip import Clip
from ccsim._video.colour import Colour, usual_matrix
from ccsim._video.fill import BLANK
from ccsim._video.format import Format

COARSEST = 51.0  # x264's rate factor. Six more halve the size, roughly.
_FINEST = 1.0
_SLOPE = 6.0
_AIM = 0.985
FILL, _MOST_TRIES = 0.96, 5  # The share of its bytes that a stream should use.
# With more threads, or without `cpu-independent`, the bytes would depend on the machine.
_SETTINGS = "threads=1:cpu-independent=1:keyint=infinite:scenecut=0:log=-1"
_BANNER = re.compile(rb"\x00?\x00\x00\x01\x06.*?(?=\x00?\x00\x00\x01)", re.DOTALL)


def encode(clip: Clip, rate_factor: float) -> bytes:
    """An Annex B stream. Odd sizes repeat their last row or column, and grey gets flat colour."""
    av = require("av", "Compressing video")
    form = clip._format
    if "libx264" not in av.codecs_available:
        raise ValueError("compressing video needs a build of PyAV with libx264, as its wheels are")
    context = av.CodecContext.create("libx264", "w")
    context.width, context.height = form.width + form.width % 2, form.height + form.height % 2
    context.pix_fmt = "yuv420p" if form.chroma == "mono" else f"yuv{form.chroma}p"
    context.framerate = form.frame_rate.limit_denominator(1001)
    context.time_base, context.thread_count = 1 / context.framerate, 1
    options = {"crf": f"{rate_factor:.2f}", "preset": "medium", "tune": "psnr"}
    context.options = options | {"x264-params": _SETTINGS}
    try:
        frames = _frames(av, clip, context.width, context.height, context.pix_fmt)
        packets = [bytes(packet) for frame in frames for packet in context.encode(frame)]
        packets += [bytes(packet) for packet in context.encode(None)]
    except av.FFmpegError as error:
        size = f"{form.width}x{form.height}"
        raise ValueError(f"H.264 cannot hold frames of {size}: use a smaller scale") from error
    return _BANNER.sub(b"", b"".join(packets), count=1)


def encode_within(clip: Clip, size: int, guess: float, fill: float = FILL) -> tuple[bytes, float]:
    """The fullest stream of at most `size` bytes that a secant search finds, and its rate factor.

    If even the coarsest is larger, that one is returned.
    """
    best: tuple[bytes, float] | None = None
    tried: dict[float, float] = {}  # the logarithm of the size at each rate factor
    factor = guess
    slope = _SLOPE
    while True:
        factor = round(min(max(factor, _FINEST), COARSEST), 2)
        if factor in tried:
            if best:
                return best
            factor = min(max(tried) + 0.5, COARSEST)
        stream = encode(clip, factor)
        if len(stream) <= size and (best is None or len(stream) > len(best[0])):
            best = stream, factor
        if best and (len(best[0]) >= fill * size or len(tried) + 1 >= _MOST_TRIES):
            return best
        if factor == COARSEST and len(stream) > size:
            return best or (stream, factor)
        logarithm = math.log2(len(stream))
        if tried and (last := next(reversed(tried.items())))[1] != logarithm:
            slope = min(max((factor - last[0]) / (last[1] - logarithm), 2), 30)
        tried[factor] = logarithm
        factor += slope * (logarithm - math.log2(size * max(_AIM, (1 + fill) / 2)))


def first_guess(form: Format, size: int) -> float:
    """The rate factor at which ordinary video has about this size."""
    bits_per_pixel = 8 * size / (form.frames * form.height * form.width)
    return 22 - _SLOPE * math.log2(bits_per_pixel / 0.1)


def tagged(stream: bytes, form: Format) -> bytes:
    """The stream with the colours and the pixel shape in its header, unless players assume them.

    Descriptors hold streams without these, since every cache knows them.
    """
    colour = form.colour
    aspect = form.pixel_aspect.limit_denominator(2**15)
    if not stream or (colour == Colour(usual_matrix(form.height)) and aspect == 1):
        return stream
    av = require("av", "Decoding video")
    tags = (
        f"h264_metadata=sample_aspect_ratio={aspect.numerator}/{aspect.denominator}"
        f":video_full_range_flag={colour.full_range:d}:matrix_coefficients={colour.matrix}"
        f":colour_primaries={colour.primaries}:transfer_characteristics={colour.transfer}"
    )
    with suppress(av.FFmpegError), av.open(io.BytesIO(stream), format="h264") as container:
        rewrite = av.BitStreamFilterContext(tags, container.streams.video[0])
        packets = [packet for packet in container.demux() if packet.size]
        return b"".join(bytes(out) for each in [*packets, None] for out in rewrite.filter(each))
    return stream  # It is damaged.


def decode(stream: bytes, form: Format) -> Clip:
    """Frames that are missing or damaged are grey."""
    samples = np.full(form.samples, BLANK, np.uint8)
    if not stream:
        return Clip(_format=form, _samples=samples)
    av = require("av", "Decoding video")
    context = av.CodecContext.create("h264", "r")
    planes = form.planes(samples)
    with suppress(av.FFmpegError, ValueError):
        packets = [*context.parse(stream), *context.parse(None), None]
        frames = (frame for packet in packets for frame in context.decode(packet))
        for number, frame in zip(range(form.frames), frames, strict=False):
            for plane, decoded in zip(planes, frame.planes, strict=False):
                plane[number] = _rows_of(decoded)[: plane.shape[1], : plane.shape[2]]
    return Clip(_format=form, _samples=samples)


def _frames(av: Any, clip: Clip, width: int, height: int, pixels: str) -> Iterator[Any]:
    for number, pictures in enumerate(zip(*clip.planes, strict=True)):
        frame = av.VideoFrame(width, height, pixels)
        for index, plane in enumerate(frame.planes):
            rows = _rows_of(plane)
            if index < len(pictures):
                down, across = pictures[index].shape
                rows[:down, :across] = pictures[index]
                rows[:down, across:] = pictures[index][:, -1:]
                rows[down:] = rows[down - 1]
            else:
                rows[:] = BLANK
        frame.pts = number
        yield frame


def _rows_of(plane: Any) -> ByteArray:
    return np.frombuffer(plane, np.uint8).reshape(-1, plane.line_size)
