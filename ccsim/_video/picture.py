"""From PyAV's frames, in any pixel format, to upright planes of 8-bit samples."""

import warnings
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ccsim._values import ByteArray
from ccsim._video import colour
from ccsim._video.format import Format, Scale
from ccsim._video.orientation import Orientation
from ccsim._video.timing import as_fraction

_PIXEL_FORMATS = {"420": "yuv420p", "422": "yuv422p", "444": "yuv444p", "mono": "gray"}
_LIMITED_RANGE = 1
_FULL_RANGE = 2
_FIRST_FIELD = {2: "t", 3: "b", 4: "t", 5: "b"}  # by FFmpeg's field order
_NO_MATRIX = {0, colour.UNSPECIFIED, 3}


def format_of(
    stream: Any, frame: Any, rate: Fraction, orientation: Orientation, scale: Scale
) -> Format:
    """The format of one frame as it is shown."""
    width = frame.width
    height = frame.height
    chroma = _chroma(frame.format.name)
    aspect = as_fraction(stream.sample_aspect_ratio) or Fraction(1)
    if orientation.transposed:
        width, height, aspect = height, width, 1 / aspect
        if chroma == "422":  # On its side it would be 4:4:0, which few programs read.
            chroma = "444"
    if isinstance(scale, tuple):
        width, height = scale
    else:
        width = max(round(width * scale), 1)
        height = max(round(height * scale), 1)
    siting = "jpeg" if "yuvj" in frame.format.name else "mpeg2"
    tags = _colour(stream, frame)
    fields = _interlacing(stream, frame, orientation)
    return Format(1, height, width, rate, chroma, tags, aspect, siting, fields)


def planes_of(frame: Any, form: Format, orientation: Orientation) -> list[ByteArray]:
    width = form.width
    height = form.height
    if orientation.transposed:
        width, height = height, width
    target = _PIXEL_FORMATS[form.chroma]
    if "yuvj" in frame.format.name:
        target = target.replace("yuv", "yuvj")
    if frame.colorspace not in colour.LUMA_WEIGHTS and not _is_rgb(frame):
        frame.colorspace = colour.UNSPECIFIED  # FFmpeg refuses even to scale some matrices.
    if _is_rgb(frame):
        studio = {"dst_colorspace": "ITU601", "dst_color_range": "MPEG"}
        frame = frame.reformat(width, height, target, interpolation="AREA", **studio)
    elif (frame.width, frame.height, frame.format.name) != (width, height, target):
        frame = frame.reformat(width, height, target, interpolation="AREA")
    planes = []
    for plane in frame.planes:
        padded = np.frombuffer(plane, np.uint8).reshape(-1, plane.line_size)
        planes.append(orientation.apply(padded[: plane.height, : plane.width]).copy())
    return planes


def warn_of_inexact_colours(path: Path, tags: colour.Colour) -> None:
    if tags.matrix not in colour.LUMA_WEIGHTS:
        cause = f"uses colour matrix {tags.matrix} of H.273"
    elif tags.transfer in colour.HIGH_DYNAMIC_RANGE:
        cause = "has a high dynamic range"
    else:
        return
    effect = "so RGB pictures of it have inexact colours; saved videos keep its tags"
    warnings.warn(f"{path} {cause}, {effect}", stacklevel=2)


def _interlacing(stream: Any, frame: Any, orientation: Orientation) -> str:
    if not frame.interlaced_frame:
        return "p"
    first = _FIRST_FIELD.get(int(getattr(stream.codec_context, "field_order", 0)), "?")
    is_swapped = orientation.upside_down and frame.height % 2 == 0
    return {"t": "b", "b": "t"}.get(first, first) if is_swapped else first


def _chroma(pixel_format: str) -> str:
    if pixel_format.startswith("gray"):
        return "mono"
    if "420" in pixel_format or pixel_format.startswith(("nv12", "nv21", "p010")):
        return "420"
    return "422" if "422" in pixel_format else "444"


def _is_rgb(frame: Any) -> bool:
    return bool(frame.format.is_rgb or frame.format.has_palette)


def _colour(stream: Any, frame: Any) -> colour.Colour:
    context = stream.codec_context
    primaries = int(context.color_primaries) or colour.UNSPECIFIED
    transfer = int(context.color_trc) or colour.UNSPECIFIED
    if _is_rgb(frame):
        return colour.Colour(colour.BT601, primaries, transfer)
    matrix = int(frame.colorspace)
    if matrix in _NO_MATRIX:
        matrix = colour.usual_matrix(frame.height)
    is_full_grey = frame.format.name.startswith("gray") and frame.color_range != _LIMITED_RANGE
    full_range = frame.color_range == _FULL_RANGE or "yuvj" in frame.format.name or is_full_grey
    return colour.Colour(matrix, primaries, transfer, full_range)
