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
            "5th pct": [f"{row['p5_psnr_db']:.1f}" for row in rows],
            "of mean error": [f"{row['psnr_of_mean_error_db']:.1f}" for row in rows],
            "switches": [f"{row['switches']:.1f}" for row in rows],
            "cache kB": [f"{row['cache_bits'] / 8000:,.1f}" for row in rows],
            "verified": ["yes" if row["verified"] else "NO" for row in rows],
        }
    )


def on_tuning(rows: list[dict[str, Any]]) -> list[str]:
    tuned = [row for row in rows if "design" in row]
    if not tuned:
        return ["Nothing was tuned, and that can decide the ranking: see --tuned."]
    bound = f"{tuned[0]['uncoded_bound_db']:.1f} dB, by arithmetic and not from bytes"
    lines = [f"{row['rival']}: {_in_words(row['design'])}" for row in tuned]
    return [f"Uncoded bound: serving one user at a time gives a mean of at most {bound}.", *lines]


def _in_words(design: dict[str, Any]) -> str:
    def rate(value: float) -> str:
        return f"{value / 1000:,.1f}"

    base, offers, said = design["base_bit_rate"], design["unicast_bit_rates"], []
    if design["levels"]:
        said.append(
            f"t={design['t']} and a video rate of {rate(design['video_rate'])} kbit/s, with levels "
            f"at {design['levels'][0]:.1%} and 100% and a ratio of {design['level_ratio']}. So a "
            f"cache alone plays {rate(base)} kbit/s, and the top is {rate(design['top_bit_rate'])}."
        )
    else:
        said.append(
            f"everyone stores a base of {rate(base)} kbit/s." if base else "nothing is stored."
        )
        if design["t"]:
            top = rate(design["top_bit_rate"])
            said.append(
                f"A top of {top} kbit/s has no parity, and goes by XORs with t={design['t']}."
            )
    if design["t"]:
        said.append(
            f"It has {design['descriptors']:,} descriptors of {design['descriptor_bytes']:,} "
            f"bytes. With a packet for each codeword, headers would add "
            f"{design['header_share']:.0%}, which the deadline does not count."
        )
    if offers:
        said.append(f"Unicast sends one of {', '.join(map(rate, offers))} kbit/s.")
    return " ".join(said)


def draw(rows: list[dict[str, Any]], title: str, out: Path) -> None:
    figure = require("matplotlib.figure", "Plotting").Figure(
        figsize=(8.5, 1.8 + 0.3 * len(rows)), layout="constrained"
    )
    quality, switches = figure.subplots(1, 2, sharey=True, width_ratios=[5, 2])
    places, (first, second, third) = np.arange(len(rows)), drawing.COLOURS[:3]
    mean, worst = ([row[key] for row in rows] for key in ("mean_psnr_db", "worst_psnr_db"))
    with drawing.axes(quality, None):
        quality.hlines(places, worst, mean, color="0.75")
        quality.plot(mean, places, "o", color=first, label="mean over users")
        quality.plot(worst, places, "s", color=second, fillstyle="none", label="worst user")
        p5 = [row["p5_psnr_db"] for row in rows]
        quality.plot(p5, places, "|", color="0.3", markersize=9, label="5th percentile")
        if bound := rows[-1].get("uncoded_bound_db"):
            quality.axvline(bound, color="0.4", linestyle=":", label="uncoded bound (arithmetic)")
        quality.set(xlabel="Luma PSNR (dB)", yticks=places, ylim=(len(rows) - 0.5, -0.5))
        quality.set_yticklabels([row["rival"] for row in rows])
    figure.suptitle(title, fontsize="medium")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    with drawing.axes(switches, out):
        switches.barh(places, [row["switches"] for row in rows], 0.5, color=third)
        switches.set_xlabel("Quality switches per user")
