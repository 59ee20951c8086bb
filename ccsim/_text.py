"""Values as text: tables, JSON, and names that are safe to print."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean, median
from typing import Any

import numpy as np

from ccsim._size_limits import count_text


def text_table(columns: Mapping[str, Sequence[str]]) -> str:
    """Columns under their headings: words to the left, and numbers to the right."""
    aligned = []
    for heading, cells in columns.items():
        width = max(map(len, [heading, *cells]))
        align = str.ljust if all(cell[:1].isalpha() for cell in cells) else str.rjust
        aligned.append([align(cell, width) for cell in (heading, *cells)])
    return "\n".join("  ".join(row).rstrip() for row in zip(*aligned, strict=True))


def json_value(value: Any) -> Any:
    """Plain Python values, with None for infinity and NaN, which JSON lacks."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def printable(text: object) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def verdict(verified: bool, intact: bool, lost: int) -> str:
    if verified:
        return "verified: every user holds exactly its allotted descriptors, bit for bit"
    if not intact:
        return "NOT verified: a user holds wrong bits"
    if lost:
        return f"NOT verified: {counted(lost, 'descriptor')} lost; no wrong bit was accepted"
    return "NOT verified: what arrived is not what the schedule allots within its limit"


def counted(count: int, noun: str) -> str:
    return f"{count_text(count)} {noun}" if count == 1 else f"{count_text(count)} {noun}s"


def _figure(value: float, measure: str) -> str:
    """One exact picture has an infinite PSNR, which leaves no mean."""
    return "-" if measure == "mean" and math.isinf(value) else f"{value:,.5g}"


def spread_table(columns: Mapping[str, Sequence[float]]) -> str:
    """In place of a row for each of many users."""
    measures: dict[str, Any] = {"least": min, "median": median, "mean": fmean, "most": max}
    users = len(next(iter(columns.values())))
    cells = {
        heading: [_figure(measure(values), name) for name, measure in measures.items()]
        for heading, values in columns.items()
    }
    return text_table({f"of {users:,} users": list(measures)} | cells)
