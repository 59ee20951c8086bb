"""Compressed video.

The clips are those of "Picture quality", at K=5, t=2. The plain encode is one run of x264 with the
same settings, at the top rendition's size. At 720p, 30 frames of Big Buck Bunny have 6 Mbit/s, and
a user rebuilds the middle rendition from the seven descriptors that need most parity.
"""

import os
from functools import partial
from pathlib import Path

import numpy as np

import ccsim
from benchmarks.measure import seconds, targets
from ccsim._video import h264

FIVE = ccsim.schemes.centralized(5, 2)


def clip(name: str, start: int, bits_per_pixel: float) -> tuple[ccsim.Library, float]:
    """A library, and its rate."""
    paths, frames = [Path(os.environ["CCSIM_CLIP_DIR"], f"{name}.mp4")], range(start, start + 30)
    raw = ccsim.Library.from_videos(paths, frames=frames).clip(0)
    rate = float(bits_per_pixel * raw.planes[0][0].size * raw.frame_rate)
    return ccsim.Library.from_videos(paths, frames=frames, video_rate=rate), rate


def run() -> str:
    if not os.environ.get("CCSIM_CLIP_DIR"):
        return "Not measured: `CCSIM_CLIP_DIR` is not set."
    rows = []
    for name, start, density, least in (
        ("carphone_pristine", 0, 0.5, (33, 36.3, 39.5)),
        ("bikes", 60, 0.2, (31.5, 37, 42.8)),
    ):
        library, rate = clip(name, start, density)
        encoding = seconds(partial(ccsim.Server, library, FIVE), 1)
        server, title = ccsim.Server(library, FIVE), name.partition("_")[0].title()
        psnr = [server.psnr_db(0)[count] for count in (4, 7, 10)]
        found, target = (
            ", ".join(f"{value:.1f}" for value in row) + " dB" for row in (psnr, least)
        )
        rows.append(
            (
                f"{title}, {density} bits per pixel",
                found,
                target,
                min(np.subtract(psnr, least)) >= 0,
            )
        )
        original = library.clip(0)
        share = 10 * server.descriptor_bits / float(rate * original._format.seconds)
        rows.append(
            (
                f"{title}: bits in all descriptors",
                f"{share:.2%} of the rate",
                "within 2%",
                abs(share - 1) <= 0.02,
            )
        )
        top = library._encoding(FIVE).renditions[0][-1].bit_rate * original._format.seconds / 8
        factor = h264.encode_within(original, int(top * 1.01), 25)[1]
        ratio = encoding / seconds(partial(h264.encode, original, factor), 3)
        rows.append(
            (
                f"{title}: encoding the ladder",
                f"{ratio:.1f} times one encode",
                "10 times",
                ratio <= 10,
            )
        )
    library, _ = clip("bigbuckbunny", 0, 6e6 / (1280 * 720 * 25))
    codec, held = library._codec, np.arange(10) >= 3
    given = FIVE, 0, ccsim.Server(library, FIVE)._stock.table[0] * held[:, None], held
    alone = seconds(partial(h264.decode, codec.join(*given).tobytes(), codec.formats[0]))
    ratio = seconds(partial(codec.clip, *given)) / alone
    return targets(
        [
            *rows,
            ("720p: recovering and decoding", f"{ratio:.2f} times decoding", "2 times", ratio <= 2),
        ]
    )
