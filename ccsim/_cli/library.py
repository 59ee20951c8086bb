"""From flags to a library."""

from pathlib import Path

from ccsim import _checks as checks
from ccsim._cli.inputs import PICTURES, Inputs
from ccsim._delivery.library import Library

_VIDEO = ".mp4 .m4v .mov .mkv .webm .avi .y4m .mpg .mpeg .m2ts .wmv .flv .ogv .3gp .h264 .264 .hevc"


def make_library(inputs: Inputs, users: int, frames: int) -> tuple[Library, list[str]]:
    """The library and its files' names. Synthetic clips have `frames`, unless told."""
    if not inputs.paths:
        inputs.refuse("needs files", "raw")
        library = _synthetic(inputs, inputs.files or users, frames)
        return library, [f"clip{n}" for n in range(len(library))]
    names = [Path(path).name for path in inputs.paths]
    is_video = [Path(name).suffix.lower() in _VIDEO.split() for name in names]
    if inputs.raw:
        inputs.refuse("does not apply with --raw", "frames", "scale")
    elif any(is_video) or inputs.given("frames", "scale"):
        if not all(is_video) and not inputs.given("frames", "scale"):
            other = names[is_video.index(False)]
            raise ValueError(
                f"{other} is not named like a video, as the others are: add --raw to send "
                "all as plain bytes, or --scale 1 to read all as video"
            )
        scale = 1.0 if inputs.scale is None else inputs.scale
        videos = Library.from_videos(
            inputs.paths, frames=inputs.frames, scale=scale, rng=inputs.seed
        )
        return videos, names
    return Library.from_files(inputs.paths), names


def _synthetic(inputs: Inputs, files: int, frames: int) -> Library:
    if isinstance(inputs.frames, range):
        raise ValueError("--frames must be a count for synthetic video, not a range")
    size = inputs.scale
    if not isinstance(size, tuple):
        factor = 1 if size is None else checks.real("--scale", size, 0.01, 100)
        size = round(128 * factor), round(72 * factor)
    count, rng = frames if inputs.frames is None else inputs.frames, inputs.random(PICTURES)
    return Library.synthetic(files, frames=count, width=size[0], height=size[1], rng=rng)
