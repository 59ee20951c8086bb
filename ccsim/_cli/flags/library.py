"""From flags to a library."""

import re
import warnings
from pathlib import Path

from ccsim import _checks as checks
from ccsim._cli.flags.flags import PICTURES, Flags
from ccsim._codecs.library import Library
from ccsim._files import reading
from ccsim._video.decode import refuse_folder

# A file with one of these suffixes is video, or else an error.
_VIDEO = ".mp4 .m4v .mov .mkv .webm .avi .y4m .mpg .mpeg .m2ts .wmv .flv .ogv .3gp .h264 .264 .hevc"
# These go as plain bytes if they cannot be read as video: a .ts file may be TypeScript.
_LIKELY_VIDEO = (
    ".ts .mts .m2t .m1v .m2v .mpv .vob .ivf .obu .av1 .avc .265 .h265 .266 .h266 .vvc .263 .h263 "
    ".yuv .mxf .3g2 .f4v .asf .nut .dv .mjpeg .mjpg .qt .divx .ogm .rm .rmvb"
)
# How animated GIF, PNG, WebP and AVIF start, and then MP4, Matroska, AVI and Y4M.
# Last come any MP4 with a video track, its segments, FLV, IVF, and MPEG's two kinds of stream.
_MOVING = re.compile(
    rb"GIF8[79]a(?>.*?\x21\xf9\x04.{4}\0){2}|\x89PNG.{,500}acTL|RIFF.{4}WEBPVP8X.{,100}ANIM"
    rb"|.{4}ftyp(avis|isom|mp4|qt  )|\x1a\x45\xdf\xa3|RIFF.{4}AVI |YUV4MPEG2 "
    rb"|.{4}ftyp.*?hdlr.{8}vide|.{4}(styp|sidx|moof)|FLV\x01|DKIF\0\0|\0\0\x01\xba"
    rb"|\x47[\x40-\x5f][\0-\x1f].{185}(\x47.{187}){4}",
    re.DOTALL,
)


def make_library(flags: Flags, users: int, frames: int) -> tuple[Library, list[str]]:
    """The library and its files' names. Synthetic clips have `frames`, unless told."""
    if not flags.paths:
        flags.refuse("needs files", "raw")
        library = _synthetic(flags, flags.files or users, frames)
        return library, [f"clip{n}" for n in range(len(library))]
    names = [Path(path).name for path in flags.paths]
    if not flags.raw:
        for path in flags.paths:
            refuse_folder(Path(path))
    if flags.raw:
        flags.refuse("does not apply with --raw", "frames", "scale", "video_rate")
        return Library.from_files(flags.paths), names
    if flags.given("frames", "scale", "video_rate"):
        return _videos(flags), names
    return _by_suffix(flags, names), names


def _by_suffix(flags: Flags, names: list[str]) -> Library:
    sure = [name for name in names if _has_suffix(name, _VIDEO)]
    likely = [name for name in names if _has_suffix(name, _LIKELY_VIDEO)]
    others = [name for name in names if not _has_suffix(name, f"{_VIDEO} {_LIKELY_VIDEO}")]
    if sure and others:
        raise ValueError(
            f"{others[0]} is not named like a video, as the others are: add --raw to send "
            "all as plain bytes, or --scale 1 to read all as video"
        )
    if sure:
        return _videos(flags)
    if not likely:
        library = Library.from_files(flags.paths)
        if moving := next(filter(_moves, map(Path, flags.paths)), None):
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
            return _videos(flags)
        except (ValueError, ImportError) as error:
            reason = str(error)
    library = Library.from_files(flags.paths)
    warnings.warn(f"{reason}. All files go as plain bytes, as with --raw", stacklevel=1)
    return library


def _moves(path: Path) -> bool:
    with reading(path) as file:
        return _MOVING.match(file.read(2**22)) is not None


def _has_suffix(name: str, suffixes: str) -> bool:
    return Path(name).suffix.lower() in suffixes.split()


def _videos(flags: Flags) -> Library:
    scale = 1.0 if flags.scale is None else flags.scale
    return Library.from_videos(
        flags.paths, frames=flags.frames, scale=scale, rng=flags.seed, **flags.compression()
    )


def _synthetic(flags: Flags, files: int, frames: int) -> Library:
    if isinstance(flags.frames, range):
        raise ValueError("--frames must be a count for synthetic video, not a range")
    size = flags.scale
    if not isinstance(size, tuple):
        factor = 1 if size is None else checks.real("--scale", size, 0.01, 100)
        size = round(128 * factor), round(72 * factor)
    count = frames if flags.frames is None else flags.frames
    rng = flags.random(PICTURES)
    return Library.synthetic(
        files, frames=count, width=size[0], height=size[1], rng=rng, **flags.compression()
    )
