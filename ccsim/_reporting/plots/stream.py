"""The plot of a stream."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ccsim._files import PathLike, as_path
from ccsim._reporting.plots import drawing
from ccsim._reporting.plots.look import Look
from ccsim._streaming import result as stream_result
from ccsim._streaming.result import StreamResult
from ccsim._studies.csv_table import CsvTable, at_line, require_version

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LANES = 8


def stream(
    result: StreamResult | PathLike,
    *,
    ax: Axes | None = None,
    out: PathLike | None = None,
    **look: Unpack[Look],
) -> Axes:
    """Each user's QoE over time, from a `StreamResult` or its CSV. A cross marks a loss.

    Each user has a lane. With more than eight users the lanes are rows of shades.

    Args:
        result: A `StreamResult`, or the CSV file that its `save` wrote.
        ax: The matplotlib axes to draw on. By default a new figure is made.
        out: A file to save the figure to. Its suffix chooses the format.
        **look: The width, the texts and the legend, as `ccsim.plots` explains.

    Returns:
        The axes that were drawn on.

    Raises:
        ValueError: If the file is not the CSV of a stream, or `out` cannot be written.
        ImportError: If the extra that brings matplotlib is not installed.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> library = ccsim.Library.from_bytes([b"AB", b"CD"])
        >>> result = ccsim.stream(library, scheme, [[1, 1], [1, 0.1]])
        >>> ccsim.plots.stream(result, out="stream.png").get_xlabel()
        'Time (s)'
    """
    if isinstance(result, StreamResult):
        step = result.segment_duration
        delivered = result.delivered
        lost = result.lost
    else:
        step, delivered, lost = _stored_stream(result)
    segments, users = delivered.shape
    edges = step * np.arange(segments + 1)
    most = max(int(delivered.max()), 1)
    with drawing.axes(ax, out, **look) as target:
        if users > _MOST_LANES:
            extent = 0, edges[-1], users - 0.5, -0.5
            image = target.imshow(delivered.T, "cividis", aspect="auto", extent=extent, vmin=0)
            target.figure.colorbar(image, ax=target, label="QoE (descriptors per segment)")
            target.set(xlabel="Time (s)", ylabel="User")
            target.grid(False)
            return target
        floors = 1.3 * most * np.arange(users)[::-1]
        for k, floor in enumerate(floors):
            top = floor + delivered[:, k]
            colour = drawing.style(k)["color"]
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


def _stored_stream(source: PathLike) -> tuple[float, Any, Any]:
    path = as_path("result", source)
    cells = {}
    step = 1.0
    columns = stream_result.FIRST_COLUMNS.split(",")
    stored = CsvTable(path, columns)
    stored.require_columns(columns, "a stream's CSV file")
    for number, row in stored.rows():
        with at_line(path, number):
            require_version(row, stream_result.CSV_VERSION)
            segment = row.whole("segment")
            user = row.whole("user")
            cells[segment, user] = row.whole("qoe"), row.whole("lost")
            step = row.number("time") / segment if segment else step
    shape = len({segment for segment, _ in cells}), len({user for _, user in cells})
    if not cells or len(cells) != shape[0] * shape[1]:
        raise ValueError(f"{path} must have a row for each segment and user, not {len(cells)} rows")
    if min(cells) != (0, 0) or max(cells) != (shape[0] - 1, shape[1] - 1):
        raise ValueError(f"{path} must have every segment and user from 0 up, but some are missing")
    table = np.array([cells[key] for key in sorted(cells)]).reshape(*shape, 2)
    return step, table[..., 0], table[..., 1]
