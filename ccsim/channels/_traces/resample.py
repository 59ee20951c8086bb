"""From readings at any times to one rate for each interval."""

import math
from pathlib import Path

import numpy as np

from ccsim._checks import shown
from ccsim._values import FloatArray, IntArray
from ccsim.channels._trace import require_small_trace


def mean_per_interval(
    path: Path, steps: IntArray, owners: IntArray, rates: FloatArray, names: list[str]
) -> FloatArray:
    """The mean rate of each user in each interval. One without a reading keeps the last rate.

    Row i of `rates` lies in interval `steps[i]`, and its first column is user `owners[i]`.
    """
    shape = int(steps.max()) + 1, len(names)
    require_small_trace(*shape, str(path), "use fewer users")
    users = owners[:, None] + np.arange(rates.shape[1])
    valid = ~np.isnan(rates)
    cells = (steps[:, None] * len(names) + users)[valid]
    counts = np.bincount(cells, minlength=math.prod(shape)).reshape(shape)
    sums = np.bincount(cells, rates[valid], math.prod(shape)).reshape(shape)

    filled = counts > 0
    has_readings = filled.any(axis=0)
    if not has_readings.all():
        name = names[int(has_readings.argmin())]
        raise ValueError(f"{path}: {shown(name)} has no valid reading; check --quantity")
    first_filled = filled.argmax(axis=0)
    latest = np.maximum.accumulate(np.where(filled, np.arange(shape[0])[:, None], first_filled))
    return np.take_along_axis(sums / np.maximum(counts, 1), latest, axis=0)
