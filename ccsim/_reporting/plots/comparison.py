"""The table and the figure of `ccsim compare`."""

from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ccsim._extras import require
from ccsim._reporting.plots import drawing
from ccsim._reporting.plots.look import Look, checked_look, styled
from ccsim._text import printable, text_table

LEGEND = "mean over users", "worst user", "5th percentile", "uncoded bound (arithmetic)"


def table(rows: list[dict[str, Any]]) -> str:
    return text_table(
        {
            "rival": [row["rival"] for row in rows],
            "mean dB": [f"{row['mean_psnr_db']:.1f}" for row in rows],
            "gain": [_gain(row) for row in rows],
            "worst user": [f"{row['worst_psnr_db']:.1f}" for row in rows],
            "5th pct": [f"{row['p5_psnr_db']:.1f}" for row in rows],
            "< cache": [f"{row['below_cache_share']:.0%}" for row in rows],
            "mean error": [f"{row['psnr_of_mean_error_db']:.1f}" for row in rows],
            "switches": [f"{row['switches']:.1f}" for row in rows],
            "cache kB": [f"{row['cache_bits'] / 8000:,.1f}" for row in rows],
            "verified": ["yes" if row["verified"] else "NO" for row in rows],
        }
    )


def _gain(row: dict[str, Any]) -> str:
    margin = row["gain_interval_db"][1] - row["gain_db"]
    return f"{row['gain_db']:+.1f} +-{f'{margin:.1f}' if np.isfinite(margin) else '?'}"


def on_tuning(rows: list[dict[str, Any]], demands_repeat: bool) -> list[str]:
    tuned = [row for row in rows if "design" in row]
    if not tuned:
        return ["Nothing was tuned, and that can decide the ranking: see --tuned."]
    bound = f"{tuned[0]['uncoded_bound_db']:.1f} dB, by arithmetic and not from bytes"
    lines = [f"Uncoded bound: serving one user at a time gives a mean of at most {bound}."]
    if demands_repeat:
        lines[0] += " Some users want the same clip, and no rival makes use of that, nor the bound."
    if all(row["mean_psnr_db"] <= tuned[0]["mean_psnr_db"] for row in tuned):
        lines.append("Coding did not pay here: neither coded design beat tuned unicast.")
    for row in tuned:
        is_copy = row is not tuned[0] and row["design"] == tuned[0]["design"]
        said = "it does not code, and is tuned unicast." if is_copy else in_words(row["design"])
        lines.append(f"{row['rival']}: {said}")
    return lines


def in_words(design: dict[str, Any]) -> str:
    def rate(value: float) -> str:
        return f"{value / 1000:,.1f}"

    base = design["base_bit_rate"]
    offers = design["unicast_bit_rates"]
    said = []
    flags = f"--t {design['t']} --video-rate {(design['video_rate'] or 0) / 1000:.1f}kbps"
    if design["levels"]:
        first = Fraction(design["levels"][0]).limit_denominator()
        said.append(
            f"a cache alone plays {rate(base)} kbit/s, and all descriptors give "
            f"{rate(design['top_bit_rate'])} ({flags} --levels {first},1 "
            f"--level-ratio {design['level_ratio']})."
        )
    else:
        said.append(
            f"everyone stores a base of {rate(base)} kbit/s." if base else "nothing is stored."
        )
        if design["t"]:
            said.append(f"XORs can send a top without parity ({flags} --levels 100%).")
    if design["t"]:
        said.append(
            f"It has {design['descriptors']:,} descriptors of {design['descriptor_bytes']:,} "
            f"bytes. With a packet for each codeword, headers add "
            f"{design['header_share']:.0%}."
        )
    if offers:
        said.append(f"Unicast sends one of {', '.join(map(rate, offers))} kbit/s.")
    return " ".join(said)


def draw(rows: list[dict[str, Any]], title: str, out: Path, look: Look) -> None:
    look = checked_look(look)
    width = look.get("width") or 8.5
    title = look.get("title", title) or ""
    names = dict(look.get("legend") or {})
    rows = [row | {"rival": printable(names.pop(row["rival"], row["rival"]))} for row in rows]
    with styled(width):
        figure = require("matplotlib.figure", "Plotting").Figure(
            figsize=(width, (1.8 + 0.3 * len(rows)) * min(width / 5, 1)), layout="constrained"
        )
        quality, switches = figure.subplots(1, 2, sharey=True, width_ratios=[5, 2])
        with drawing.axes(
            quality, None, **(look | {"width": None, "title": None, "legend": names})
        ):
            _draw_quality(quality, rows)
        figure.suptitle(printable(title), fontsize="medium", wrap=True)
        figure.legend(loc="outside lower center", ncols=4 if width > 7 else 2, frameon=False)
        with drawing.axes(switches, out):
            counts = [row["switches"] for row in rows]
            switches.barh(np.arange(len(rows)), counts, 0.5, color=drawing.COLOURS[2])
            switches.set_xlabel("Quality switches per user" if width > 7 else "Switches")


def _draw_quality(ax: Any, rows: list[dict[str, Any]]) -> None:
    places, (first, second) = np.arange(len(rows)), drawing.COLOURS[:2]
    keys = "mean_psnr_db", "worst_psnr_db", "p5_psnr_db"
    mean, worst, p5 = ([row[key] for row in rows] for key in keys)
    ax.hlines(places, worst, mean, color="0.75")
    ax.plot(mean, places, "o", color=first, label=LEGEND[0])
    ax.plot(worst, places, "s", color=second, fillstyle="none", label=LEGEND[1])
    ax.plot(p5, places, "|", color="0.3", markersize=9, label=LEGEND[2])
    if bound := rows[-1].get("uncoded_bound_db"):
        ax.axvline(bound, color="0.4", linestyle=":", label=LEGEND[3])
    ax.set(xlabel="Luma PSNR (dB)", yticks=places, ylim=(len(rows) - 0.5, -0.5))
    ax.set_yticklabels([row["rival"] for row in rows])
