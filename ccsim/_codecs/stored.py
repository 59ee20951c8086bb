"""A codec as JSON values, for a cache's file. Reading takes nothing on trust."""

import re
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._codecs.codec import Codec
from ccsim._codecs.ladder import Ladder
from ccsim._codecs.plain_bits import PlainBits
from ccsim._codecs.raw_samples import RawSamples
from ccsim._codecs.rungs import MOST_LEVELS, checked_levels
from ccsim._video.colour import Colour
from ccsim._video.format import SUBSAMPLING, Format

_NAMES: dict[type[Codec], str] = {
    PlainBits: "bytes",
    RawSamples: "raw video",
    Ladder: "h264 ladder",
}
_LARGEST = 2**48


def codec_to_json(codec: Codec) -> dict[str, Any]:
    """Its fractions are still to be written as text."""
    fields = {"name": _NAMES[type(codec)], **asdict(codec)}
    if codec.is_video:
        del fields["lengths"]
    return fields


def codec_from_json(fields: Any) -> Codec:
    name = checks.one_of(
        "codec.name", checks.instance("codec", fields, dict)["name"], _NAMES.values()
    )
    key = "lengths" if name == "bytes" else "formats"
    if not (files := checks.items(f"codec.{key}", fields[key], limits.FILES, "files")):
        raise ValueError(f"codec.{key} must have at least one file, but is empty")
    if name == "bytes":
        return PlainBits(tuple(checks.whole("a file's length", n, 0, _LARGEST) for n in files))
    formats = tuple(map(_format, files))
    if name == "raw video":
        return RawSamples.of(formats, checks.whole("codec.seed", fields["seed"], 0, 2**64 - 1))
    levels = fields["levels"]
    if isinstance(levels, list):
        levels = [_fraction(share) for share in checks.items("levels", levels, MOST_LEVELS)]
    return Ladder(
        tuple(form.samples for form in formats),
        formats,
        checks.real("codec.video_rate", fields["video_rate"], 1, 1e12),
        checked_levels(levels),
        checks.real("codec.level_ratio", fields["level_ratio"], 1.05, 100),
    )


def _format(fields: Any) -> Format:
    colour = checks.instance("colour", checks.instance("a format", fields, dict)["colour"], dict)
    tags = [checks.whole(tag, colour[tag], 0, 255) for tag in ("matrix", "primaries", "transfer")]
    sizes = [checks.whole(side, fields[side], 1, 2**24) for side in ("frames", "height", "width")]
    form = Format(
        frames=sizes[0],
        height=sizes[1],
        width=sizes[2],
        frame_rate=_fraction(fields["frame_rate"]),
        chroma=checks.one_of("chroma", fields["chroma"], SUBSAMPLING),
        colour=Colour(tags[0], tags[1], tags[2], checks.flag("full_range", colour["full_range"])),
        pixel_aspect=_fraction(fields["pixel_aspect"]),
        siting=checks.one_of("siting", fields["siting"], ("jpeg", "mpeg2", "paldv")),
        interlacing=checks.one_of("interlacing", fields["interlacing"], [*"ptb?"]),
    )
    checks.whole("a clip's samples", form.samples, 1, _LARGEST)
    return form


def _fraction(text: object) -> Fraction:
    if not isinstance(text, str) or not re.fullmatch(r"[1-9]\d{0,19}(/[1-9]\d{0,19})?", text):
        raise ValueError(f'a ratio must be text such as "30000/1001", not {checks.shown(text)}')
    return Fraction(text)
