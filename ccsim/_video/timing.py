"""A clip's frame rate, from what its file declares and from when its frames are shown."""

import warnings
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

USUAL_RATE = Fraction(25)
_NO_TIMESTAMPS, _CLOCK_MAY_JUMP = 0x80, 0x200  # FFmpeg's flags for a kind of container.
_JUMP_SECONDS = 10
_REORDERED = 5


def as_fraction(ratio: Any) -> Fraction | None:
    """One of PyAV's ratios, whose type depends on its version. None if it is not set."""
    if ratio is None or not ratio.numerator or not ratio.denominator:
        return None
    return Fraction(ratio.numerator, ratio.denominator)


def declared_rate(stream: Any) -> Fraction:
    """The rate that a file claims. Its frames may keep to another."""
    if stream.container.format.name == "rawvideo":
        return Fraction(stream.time_base.denominator, stream.time_base.numerator)
    average = as_fraction(stream.average_rate)
    guessed = as_fraction(stream.guessed_rate)
    if _is_bare(stream):  # Its average is only FFmpeg's default.
        return as_fraction(stream.codec_context.framerate) or guessed or USUAL_RATE
    if average and guessed and average * stream.time_base.numerator == stream.time_base.denominator:
        return min(average, guessed)  # The average may be just the tick of the clock, as in AVI.
    return average or guessed or USUAL_RATE


def frame_rate(path: Path, stream: Any, stamps: list[int | None], end: Fraction | None) -> Fraction:
    """The one rate at which frames with these time stamps last as long as they do in the file.

    `end` is the second at which the stream ends, if the frames go as far as that.
    """
    declared = declared_rate(stream)
    if _is_bare(stream):
        if not as_fraction(stream.codec_context.framerate):
            note = f"{path} states no frame rate, so {declared} frames a second are assumed"
            warnings.warn(f"{note}; put it in an .mp4 or .mkv file to give one", stacklevel=2)
        return declared
    tick = as_fraction(stream.time_base)
    if tick is None or len(stamps) < 2 or None in stamps:
        return declared
    times = sorted(stamp * tick for stamp in stamps if stamp is not None)
    gaps = [later - earlier for earlier, later in pairwise(times)]
    repeats = gaps.count(Fraction(0))
    if repeats == len(gaps):
        return declared
    if stream.container.format.flags & _CLOCK_MAY_JUMP and (repeats or max(gaps) > _JUMP_SECONDS):
        return declared  # Recordings were joined, and each has its own clock.
    if stream.container.format.flags & _CLOCK_MAY_JUMP and stream.codec_context.has_b_frames:
        # A recording that stops or starts anywhere lacks some reordered frames near that end.
        uneven = [n for n, gap in enumerate(gaps) if abs(gap * declared - 1) > 0.5]
        is_cut = all(min(n, len(gaps) - 1 - n) < _REORDERED for n in uneven)
        if uneven and is_cut and 3 * len(uneven) < len(gaps):
            return declared
    if end is not None and end > times[-1]:
        frames = len(times)
        seconds = end - times[0]
    else:
        frames = len(gaps)
        seconds = times[-1] - times[0]
    # Time stamps are rounded, so a declared rate that fits them to half a frame is more exact.
    if abs(seconds * declared - frames) <= 0.5 + repeats:
        return declared
    mean = frames / seconds
    return mean.limit_denominator(1001) if mean > 1 else 1 / (1 / mean).limit_denominator(1001)


def _is_bare(stream: Any) -> bool:
    """Whether the file is a codec's own stream, with no container to keep time."""
    kind = stream.container.format
    if kind.name == "rawvideo":  # FFmpeg was told its rate.
        return False
    return bool(kind.flags & _NO_TIMESTAMPS) or kind.name in ("obu", "av1", "jpeg_pipe")
