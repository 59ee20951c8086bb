"""The look of every plot."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from ccsim import _checks as checks
from ccsim._extras import require
from ccsim._files import PathLike, as_path, writing
from ccsim._reporting.curves import Curves
from ccsim._text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"
_MARKERS, _DASHES = "os^DvP<X", ("-", "--", ":", "-.")
MOST_CURVES = 28


@contextmanager
def axes(ax: Axes | None, out: PathLike | None) -> Iterator[Axes]:
    """The axes to draw on. Their figure is saved at the end, if `out` names a file."""
    path = None if out is None else as_path("out", out)
    if path:
        checks.one_of("the suffix of out", path.suffix.lower(), (".png", ".svg", ".pdf"))
    if ax is None:
        # Only a figure that may be shown goes through pyplot, which keeps it until it is closed.
        module = require("matplotlib.figure" if path else "matplotlib.pyplot", "Plotting")
        figure = (module.Figure if path else module.figure)(
            figsize=(7.5, 4.4), layout="constrained"
        )
        ax = figure.add_subplot()
    target = checks.instance("ax", ax, require("matplotlib.axes", "Plotting").Axes)
    target.grid(alpha=0.25)
    target.spines[["top", "right"]].set_visible(False)
    yield target
    if path:
        with writing(path) as file:
            target.figure.figure.savefig(file, format=path.suffix.lower()[1:], dpi=150)


def style(index: int) -> dict[str, Any]:
    """Curves differ in more than colour."""
    dashes = _DASHES[index // len(COLOURS) % len(_DASHES)]
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": dashes, "linewidth": 1.5}


def literal(text: str) -> str:
    """Text that matplotlib shows as it is, not as mathematics or as a hidden label."""
    shown = printable(text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def draw_curves(ax: Axes, curves: Curves, x_label: str, y_label: str, title: str) -> None:
    """Means, each with its 95% confidence interval."""
    if len(curves) > MOST_CURVES:
        raise ValueError(
            f"a plot holds at most {MOST_CURVES} curves, not {len(curves)}: "
            "pick some with where= (--where)"
        )
    whole, uncertain = True, False
    for index, (label, points) in enumerate(curves.items()):
        x = np.array(sorted(points), float)
        mean, margin = np.array([points[value] for value in x]).T
        marker = _MARKERS[index % len(_MARKERS)]
        look = style(index)
        look.update(marker=marker, markersize=6, fillstyle="none", elinewidth=1, capsize=2.5)
        ax.errorbar(x, mean, margin if (margin >= 0).any() else None, label=literal(label), **look)
        whole, uncertain = whole and not (x % 1).any(), uncertain or bool((margin >= 0).any())
    if whole:
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    note = "bars: 95% confidence intervals of the mean" if uncertain else ""
    finish(ax, x_label, y_label, "\n".join(filter(None, [literal(title), note])))


def finish(ax: Axes, x_label: str, y_label: str, title: str) -> None:
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.set_title(title, fontsize="medium", loc="left")
    columns = 1 + (len(ax.get_legend_handles_labels()[1]) - 1) // 16
    ax.legend(
        loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small", ncols=columns
    )
