"""Rivals.

This is `ccsim.compare` on 30 frames of carphone at 0.5 bits per pixel, with 60 independent Rayleigh
draws at 10 dB, and half the median time for full delivery. Tuning sees 30 other draws. In the last
column each user wants a clip of its own: twelve excerpts of carphone, bikes and Big Buck Bunny, at
about carphone's size. A cell has the mean luma PSNR in dB, then the worst user's, then the 5th
percentile. The best mean in each column is bold. The bound is arithmetic, and the rest are bytes.
"""

import os
import tempfile
import time
from pathlib import Path
from typing import Any

import ccsim
from benchmarks.compressed import clip
from benchmarks.measure import table

SIZES = (4, 1), (8, 2), (12, 3), (12, 6), (4, 3)
EXCERPTS = {"carphone_pristine": 1.0, "bikes": 0.38, "bigbuckbunny": 0.166}  # and their scales


def compared(library: ccsim.Library, users: int, t: int, tuned: bool) -> list[dict[str, Any]]:
    trace, forecast = (
        ccsim.channels.fading(users, draws, snr_db=10, correlation=0, rng=seed)
        for seed, draws in enumerate((60, 30))
    )
    scheme, forecast = ccsim.schemes.centralized(users, t), forecast if tuned else None
    rows = ccsim.compare(library, scheme, trace, time_limit="50%", tuned=tuned, forecast=forecast)
    assert all(row["verified"] for row in rows)
    return rows


def distinct_clips(video_rate: float) -> ccsim.Library:
    with tempfile.TemporaryDirectory() as folder:
        paths = []
        for start in range(0, 120, 30):
            for name, scale in EXCERPTS.items():
                source = [Path(os.environ["CCSIM_CLIP_DIR"], f"{name}.mp4")]
                paths.append(Path(folder, f"{name}{start}.y4m"))
                raw = ccsim.Library.from_videos(
                    source, frames=range(start, start + 30), scale=scale
                )
                raw.clip(0).save(paths[-1])
        return ccsim.Library.from_videos(paths, video_rate=video_rate)


def column(rows: list[dict[str, Any]], slowdown: float) -> list[str]:
    best = f"{max(row['mean_psnr_db'] for row in rows):.1f}"
    cells = [
        f"{row['mean_psnr_db']:.1f}, {row['worst_psnr_db']:.1f}, {row['p5_psnr_db']:.1f}"
        for row in rows
    ]
    cells = [f"**{best}**{cell[len(best) :]}" if cell.startswith(best) else cell for cell in cells]
    chosen = ", ".join(str(row["design"]["t"]) for row in rows[-2:])
    return [*cells, f"{rows[-1]['uncoded_bound_db']:.1f}", chosen, f"{slowdown:.1f}"]


def run() -> str:
    if not os.environ.get("CCSIM_CLIP_DIR"):
        return "Not measured: `CCSIM_CLIP_DIR` is not set."
    rate, columns = clip("carphone_pristine", 0, 0.5)[1], {}
    for users, t, is_distinct in [*((*size, False) for size in SIZES), (12, 3, True)]:
        seconds = []
        for tuned in (False, True):  # A new library has nothing encoded yet.
            library = distinct_clips(rate) if is_distinct else clip("carphone_pristine", 0, 0.5)[0]
            start = time.process_time()
            rows = compared(library, users, t, tuned)
            seconds.append(time.process_time() - start)
        heading = f"K={users}, t={t}" + ", distinct clips" * is_distinct
        columns[heading] = column(rows, seconds[1] / seconds[0])
    names = [row["rival"] for row in rows]
    names += ["uncoded bound", "t of the two coded tuned rivals", "CPU time, tuned over not"]
    return table(["Rival", *columns], zip(names, *columns.values(), strict=True))
