"""The Y4M format: a line of tags, then raw frames."""

import re
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ccsim._files import reading, writing
from ccsim._values import ByteArray
from ccsim._video.colour import UNSPECIFIED, usual_matrix
from ccsim._video.format import Format

_HEADER_BYTES = 127  # FFmpeg refuses a longer first line.
_MATRIX_NAMES = {1: "BT709", 4: "FCC", 5: "BT470BG", 6: "BT601", 7: "SMPTE240M", 9: "BT2020"}


def write_y4m(path: Path, form: Format, planes: tuple[ByteArray, ...]) -> None:
    rate = form.frame_rate
    aspect = form.pixel_aspect
    chroma = f"420{form.siting}" if form.chroma == "420" else form.chroma
    header = (
        f"YUV4MPEG2 W{form.width} H{form.height} F{rate.numerator}:{rate.denominator} "
        f"I{form.interlacing} A{aspect.numerator}:{aspect.denominator} C{chroma} "
        f"XCOLORRANGE={'FULL' if form.colour.full_range else 'LIMITED'}"
    )
    for tag in _colour_tags(form):
        if len(f"{header} {tag}") <= _HEADER_BYTES:
            header += f" {tag}"
    with writing(path) as file:
        file.write(f"{header}\n".encode())
        write_frames(file, planes)


def write_frames(file: BinaryIO, planes: tuple[ByteArray, ...]) -> None:
    for frame in zip(*planes, strict=True):
        file.writelines([b"FRAME\n", *(plane.tobytes() for plane in frame)])


def _colour_tags(form: Format) -> list[str]:
    """Y4M has no fields for these, so they go in X tags, which other programs skip."""
    colour = form.colour
    tags = []
    if colour.matrix != usual_matrix(form.height):
        tags.append(f"XMATRIX={_MATRIX_NAMES.get(colour.matrix, colour.matrix)}")
    if colour.transfer != UNSPECIFIED:
        tags.append(f"XTRANSFER={colour.transfer}")
    if colour.primaries != UNSPECIFIED:
        tags.append(f"XPRIMARIES={colour.primaries}")
    return tags


def with_y4m_tags(path: Path, form: Format) -> Format:
    """The format with those tags of a Y4M file that PyAV does not pass on."""
    with reading(path) as file:
        header = file.readline(2 * _HEADER_BYTES).decode("latin-1")

    def tag(pattern: str, default: object) -> str:
        found = re.search(rf" {pattern}\s", header)
        return found[1] if found else str(default)

    codes = {name: code for code, name in _MATRIX_NAMES.items()}
    matrix = tag(rf"XMATRIX=({'|'.join(codes)}|1?\d)", form.colour.matrix)
    colour = replace(
        form.colour,
        matrix=codes.get(matrix) or int(matrix),
        transfer=int(tag(r"XTRANSFER=(1?\d)", UNSPECIFIED)),
        primaries=int(tag(r"XPRIMARIES=(1?\d|22)", UNSPECIFIED)),
    )
    siting = tag("C420(jpeg|mpeg2|paldv)", "jpeg")
    return replace(form, colour=colour, siting=siting, interlacing=tag("I([ptb?])", "p"))
