"""Values as text: tables, JSON, and names that are safe to print."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


def text_table(columns: Mapping[str, Sequence[str]]) -> str:
    """Right-aligned columns under their headings."""
    cells = [[heading, *values] for heading, values in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in zip(*cells, strict=True))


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
        return f"NOT verified: {lost:,} descriptors were lost; no wrong bit was accepted"
    return "NOT verified: what arrived is not what the schedule allots within its limit"
