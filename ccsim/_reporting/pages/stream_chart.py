"""One user's quality or channel over time, as inline SVG."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ccsim._values import BoolArray, FloatArray

_LEFT = 50
_RIGHT = 930
_TOP = 12
_BOTTOM = 122


class Scale(NamedTuple):
    """The vertical axis that all users share. Infinity has a line of its own, above the rest."""

    levels: list[float]
    labels: list[str]

    @classmethod
    def of(cls, table: FloatArray, least_step: float = 1) -> Scale:
        finite = table[np.isfinite(table)]
        if not finite.size:
            return cls([0, 1], ["", "exact"])
        low = float(finite.min())
        high = float(finite.max())
        step = max(_round_step((max(high - low, least_step) or high or 1) / 4), least_step)
        first = math.floor(low / step)
        levels = [n * step for n in range(first, max(math.ceil(high / step), first + 1) + 1)]
        labels = [f"{level:.4g}" for level in levels]
        if finite.size < table.size:
            return cls([*levels, levels[-1] + step], [*labels, "exact"])
        return cls(levels, labels)

    def y(self, value: float) -> float:
        low = self.levels[0]
        high = self.levels[-1]
        return _BOTTOM - (_BOTTOM - _TOP) * (min(value, high) - low) / (high - low)


def chart(
    values: FloatArray, lost: BoolArray, seconds: float, scale: Scale, label: str, style: str
) -> str:
    """A step for each value. `lost` is for each segment, of so many `seconds`.

    `label` is already escaped.
    """
    edges = np.linspace(_LEFT, _RIGHT, len(values) + 1)
    steps = "".join(f"V{scale.y(v):.1f}H{x:.2f}" for v, x in zip(values, edges[1:], strict=True))
    ends = np.linspace(_LEFT, _RIGHT, len(lost) + 1)
    bars = "".join(f"M{ends[s]:.2f} {_BOTTOM + 6}H{ends[s + 1]:.2f}" for s in lost.nonzero()[0])
    return (
        f'<svg viewBox="0 0 960 150" role="img" aria-label="{label}">'
        f"{_axes(scale, len(lost) * seconds)}"
        f'<path class="{style}" d="M{_LEFT} {scale.y(values[0]):.1f}{steps}"/>'
        f'<path class="lost" d="{bars}"/></svg>'
    )


def _axes(scale: Scale, duration: float) -> str:
    parts = []
    for level, label in zip(scale.levels, scale.labels, strict=True):
        y = scale.y(level)
        parts.append(f'<path class="grid" d="M{_LEFT} {y:.1f}H{_RIGHT}"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{y + 4:.1f}" text-anchor="end">{label}</text>')
    step = _round_step(duration / 10)
    for time in np.arange(0, duration * (1 + 1e-9), step):
        x = _LEFT + (_RIGHT - _LEFT) * time / duration
        parts.append(f'<text x="{x:.1f}" y="{_BOTTOM + 23}" text-anchor="middle">{time:g} s</text>')
    return "".join(parts)


def _round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least)
