"""Encoding one clip at each size of a ladder."""

import math
from typing import NamedTuple

from ccsim._codecs.codec import Rendition
from ccsim._codecs.rungs import Rung
from ccsim._video import h264, quality
from ccsim._video.clip import Clip

LENGTH_BYTES = 4  # before each stream


class Encoded(NamedTuple):
    """One clip's streams. They are larger than their rungs if the rate is too low."""

    streams: list[bytes]
    renditions: list[Rendition]


def encode_ladder(clip: Clip, ladder: list[Rung], fill: float) -> Encoded:
    form = clip._format
    original = clip.planes[0]

    def psnr_db(stream: bytes) -> float:
        return quality.psnr_db(h264.decode(stream, form).planes[0], original)

    streams = []
    renditions = [Rendition(0, 0.0, psnr_db(b""))]
    guess = h264.first_guess(form, ladder[0].size)
    last_size = ladder[0].size
    for rung in ladder:
        guess -= 5.5 * math.log2(rung.size / last_size)
        stream, guess = h264.encode_within(clip, max(rung.size - LENGTH_BYTES, 1), guess, fill)
        streams.append(stream)
        renditions.append(
            Rendition(rung.threshold, float(8 * len(stream) / form.seconds), psnr_db(stream))
        )
        last_size = len(stream)
    return Encoded(streams, renditions)


def all_fit(streams: list[bytes], ladder: list[Rung]) -> bool:
    return all(len(s) + LENGTH_BYTES <= rung.size for s, rung in zip(streams, ladder, strict=True))
