"""The look of every plot."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ccsim import _checks as checks
from ccsim._extras import require
from ccsim._files import PathLike, as_path, writing
from ccsim._reporting.plots.curves import Curves
from ccsim._reporting.plots.intervals import Interval
from ccsim._reporting.plots.look import LEGEND, Look, checked_look, fit_to_width, styled
from ccsim._reporting.plots.places import in_order, is_finite, spelled
from ccsim._text import printable
from ccsim._values import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette for colour-blind readers, without its yellow, which is faint on white.
COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"
_MARKERS = "os^DvP<X"
_DASHES = ("-", "--", ":", "-.")
MOST_CURVES = 28
SUFFIXES = ".png", ".svg", ".pdf"
_NO_DATE = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_DPI = 150  # unless the user has chosen one
_TITLE_WIDTH, _LEVEL_TICKS_WIDTH = 70, 50  # characters


@contextmanager
def axes(ax: Axes | None, out: PathLike | None, **given: Unpack[Look]) -> Iterator[Axes]:
    """The axes to draw on. Their figure is saved at the end, if `out` names a file."""
    path = None if out is None else as_path("out", out)
    look = checked_look(given)
    if path:
        checks.one_of("the suffix of out", path.suffix.lower(), SUFFIXES)
    _require_mathematics(look)
    width = look.get("width")
    if width and ax is not None:
        raise ValueError("width must be left out with ax, whose figure has its own")
    with styled(width) if width else nullcontext():
        if ax is None:
            # Only a figure that may be shown goes through pyplot, which holds on to it.
            module = require("matplotlib.figure" if path else "matplotlib.pyplot", "Plotting")
            size = (width, width * 4.4 / 7.5) if width else (7.5, 4.4)
            make = module.Figure if path else module.figure
            ax = make(figsize=size, layout="constrained").add_subplot()
        target = checks.instance("ax", ax, require("matplotlib.axes", "Plotting").Axes)
        target.grid(alpha=0.25)
        target.spines[["top", "right"]].set_visible(False)
        yield target
        if (title := look.get("title")) is not None:
            target.set_title(printable(title), fontsize="medium", loc="left")
        for name in {"xlabel", "ylabel"} & set(look):
            target.set(**{name: printable(str(look.get(name)))})
        if names := look.get("legend"):
            _rename_entries(target, names)
        if width:
            fit_to_width(target, width)
        if path:
            _save(target, path)


def _require_mathematics(look: Look) -> None:
    texts = [("legend", new) for new in (look.get("legend") or {}).values()]
    texts += [(name, str(look.get(name))) for name in ("title", "xlabel", "ylabel")]
    for name, text in texts:
        if (signs := text.count("$") - text.count(r"\$")) and not signs % 2:
            try:
                require("matplotlib.mathtext", "Plotting").MathTextParser("path").parse(text)
            except ValueError:
                rule = r"have valid mathematics between its dollar signs, or \$ for a plain one"
                raise ValueError(f"{name} must {rule}, not {checks.shown(text)}") from None


def _rename_entries(ax: Axes, names: Mapping[str, str]) -> None:
    """An old name is a whole entry, or one of its parts between commas."""
    handles, labels = ax.get_legend_handles_labels()
    known = dict.fromkeys(part for label in labels for part in label.split(", "))
    new = {literal(old): printable(name) for old, name in names.items()}
    for old in new.keys() - {*known, *labels}:
        rule = f"be among {', '.join(map(repr, known))}"
        raise ValueError(f"legend: an old name must {rule}, not {checks.shown(old)}")

    def renamed(label: str) -> str:
        return new.get(label, ", ".join(filter(None, (new.get(p, p) for p in label.split(", ")))))

    for handle, label in zip(handles, labels, strict=True):
        handle.set_label(renamed(label))
    for text in legend.get_texts() if (legend := ax.get_legend()) else ():
        text.set_text(renamed(text.get_text()))


def _save(target: Axes, path: Path) -> None:
    matplotlib = require("matplotlib", "Plotting")
    kind = path.suffix.lower()[1:]
    # Publishers reject matplotlib's default, Type 3. Type 42 is TrueType.
    settings: dict[str, Any] = {"pdf.fonttype": 42}
    settings["svg.hashsalt"] = matplotlib.rcParams["svg.hashsalt"] or "ccsim"
    is_chosen = any(
        matplotlib.rcParams[name] != matplotlib.rcParamsDefault[name]
        for name in ("savefig.dpi", "figure.dpi")
    )
    if not is_chosen and target.figure.dpi == matplotlib.rcParams["figure.dpi"]:
        settings["savefig.dpi"] = _DPI
    with matplotlib.rc_context(settings), writing(path) as file:
        target.figure.figure.savefig(file, format=kind, metadata=_NO_DATE[kind])


def style(index: int) -> dict[str, Any]:
    """Curves differ in more than colour."""
    dashes = _DASHES[index // len(COLOURS) % len(_DASHES)]
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": dashes, "linewidth": 1.5}


def literal(text: str) -> str:
    """Text that matplotlib shows as it is, not as mathematics or as a hidden label."""
    shown = printable(text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def draw_curves(
    ax: Axes,
    curves: Curves,
    x_label: str,
    y_label: str,
    title: str,
    notes: Sequence[str] = (),
    bars: str = "the mean",
) -> None:
    """Means, each with its 95% confidence interval."""
    if len(curves) > MOST_CURVES:
        raise ValueError(
            f"a plot holds at most {MOST_CURVES} curves, not {len(curves)}: "
            "pick some with where= (--where)"
        )
    settings = sorted({x for points in curves.values() for x in points}, key=in_order)
    is_numeric = all(map(is_finite, settings))
    positions = {x: x if is_numeric else index for index, x in enumerate(settings)}
    edges = []
    for index, (label, points) in enumerate(curves.items()):
        along = sorted(points, key=in_order)
        x = np.array([positions[setting] for setting in along], float)
        look = style(index)
        if not is_numeric:
            # Categories have no order for a line to follow, and their bars stand side by side.
            x += (index - (len(curves) - 1) / 2) * min(0.12, 0.7 / len(curves))
            look["linestyle"] = "none"
        look.update(marker=_MARKERS[index % len(_MARKERS)], label=literal(label))
        _draw_curve(ax, x, [points[setting] for setting in along], look)
        edges += [(at, points[s], look["color"]) for at, s in zip(x, along, strict=True)]
    if not is_numeric:
        _name_categories(ax, [literal(spelled(setting, 14)) for setting in settings])
    elif all(isinstance(setting, int) for setting in settings):
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    intervals = [interval for points in curves.values() for interval in points.values()]
    lines = [*textwrap.wrap(literal(title), _TITLE_WIDTH), *_notes(intervals, bars), *notes]
    finish(ax, literal(x_label), y_label, "\n".join(lines))
    _draw_to_edges(ax, edges)


def _draw_curve(ax: Axes, x: FloatArray, points: list[Interval], look: dict[str, Any]) -> None:
    """Draw what is finite."""
    table = np.array(points, float)
    mean, low, high = np.where(np.isinf(table), np.nan, table).T
    errors = np.array([mean - low, high - mean])
    errors[np.isinf(table[:, 1:].T)] = 0
    bars = errors if (errors >= 0).any() else None
    ax.errorbar(x, mean, bars, fillstyle="none", elinewidth=1, capsize=2.5, **look)


def _draw_to_edges(ax: Axes, points: list[tuple[float, Interval, str]]) -> None:
    """An infinite mean is a sign at the edge, and an unbounded interval an arrow to the edge."""
    edge = ax.get_xaxis_transform()
    for x, point, colour in points:
        if math.isinf(point.mean):
            height, sign = (0.97, "\u221e") if point.mean > 0 else (0.03, "\u2212\u221e")
            ax.text(x, height, sign, transform=edge, c=colour, size=16, ha="center", va="center")
            ax.update_datalim([(x, 0)], updatey=False)
            ax.margins(y=0.12)
            continue
        for end in filter(math.isinf, (point.low, point.high)):
            arrow = {"arrowstyle": "->", "color": colour, "shrinkA": 0, "shrinkB": 0}
            tip = (x, float(end > 0))
            tail = (x, point.mean)
            ax.annotate("", tip, tail, xycoords=edge, textcoords="data", arrowprops=arrow)


def _name_categories(ax: Axes, names: list[str]) -> None:
    is_crowded = max(map(len, names)) * len(names) > _LEVEL_TICKS_WIDTH
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_crowded else {}
    ax.set_xticks(range(len(names)), names, **slant)
    ax.set_xlim(-0.5, len(names) - 0.5)


def _notes(intervals: list[Interval], bars: str) -> list[str]:
    if all(math.isnan(interval.low) for interval in intervals):
        return []
    note = f"bars: 95% confidence intervals of {bars}"
    is_open = any(math.isinf(interval.high - interval.low) for interval in intervals)
    return [f"{note}; arrows: no bound" if is_open else note]


def finish(ax: Axes, x_label: str, y_label: str, title: str) -> None:
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.set_title(title, fontsize="medium", loc="left")
    columns = 1 + (len(ax.get_legend_handles_labels()[1]) - 1) // 16
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=columns, **LEGEND)
