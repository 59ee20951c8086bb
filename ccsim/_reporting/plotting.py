"""The public plots."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from ccsim._experiments import stream_result
from ccsim._experiments.csv_table import at_line
from ccsim._experiments.stream_result import StreamResult
from ccsim._files import PathLike, as_path
from ccsim._reporting import curves, drawing
from ccsim._reporting.curves import Samples
from ccsim._reporting.estimates import stored_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TIME_FIRST = "time_limit", "time_share", "t", "users", "snr_db"
_SIZE_FIRST = "users", "t", "time_limit", "time_share", "snr_db"
_MOST_LANES = 8


def qoe(
    path: PathLike,
    *,
    x: str | None = None,
    where: dict[str, Any] | None = None,
    ax: Axes | None = None,
    out: PathLike | None = None,
) -> Axes:
    """A sweep's sum QoE, by default against the time limit."""
    samples = curves.measured(_trials(path), lambda trial: sum(trial.by_rank))
    return _plot(samples, "Sum QoE (descriptors)", x, where, ax, out)


def qoe_per_user(
    path: PathLike,
    *,
    x: str | None = None,
    where: dict[str, Any] | None = None,
    ax: Axes | None = None,
    out: PathLike | None = None,
) -> Axes:
    """The QoE of a sweep's users, ranked in each trial from the strongest channel, rank 0."""
    samples = defaultdict(list)
    for place, runs in _trials(path).items():
        for trial in runs.values():
            for rank, count in enumerate(trial.by_rank):
                samples[place, f"rank {rank}" if rank else "strongest"].append(count)
    return _plot(samples, "QoE of each user (descriptors)", x, where, ax, out)


def gaps(
    path: PathLike,
    *,
    x: str | None = None,
    where: dict[str, Any] | None = None,
    ax: Axes | None = None,
    out: PathLike | None = None,
) -> Axes:
    """How far each solver's QoE falls below the optimum's on the same channel draws."""
    if not (samples := curves.gap_samples(_trials(path))):
        raise ValueError(f"{path} must have rows of solver optimal and of another, to show gaps")
    return _plot(samples, "QoE relative to the optimum (%)", x, where, ax, out)


def run_time(
    path: PathLike,
    *,
    x: str | None = None,
    where: dict[str, Any] | None = None,
    ax: Axes | None = None,
    out: PathLike | None = None,
) -> Axes:
    """The time that each solver took, by default against the number of users."""
    samples = curves.measured(_trials(path), lambda trial: 1000 * trial.solve_seconds)
    return _plot(samples, "Time to solve (ms)", x, where, ax, out, logarithmic=True)


def stream(
    result: StreamResult | PathLike, *, ax: Axes | None = None, out: PathLike | None = None
) -> Axes:
    """Each user's QoE over time, from a `StreamResult` or its CSV. A cross marks a loss.

    Each user has a lane. With more than eight users the lanes are rows of shades.
    """
    if isinstance(result, StreamResult):
        step, delivered, lost = result.segment_duration, result.delivered, result.lost
    else:
        step, delivered, lost = _stored_stream(result)
    segments, users = delivered.shape
    edges, most = step * np.arange(segments + 1), max(int(delivered.max()), 1)
    with drawing.axes(ax, out) as target:
        if users > _MOST_LANES:
            extent = 0, edges[-1], users - 0.5, -0.5
            image = target.imshow(delivered.T, "cividis", aspect="auto", extent=extent, vmin=0)
            target.figure.colorbar(image, ax=target, label="QoE (descriptors per segment)")
            target.set(xlabel="Time (s)", ylabel="User")
            target.grid(False)
            return target
        floors = 1.3 * most * np.arange(users)[::-1]
        for k, floor in enumerate(floors):
            top, colour = floor + delivered[:, k], drawing.style(k)["color"]
            target.stairs(top, edges, baseline=floor, fill=True, color=colour, alpha=0.3)
            target.stairs(top, edges, baseline=None, label=f"user {k}", **drawing.style(k))
        if lost.any():
            when, who = lost.nonzero()
            heights = floors[who] + (delivered + lost)[when, who]
            target.plot(
                edges[when] + step / 2, heights, "kx", markersize=4, label="allotted, if lost"
            )
        target.set_yticks(np.add.outer(floors, [0, most]).ravel(), ["0", str(most)] * users)
        drawing.finish(target, "Time (s)", "QoE (descriptors per segment)", "")
    return target


def _trials(path: PathLike) -> curves.Trials:
    return curves.read_trials(as_path("path", path))


def _plot(
    samples: Samples,
    y_label: str,
    x: str | None,
    where: object,
    ax: Axes | None,
    out: PathLike | None,
    *,
    logarithmic: bool = False,
) -> Axes:
    samples = curves.selected(samples, where)
    axis = curves.choose_axis(samples, x, _SIZE_FIRST if logarithmic else _TIME_FIRST)
    found, title = curves.curves(samples, axis)
    with drawing.axes(ax, out) as target:
        drawing.draw_curves(target, found, curves.AXES[axis], y_label, title)
        if logarithmic:
            target.set_yscale("log")
    return target


def _stored_stream(source: PathLike) -> tuple[float, Any, Any]:
    path, cells, step = as_path("result", source), {}, 1.0
    for number, row in stored_rows(path, stream_result.COLUMNS.split(","), "a stream's CSV file"):
        with at_line(path, number):
            segment, user = row.whole("segment"), row.whole("user")
            cells[segment, user] = row.whole("qoe"), row.whole("lost")
            step = row.number("time") / segment if segment else step
    shape = len({segment for segment, _ in cells}), len({user for _, user in cells})
    if not cells or len(cells) != shape[0] * shape[1]:
        raise ValueError(f"{path} must have a row for each segment and user, not {len(cells)} rows")
    table = np.array([cells[key] for key in sorted(cells)]).reshape(*shape, 2)
    return step, table[..., 0], table[..., 1]
