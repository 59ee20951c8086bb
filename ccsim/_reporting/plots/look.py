"""What a user may change in any plot, to fit it into a paper."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, TypedDict, cast

from ccsim import _checks as checks
from ccsim._extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMN = 3.5  # inches, as in IEEE's journals
LEGEND: dict[str, Any] = {"frameon": False, "fontsize": "small", "handlelength": 3.5}
_NARROW = 5.5
_CHARACTERS_PER_INCH = 14


class Look(TypedDict, total=False):
    """None leaves a thing as it is, and an empty text drops it. The width is in inches."""

    width: Any
    title: str | None
    xlabel: str | None
    ylabel: str | None
    legend: Mapping[str, str] | None


def checked_look(given: Look) -> Look:
    """Without the Nones, and with a number for the width."""
    look: dict[str, Any] = {}
    for name, value in given.items():
        if name not in Look.__annotations__:
            raise TypeError(f"a plot has no argument {name!r}")
        if value is None:
            continue
        if name == "legend":
            look[name] = _checked_names(value)
        elif name != "width":
            look[name] = checks.instance(name, value, str)
        elif isinstance(value, str):
            look[name] = checks.one_of(name, value, ["column"]) and COLUMN
        else:
            look[name] = _checked_inches(value)
    return cast(Look, look)


def _checked_names(value: object) -> dict[str, str]:
    if not isinstance(value, Mapping) or not all(
        isinstance(each, str) for pair in value.items() for each in pair
    ):
        rule = 'map old texts to new ones, as in {"sdt": "SDT"}'
        raise ValueError(f"legend must {rule}, not {checks.shown(value)}")
    return dict(value)


def _checked_inches(value: object) -> float:
    if not 2 <= (inches := checks.real("width", value)) <= 30:
        raise ValueError(f"width must be from 2 to 30 inches, not {inches:.3g}")
    return inches


def styled(width: float | None) -> AbstractContextManager[object]:
    """A narrow figure is printed as it is, so it has the type and the marks of a paper."""
    small = {"font.size": 8, "lines.markersize": 4} if width and width < _NARROW else {}
    context: AbstractContextManager[object] = require("matplotlib", "Plotting").rc_context(small)
    return context


def fit_to_width(ax: Axes, width: float) -> None:
    """In a narrow figure the legend goes below the axes, and the figure grows to hold it."""
    if width >= _NARROW:
        return
    characters = int(width * _CHARACTERS_PER_INCH)
    lines = ax.get_title("left").split("\n")
    title = "\n".join(textwrap.fill(line, characters) for line in lines)
    ax.set_title(title, fontsize="medium", loc="left")
    ax.set(xlabel=textwrap.fill(ax.get_xlabel(), characters))
    ax.set(ylabel=textwrap.fill(ax.get_ylabel(), characters * 2 // 3))
    ax.tick_params(labelsize=8)
    rows = title.count("\n") + bool(title)
    labels = ax.get_legend_handles_labels()[1]
    if ax.get_legend() and labels:
        columns = max(min(characters // (max(map(len, labels)) + 6), len(labels)), 1)
        below = require("matplotlib.transforms", "Plotting").offset_copy(
            ax.transAxes, ax.figure, y=-26 - 9 * ax.get_xlabel().count("\n"), units="points"
        )
        place: dict[str, Any] = {"bbox_to_anchor": (0.45, 0), "bbox_transform": below}
        ax.legend(loc="upper center", ncols=columns, **LEGEND, **place)
        rows += -(-len(labels) // columns)
    ax.figure.figure.set_size_inches(width, 0.68 * width + 0.14 * rows)
