"""A trace as a channel for each segment of a stream."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._experiments.transmitter import needs_snrs, steady_pattern, uses_antennas
from ccsim._text import counted
from ccsim._time_limit import TimeLimit
from ccsim._values import ComplexArray, FloatArray
from ccsim.channels._trace import BITS, Trace, require_small_trace


def checked_trace(trace: Trace | ArrayLike, users: int) -> Trace:
    try:
        trace = trace if isinstance(trace, Trace) else Trace(trace)
    except ValueError as error:
        raise ValueError(f"trace must be a Trace, or a table of its rates: {error}") from None
    if trace.rates.shape[1] != users:
        rule = f"have the scheme's {counted(users, 'user')}"
        raise ValueError(f"trace must {rule}, not {trace.rates.shape[1]}")
    return trace


def checked_bandwidth(
    bandwidth_hz: object, trace: Trace, planner: str, gap_db: float
) -> float | None:
    """It turns bit/s back into SNRs, and has no other use."""
    if trace.unit == BITS and needs_snrs(planner, gap_db):
        return checks.bandwidth("bandwidth_hz", bandwidth_hz)
    if bandwidth_hz is not None:
        raise ValueError(
            "bandwidth_hz must be left out, except for a trace in bit/s with a gap, superposition "
            "or beamforming"
        )
    return None


def antenna_patterns(
    antennas: int | ArrayLike, trace: Trace, planner: str, rng: np.random.Generator
) -> ComplexArray:
    """For each row of the trace, the `pattern` of a transmitter."""
    rows, users = trace.rates.shape
    if isinstance(antennas, np.ndarray) and antennas.ndim == 3:
        patterns = antennas
        is_numeric = patterns.dtype.kind in "iufc" and patterns.shape[:2] == (rows, users)
        checks.antennas("antennas", patterns.shape[2])
        if not (is_numeric and np.isfinite(patterns).all() and patterns[..., 0].all()):
            raise ValueError(
                f"antennas must be finite gains of the shape ({rows}, {users}, antennas), with no "
                f"zero for antenna 0, not {checks.shown(antennas)}"
            )
    else:
        pattern = steady_pattern(users, checks.antennas("antennas", antennas), rng)
        patterns = np.broadcast_to(pattern, (rows, *pattern.shape))
    if patterns.shape[2] > 1 and not uses_antennas(planner):
        raise ValueError(f"antennas must be 1 for the planner {planner}: use beamforming")
    return patterns


def repeated(rates: FloatArray, segments: int | None) -> FloatArray:
    """A row for each segment."""
    count = len(rates) if segments is None else checks.whole("segments", segments, 1)
    require_small_trace(count, rates.shape[1], "segments", "use fewer segments")
    if count > len(rates):
        has = counted(len(rates), "interval")
        note = f"the trace has {has}, so it repeats for {count:,} segments"
        warnings.warn(note, stacklevel=3)
    return rates[np.arange(count) % len(rates)]


def median_limit(deadline: TimeLimit, full_durations: FloatArray) -> float:
    """Seconds for each segment. A share is of the median time for full delivery."""
    sending = full_durations[full_durations > 0]
    return deadline.seconds(float(np.median(sending)) if sending.size else 0)
