"""From flags to a library."""

import re
import warnings
from pathlib import Path

from ccsim import _checks as checks
from ccsim._cli.flags.flags import PICTURES, Inputs
from ccsim._codecs.codec import VideoCodec
from ccsim._codecs.library import Library, files_of
from ccsim._files import reading

# A file with one of these suffixes is video, or else an error.
_VIDEO = ".mp4 .m4v .mov .mkv .webm .avi .y4m .mpg .mpeg .m2ts .wmv .flv .ogv .3gp .h264 .264 .hevc"
# These go as plain bytes if they cannot be read as video: a .ts file may be TypeScript.
_LIKELY_VIDEO = (
    ".ts .mts .m2t .m1v .m2v .mpv .vob .ivf .obu .av1 .avc .265 .h265 .266 .h266 .vvc .263 .h263 "
    ".yuv .mxf .3g2 .f4v .asf .nut .dv .mjpeg .mjpg .qt .divx .ogm .rm .rmvb"
)
# How animated GIF, PNG, WebP and AVIF start, and then MP4, Matroska, AVI and Y4M.
_MOVING = re.compile(
    rb"GIF8[79]a(?>.*?\x21\xf9\x04.{4}\0){2}|\x89PNG.{,500}acTL|RIFF.{4}WEBPVP8X.{,100}ANIM"
    rb"|.{4}ftyp(avis|isom|mp4|qt  )|\x1a\x45\xdf\xa3|RIFF.{4}AVI |YUV4MPEG2 ",
    re.DOTALL,
)


def make_library(inputs: Inputs, users: int, frames: int) -> tuple[Library, list[str]]:
    """The library and its files' names. Synthetic clips have `frames`, unless told."""
    if not inputs.paths:
        inputs.refuse("needs files", "raw")
        library = _synthetic(inputs, inputs.files or users, frames)
        return library, [f"clip{n}" for n in range(len(library))]
    names = [Path(path).name for path in inputs.paths]
    if inputs.raw:
        inputs.refuse("does not apply with --raw", "frames", "scale", "video_rate")
        return Library.from_files(inputs.paths), names
    if inputs.given("frames", "scale", "video_rate"):
        return _videos(inputs), names
    return _by_suffix(inputs, names), names


def is_video(library: Library) -> bool:
    return isinstance(files_of(library).codec, VideoCodec)


def _by_suffix(inputs: Inputs, names: list[str]) -> Library:
    sure = [name for name in names if _has_suffix(name, _VIDEO)]
    likely = [name for name in names if _has_suffix(name, _LIKELY_VIDEO)]
    others = [name for name in names if not _has_suffix(name, f"{_VIDEO} {_LIKELY_VIDEO}")]
    if sure and others:
        raise ValueError(
            f"{others[0]} is not named like a video, as the others are: add --raw to send "
            "all as plain bytes, or --scale 1 to read all as video"
        )
    if sure:
        return _videos(inputs)
    if not likely:
        library = Library.from_files(inputs.paths)
        if moving := next(filter(_moves, map(Path, inputs.paths)), None):
            warnings.warn(
                f"{moving.name} looks like a video, but is sent as plain bytes. Add --scale 1 to "
                "send it as video, or --raw to keep the bytes",
                stacklevel=1,
            )
        return library
    if others:
        reason = f"{likely[0]} is named like a video, but {others[0]} is not"
    else:
        try:
            return _videos(inputs)
        except (ValueError, ImportError) as error:
            reason = str(error)
    library = Library.from_files(inputs.paths)
    warnings.warn(f"{reason}. All files go as plain bytes, as with --raw", stacklevel=1)
    return library


def _moves(path: Path) -> bool:
    with reading(path) as file:
        return _MOVING.match(file.read(2**22)) is not None


def _has_suffix(name: str, suffixes: str) -> bool:
    return Path(name).suffix.lower() in suffixes.split()


def _videos(inputs: Inputs) -> Library:
    scale = 1.0 if inputs.scale is None else inputs.scale
    return Library.from_videos(
        inputs.paths, frames=inputs.frames, scale=scale, rng=inputs.seed, **inputs.compression()
    )


def _synthetic(inputs: Inputs, files: int, frames: int) -> Library:
    if isinstance(inputs.frames, range):
        raise ValueError("--frames must be a count for synthetic video, not a range")
    size = inputs.scale
    if not isinstance(size, tuple):
        factor = 1 if size is None else checks.real("--scale", size, 0.01, 100)
        size = round(128 * factor), round(72 * factor)
    count, rng = frames if inputs.frames is None else inputs.frames, inputs.random(PICTURES)
    return Library.synthetic(
        files, frames=count, width=size[0], height=size[1], rng=rng, **inputs.compression()
    )
