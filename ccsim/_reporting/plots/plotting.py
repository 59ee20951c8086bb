"""The public plots of trials."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Protocol, Unpack

from ccsim import _checks as checks
from ccsim._files import PathLike
from ccsim._reporting.plots import cautions, curves, drawing, samples
from ccsim._reporting.plots.intervals import Transform
from ccsim._reporting.plots.look import Look, checked_look
from ccsim._reporting.plots.places import AXES
from ccsim._reporting.plots.results import Results
from ccsim._reporting.plots.samples import Samples

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class DataFrame(Protocol):
    """A pandas DataFrame, known without importing pandas."""

    def itertuples(self) -> Any: ...


Source = PathLike | DataFrame
_TIME_FIRST = "time_limit", "time_share", "t", "users", "snr_db"
_SIZE_FIRST = "users", "t", "time_limit", "time_share", "snr_db"
_SNR_FIRST = "snr_db", "t", "users"
_SWEEP_LABELS = {
    "qoe": "Sum QoE (descriptors)",
    "delivered_share": "Delivered (share of the missing descriptors)",
    "held_share": "Held (share of a file, with the cache)",
    "objective": "Objective",
    "descriptors": "Descriptors in a file, P",
    "load": "Load (files)",
    "duration": "Duration (s)",
}


def metric(
    source: Source,
    y: str,
    *,
    x: str | None = None,
    where: dict[str, Any] | None = None,
    transform: Callable[[float], float] | None = None,
    label: str | None = None,
    ax: Axes | None = None,
    out: PathLike | None = None,
    **look: Unpack[Look],
) -> Axes:
    """The mean of any column at each point of a grid, with its 95% confidence interval.

    Args:
        source: A file of `collect` or `sweep`, or a pandas DataFrame.
        y: The column. True and False count as 1 and 0.
        x: The parameter along the axis. By default, one that varies.
        where: Keep only the rows with these values.
        transform: A rising or falling function, which is applied to each mean and to the ends
            of its interval, such as from a squared error to PSNR.
        label: The name of the y axis.
        ax: The axes to draw on. By default, new ones.
        out: A `.png`, `.svg` or `.pdf` file in which to save the figure.
        **look: The width, the texts and the legend, as `ccsim.plots` explains.

    Returns:
        The axes.

    Raises:
        ValueError: If a column is unknown, or a value to be drawn is empty, infinite or text.

    Examples:
        >>> import pandas
        >>> table = pandas.DataFrame({"loss": [0, 0, 0.1, 0.1], "error": [1, 3, 4, 6]})
        >>> metric(table, "error", out="error.png").lines[0].get_ydata().tolist()
        [2.0, 5.0]
    """
    checks.callback("transform", transform)
    if label is not None:
        checks.instance("label", label, str)
    plot = _Plot("source", source, checks.instance("y", y, str), x, where, out, look)
    results = plot.results
    if y not in results.columns or y == "fingerprint":
        checks.one_of("y", y, results.metrics)
    if label is None:
        name = _SWEEP_LABELS.get(y, y) if results.is_sweep else y
        label = drawing.literal(f"{name}, transformed" if transform else name)
    return plot.draw(samples.of_column(results, y), label, ax, transform=transform)


def qoe(
    path: Source,
    *,
    x: str | None = None,
    where: dict[str, Any] | None = None,
    ax: Axes | None = None,
    out: PathLike | None = None,
    **look: Unpack[Look],
) -> Axes:
    """A sweep's sum QoE, by default against the time limit.

    Args:
        path: The CSV file that `sweep` wrote, or a DataFrame of its rows.
        x: The column to put on the horizontal axis. By default it is a parameter that varies.
        where: Keeps only the rows with these values, as in `{"users": 4}`.
        ax: The matplotlib axes to draw on. By default a new figure is made.
        out: A file to save the figure to. Its suffix chooses the format.
        **look: The width, the texts and the legend, as `ccsim.plots` explains.

    Returns:
        The axes that were drawn on.

    Raises:
        ValueError: If the rows cannot be read, a column is missing, no row matches `where`, or
            `out` cannot be written.
        ImportError: If the extra that brings matplotlib is not installed.

    Examples:
        >>> import ccsim
        >>> grid = dict(users=3, t=1, time_limit=[0.5, 1])
        >>> _ = ccsim.sweep("sweep.csv", **grid, trials=2, workers=1)
        >>> ccsim.plots.qoe("sweep.csv", out="qoe.png").get_ylabel()
        'Sum QoE (descriptors)'
    """
    plot = _Plot("path", path, "qoe", x, where, out, look)
    plot.results.require_columns("qoe")
    return plot.draw(samples.of_column(plot.results, "qoe"), _SWEEP_LABELS["qoe"], ax)


def qoe_per_user(
    path: Source,
    *,
    x: str | None = None,
    where: dict[str, Any] | None = None,
    ax: Axes | None = None,
    out: PathLike | None = None,
    **look: Unpack[Look],
) -> Axes:
    """The QoE of a sweep's users, ranked in each trial from the strongest channel, rank 0.

    With `x="user"` the users lie along the axis instead, by their own numbers. `where` may pick one
    of them, as in `{"user": 3}`.

    Args:
        path: The CSV file that `sweep` wrote, or a DataFrame of its rows.
        x: The column to put on the horizontal axis. By default it is a parameter that varies.
        where: Keeps only the rows with these values, as in `{"users": 4}`.
        ax: The matplotlib axes to draw on. By default a new figure is made.
        out: A file to save the figure to. Its suffix chooses the format.
        **look: The width, the texts and the legend, as `ccsim.plots` explains.

    Returns:
        The axes that were drawn on.

    Raises:
        ValueError: If the rows cannot be read, a column is missing, no row matches `where`, or
            `out` cannot be written.
        ImportError: If the extra that brings matplotlib is not installed.

    Examples:
        >>> import ccsim
        >>> grid = dict(users=3, t=1, time_limit=[0.5, 1])
        >>> _ = ccsim.sweep("sweep.csv", **grid, trials=2, workers=1)
        >>> ccsim.plots.qoe_per_user("sweep.csv", out="qoe_per_user.png").get_ylabel()
        'QoE of each user (descriptors)'
    """
    plot = _Plot("path", path, "qoe_by_rank", x, where, out, look)
    gather = samples.by_user if x == "user" or "user" in (where or ()) else samples.by_rank
    return plot.draw(gather(plot.results), "QoE of each user (descriptors)", ax)


def gaps(
    path: Source,
    *,
    x: str | None = None,
    where: dict[str, Any] | None = None,
    ax: Axes | None = None,
    out: PathLike | None = None,
    **look: Unpack[Look],
) -> Axes:
    """How far each solver's objective falls below the optimum's on the same channel draws.

    The objective is the QoE, unless the sweep has weights or a utility.

    Args:
        path: The CSV file that `sweep` wrote, or a DataFrame of its rows.
        x: The column to put on the horizontal axis. By default it is a parameter that varies.
        where: Keeps only the rows with these values, as in `{"users": 4}`.
        ax: The matplotlib axes to draw on. By default a new figure is made.
        out: A file to save the figure to. Its suffix chooses the format.
        **look: The width, the texts and the legend, as `ccsim.plots` explains.

    Returns:
        The axes that were drawn on.

    Raises:
        ValueError: If the rows cannot be read, a column is missing, no row matches `where`, or
            `out` cannot be written. The rows must also hold the solver `optimal` and one other.
        ImportError: If the extra that brings matplotlib is not installed.

    Examples:
        >>> import ccsim
        >>> grid = dict(users=3, t=1, time_limit=[0.5, 1], solver=["optimal", "sdt"])
        >>> _ = ccsim.sweep("sweep.csv", **grid, trials=2, workers=1)
        >>> ccsim.plots.gaps("sweep.csv", out="gaps.png").get_ylabel()
        'QoE relative to the optimum (%)'
    """
    plot = _Plot("path", path, "", x, where, out, look)
    plot.results.require_columns("qoe", "solver", "trial")
    if not (found := samples.gap_samples(samples.read_trials(plot.results))):
        rule = "must have rows of solver optimal and of another, to show gaps"
        raise ValueError(f"{plot.results.name} {rule}")
    places = [place for place, _ in samples.selected(found, where or {}, plot.results)]
    has_aim = any(
        place.get(name) is not None for place in places for name in ("weights", "utility")
    )
    if has_aim and "objective" not in plot.results.columns:
        has_aim = False
        warnings.warn(
            f"{plot.results.name} has weights or a utility, but no column objective. So these gaps "
            "count descriptors, which is not what was maximised, and a solver may seem to beat the "
            "optimum: run the sweep into a new file",
            stacklevel=2,
        )
    if any(place.get("loss") or place.get("link") not in (None, "plain") for place in places):
        warnings.warn(
            f"{plot.results.name} was sent over a link that can lose packets. So these gaps "
            "include luck, and a solver may seem to beat the optimum",
            stacklevel=2,
        )
    return plot.draw(found, f"{'Objective' if has_aim else 'QoE'} relative to the optimum (%)", ax)


def run_time(
    path: Source,
    *,
    x: str | None = None,
    where: dict[str, Any] | None = None,
    ax: Axes | None = None,
    out: PathLike | None = None,
    **look: Unpack[Look],
) -> Axes:
    """The time that each solver took, by default against the number of users.

    Args:
        path: The CSV file that `sweep` wrote, or a DataFrame of its rows.
        x: The column to put on the horizontal axis. By default it is a parameter that varies.
        where: Keeps only the rows with these values, as in `{"users": 4}`.
        ax: The matplotlib axes to draw on. By default a new figure is made.
        out: A file to save the figure to. Its suffix chooses the format.
        **look: The width, the texts and the legend, as `ccsim.plots` explains.

    Returns:
        The axes that were drawn on.

    Raises:
        ValueError: If the rows cannot be read, a column is missing, no row matches `where`, or
            `out` cannot be written.
        ImportError: If the extra that brings matplotlib is not installed.

    Examples:
        >>> import ccsim
        >>> grid = dict(users=3, t=1, time_limit=[0.5, 1])
        >>> _ = ccsim.sweep("sweep.csv", **grid, trials=2, workers=1)
        >>> ccsim.plots.run_time("sweep.csv", out="run_time.png").get_ylabel()
        'Time to solve (ms)'
    """
    plot = _Plot("path", path, "solve_seconds", x, where, out, look)
    plot.results.require_columns("solve_seconds")
    found = samples.of_column(plot.results, "solve_seconds", lambda seconds: 1000 * seconds)
    return plot.draw(found, "Time to solve (ms)", ax, axes=_SIZE_FIRST, logarithmic=True)


def rate(
    path: Source,
    *,
    x: str | None = None,
    where: dict[str, Any] | None = None,
    ax: Axes | None = None,
    out: PathLike | None = None,
    **look: Unpack[Look],
) -> Axes:
    """The mean of 1 / T, where T is the time for full delivery; by default against the SNR.

    Papers call it the symmetric rate. A sweep's unit is bit/s/Hz, so multiply by ln 2 for nats.

    Args:
        path: The CSV file that `sweep` wrote, or a DataFrame of its rows.
        x: The column to put on the horizontal axis. By default it is a parameter that varies.
        where: Keeps only the rows with these values, as in `{"users": 4}`.
        ax: The matplotlib axes to draw on. By default a new figure is made.
        out: A file to save the figure to. Its suffix chooses the format.
        **look: The width, the texts and the legend, as `ccsim.plots` explains.

    Returns:
        The axes that were drawn on.

    Raises:
        ValueError: If the rows cannot be read, a column is missing, no row matches `where`, or
            `out` cannot be written. A row with nothing to send has no rate.
        ImportError: If the extra that brings matplotlib is not installed.

    Examples:
        >>> import ccsim
        >>> grid = dict(users=2, t=1, channel="fixed", snr_db=[0, 4.7712])
        >>> _ = ccsim.sweep("sweep.csv", **grid, trials=1, workers=1)
        >>> ccsim.plots.rate("sweep.csv", out="rate.png").lines[0].get_ydata().round(3).tolist()
        [2.0, 4.0]
    """
    plot = _Plot("path", path, "rate", x, where, out, look)
    plot.results.require_columns("full_duration")
    found = samples.of_column(plot.results, "full_duration", _inverse)
    found = samples.selected(found, where or {}, plot.results)
    if 0 < len(finite := {key: each for key, each in found.items() if each.count}) < len(found):
        warnings.warn("points with nothing to send have no rate, and are left out", stacklevel=2)
        found = finite
    return plot.draw(found, "Rate, the mean of 1/T (bit/s/Hz)", ax, axes=_SNR_FIRST)


def _inverse(seconds: float) -> float:
    if seconds <= 0:
        raise ValueError(f"full_duration must be above zero to give a rate, not {seconds:g}")
    return 1 / seconds


class _Plot:
    """The steps that all plots of trials share."""

    def __init__(
        self,
        argument: str,
        source: Source,
        y: str,
        x: str | None,
        where: dict[str, Any] | None,
        out: PathLike | None,
        look: Look,
    ) -> None:
        self._y = y
        self._out = out
        self._look = checked_look(look)
        self._x = None if x is None else checks.instance("x", x, str)
        self._where = checks.instance("where", {} if where is None else where, dict)
        self.results = Results(argument, source, y, [*self._where, *([x] if x else [])])

    def draw(
        self,
        found: Samples,
        y_label: str,
        ax: Axes | None,
        *,
        transform: Transform | None = None,
        axes: Sequence[str] = _TIME_FIRST,
        logarithmic: bool = False,
    ) -> Axes:
        results = self.results
        is_sweep = self.results.is_sweep
        found = samples.selected(found, self._where, results)
        x = curves.choose_axis(found, self._x, axes if is_sweep else (), is_sweep)
        found = curves.on_axis(found, x, is_sweep)
        lines = curves.curves(found, x, is_sweep, transform, self._y)
        title = curves.title(found, x, is_sweep)
        notes = list(cautions.about(results, found, self._y))
        if cautions.NO_MEAN in notes:
            lines = curves.without_intervals(lines)
        on_figure = [note.on_figure for note in notes if note.on_figure]
        with drawing.axes(ax, self._out, **self._look) as target:
            x_label = AXES.get(x, x) if is_sweep else x
            drawing.draw_curves(target, lines, x_label, y_label, title, on_figure)
            if logarithmic:
                target.set_yscale("log")
        for note in notes:
            warnings.warn(note.warning, stacklevel=3)
        return target
