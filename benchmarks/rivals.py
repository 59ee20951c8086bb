"""Rivals.

This is `ccsim.compare` on 30 frames of carphone at 0.5 bits per pixel, with 60 independent Rayleigh
draws at 10 dB, and half the median time for full delivery. A cell has the mean luma PSNR in dB, and
then the worst user's. The best mean in each column is bold.
"""

import os

import ccsim
from benchmarks.compressed import clip
from benchmarks.measure import table

SIZES = (4, 1), (5, 2), (4, 3), (8, 1), (12, 1), (12, 3), (12, 6), (12, 9)


def run() -> str:
    if not os.environ.get("CCSIM_CLIP_DIR"):
        return "Not measured: `CCSIM_CLIP_DIR` is not set."
    library, columns = clip("carphone_pristine", 0, 0.5)[0], []
    for users, t in SIZES:
        trace = ccsim.channels.fading(users, 60, snr_db=10, correlation=0, rng=0)
        rows = ccsim.compare(library, ccsim.schemes.centralized(users, t), trace, time_limit="50%")
        assert all(row["verified"] for row in rows)
        best = max(row["mean_psnr_db"] for row in rows)
        means = [f"{row['mean_psnr_db']:.1f}" for row in rows]
        means = [f"**{mean}**" if mean == f"{best:.1f}" else mean for mean in means]
        columns.append(
            [f"{m}, {row['worst_psnr_db']:.1f}" for m, row in zip(means, rows, strict=True)]
        )
    names = [row["rival"] for row in rows]
    return table(["Rival", *(f"K={k}, t={t}" for k, t in SIZES)], zip(names, *columns, strict=True))
