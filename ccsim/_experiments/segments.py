"""A trace as a channel for each segment of a stream."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._scheduling.deadline import Deadline
from ccsim._values import FloatArray
from ccsim.channels._trace import Trace, require_small_trace


def checked_trace(trace: Trace | ArrayLike, users: int) -> Trace:
    try:
        trace = trace if isinstance(trace, Trace) else Trace(trace)
    except ValueError as error:
        raise ValueError(f"trace must be a Trace, or a table of its rates: {error}") from None
    if trace.rates.shape[1] != users:
        raise ValueError(f"trace must have the scheme's {users} users, not {trace.rates.shape[1]}")
    return trace


def repeated(rates: FloatArray, segments: int | None) -> FloatArray:
    """A row for each segment."""
    count = len(rates) if segments is None else checks.whole("segments", segments, 1)
    require_small_trace(count, rates.shape[1], "segments", "use fewer segments")
    if count > len(rates):
        note = f"the trace has {len(rates):,} intervals, so it repeats for {count:,} segments"
        warnings.warn(note, stacklevel=3)
    return rates[np.arange(count) % len(rates)]


def median_limit(deadline: Deadline, full_durations: FloatArray) -> float:
    """Seconds for each segment. A share is of the median time for full delivery."""
    sending = full_durations[full_durations > 0]
    return deadline.seconds(float(np.median(sending)) if sending.size else 0)
