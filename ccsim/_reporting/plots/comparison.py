"""The table and the figure of `ccsim compare`."""

from pathlib import Path
from typing import Any

import numpy as np

from ccsim._extras import require
from ccsim._reporting.plots import drawing
from ccsim._text import text_table


def table(rows: list[dict[str, Any]]) -> str:
    return text_table(
        {
            "rival": [row["rival"] for row in rows],
            "mean dB": [f"{row['mean_psnr_db']:.1f}" for row in rows],
            "worst user's dB": [f"{row['worst_psnr_db']:.1f}" for row in rows],
            "switches": [f"{row['switches']:.1f}" for row in rows],
            "cache kB": [f"{row['cache_bits'] / 8000:,.1f}" for row in rows],
            "verified": ["yes" if row["verified"] else "NO" for row in rows],
        }
    )


def draw(rows: list[dict[str, Any]], title: str, out: Path) -> None:
    figure = require("matplotlib.figure", "Plotting").Figure(
        figsize=(8.5, 3.6), layout="constrained"
    )
    quality, switches = figure.subplots(1, 2, sharey=True, width_ratios=[5, 2])
    places, (first, second, third) = np.arange(len(rows)), drawing.COLOURS[:3]
    mean, worst = ([row[key] for row in rows] for key in ("mean_psnr_db", "worst_psnr_db"))
    with drawing.axes(quality, None):
        quality.hlines(places, worst, mean, color="0.75")
        quality.plot(mean, places, "o", color=first, label="mean over users")
        quality.plot(worst, places, "s", color=second, fillstyle="none", label="worst user")
        quality.set(xlabel="Luma PSNR (dB)", yticks=places, ylim=(len(rows) - 0.5, -0.5))
        quality.set_yticklabels([row["rival"] for row in rows])
    figure.suptitle(title, fontsize="medium")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    with drawing.axes(switches, out):
        switches.barh(places, [row["switches"] for row in rows], 0.5, color=third)
        switches.set_xlabel("Quality switches per user")
