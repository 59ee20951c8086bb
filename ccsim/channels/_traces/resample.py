"""From readings at any times to one rate for each interval."""

import math
from pathlib import Path

import numpy as np

from ccsim._checks import shown
from ccsim._values import BoolArray, FloatArray, IntArray
from ccsim.channels._trace import require_small_trace


def mean_per_interval(
    path: Path,
    steps: IntArray,
    owners: IntArray,
    rates: FloatArray,
    names: list[str],
    times: FloatArray | None = None,
) -> FloatArray:
    """The mean rate of each user in each interval. One without a reading keeps the last reading.

    Row i of `rates` lies in interval `steps[i]`, and its first column is user `owners[i]`. Without
    `times`, no two rows of a user share an interval.
    """
    shape = int(steps.max()) + 1, len(names)
    require_small_trace(*shape, str(path), "use fewer users")
    users = owners[:, None] + np.arange(rates.shape[1])
    valid = ~np.isnan(rates)
    cells = (steps[:, None] * len(names) + users)[valid]
    readings = rates[valid]
    size = math.prod(shape)

    def means(kept: BoolArray | slice) -> FloatArray:
        counts = np.maximum(np.bincount(cells[kept], minlength=size), 1)
        return (np.bincount(cells[kept], readings[kept], size) / counts).reshape(shape)

    filled = np.bincount(cells, minlength=size).reshape(shape) > 0
    has_readings = filled.any(axis=0)
    if not has_readings.all():
        name = names[int(has_readings.argmin())]
        raise ValueError(f"{path}: {shown(name)} has no valid reading; check --quantity")
    mean = lasts = means(slice(None))
    if times is not None and not filled.all():
        moments = np.broadcast_to(times[:, None], rates.shape)[valid]
        latest = np.full(size, -np.inf)
        np.maximum.at(latest, cells, moments)
        lasts = means(moments == latest[cells])
    first_filled = filled.argmax(axis=0)
    before = np.maximum.accumulate(np.where(filled, np.arange(shape[0])[:, None], -1))
    start = mean[first_filled, np.arange(shape[1])]
    held = np.where(before < 0, start, np.take_along_axis(lasts, before, axis=0))
    return np.where(filled, mean, held)
