"""Playing video segment by segment over a changing channel."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _limits as limits
from ccsim._delivery.layout import descriptor_bits
from ccsim._delivery.library import Library
from ccsim._delivery.links import Link, LossyLink
from ccsim._delivery.server import checked_demands
from ccsim._delivery.simulate import simulate
from ccsim._experiments.limit import checked_limit
from ccsim._experiments.stream_result import StreamResult
from ccsim._scheduling.fair import LEAST_WEIGHT
from ccsim._scheduling.solve import HEURISTICS, Solver, full_time, solve
from ccsim._values import FloatArray, IntArray, Progress, Seed
from ccsim._video.decode import ADVICE
from ccsim.channels._trace import BITS, Trace, require_small_trace
from ccsim.schemes._scheme import Scheme


def stream(
    library: Library,
    scheme: Scheme,
    trace: Trace | ArrayLike,
    *,
    segments: int | None = None,
    segment_duration: float = 1.0,
    time_limit: float | str | None = None,
    solver: Solver = "optimal",
    demands: Iterable[int] | None = None,
    alpha: float = 0.0,
    delay: int = 0,
    noise_db: float = 0.0,
    margin: float = 0.0,
    loss: float | Iterable[float] | None = None,
    quality: bool = False,
    rng: Seed = None,
    progress: Progress | None = None,
) -> StreamResult:
    """For each segment: take the channel, solve, send real codewords, decode and verify.

    The server plans from its estimate of the channel, and the link uses the true one.

    Args:
        library: The videos, which loop. Plain files are sent whole as every segment.
        scheme: Any scheme. Caches hold their share of every segment.
        trace: The true channel, a row for each segment. A plain table is in segments per second.
        segments: How many to play. By default, as many as the trace has rows.
        segment_duration: Seconds of video in a segment.
        time_limit: Seconds to send each segment; by default `segment_duration`. A string such as
            `"40%"` is a share of the median time for full delivery.
        solver: As for `solve`.
        demands: As for `simulate`.
        alpha: A user's weight is (1 + its QoE so far) ** -alpha. Zero maximises the sum, and 1 is
            proportional fairness. Above zero it needs the extra `milp`.
        delay: The server knows the channel of this many segments ago.
        noise_db: The standard deviation of a log-normal error in each estimated capacity.
        margin: The server plans for this share less than its estimate.
        loss: As for `LossyLink`.
        quality: Also rebuild each segment, and measure its PSNR.
        rng: Seeds the noise and the loss.
        progress: Is called with the segments done and the segments in all.

    Examples:
        >>> import ccsim
        >>> trace = ccsim.channels.fading(users=3, segments=4, rng=1)
        >>> stream(Library.synthetic(3), ccsim.schemes.centralized(3, 1), trace).verified
        True
    """
    checks.instance("library", library, Library)
    users = checks.instance("scheme", scheme, Scheme).users
    length = checks.real("segment_duration", segment_duration, 1e-6, 1e6)
    limit = checked_limit(length if time_limit is None else time_limit)
    wishes = checked_demands(demands, users, len(library))
    alpha, noise_db = checks.real("alpha", alpha, 0, 100), checks.real("noise_db", noise_db, 0, 100)
    delay, margin = checks.whole("delay", delay), checks.real("margin", margin, 0, 1)
    if alpha and isinstance(solver, str) and solver in HEURISTICS:
        raise ValueError(f"solver '{solver}' cannot honour alpha={alpha:g}: use 'optimal'")
    checks.callback("progress", progress)
    noise, losses = checks.generator(rng).spawn(2)
    try:
        trace = trace if isinstance(trace, Trace) else Trace(trace)
    except ValueError as error:
        raise ValueError(f"trace must be a Trace, or a table of its rates: {error}") from None
    true = _rows(trace, segments, users)
    if trace.unit == BITS:
        true /= scheme.descriptors * descriptor_bits(_segment(library, 0, length), scheme)
    full = np.array([full_time(scheme, capacities) for capacities in true])
    seconds = limit.seconds(float(np.median(full[full > 0])) if full.any() else 0)

    counts = np.zeros((3, len(true), users), np.int64)
    allotted, delivered, lost = counts
    psnr_db = np.zeros(true.shape) if checks.flag("quality", quality) and library._formats else None
    durations, so_far = np.zeros(len(true)), np.zeros(users, np.int64)
    verified = intact = True
    for s, capacities in enumerate(true):
        mistake = 10 ** (noise.normal(0, noise_db, users) / 10)
        estimate = true[max(s - delay, 0)] * mistake * (1 - margin)
        estimate = np.where(estimate < 1 / limits.MAGNITUDE, 0, estimate.clip(0, limits.MAGNITUDE))
        schedule = solve(scheme, estimate, seconds, solver, weights=_weights(so_far, alpha))
        link = Link(capacities) if loss is None else LossyLink(capacities, loss, rng=losses)
        result = simulate(
            _segment(library, s, length), schedule, wishes, link=link, quality=quality
        )
        counts[:, s] = result.allotted_per_user, result.qoe_per_user, result.lost_per_user
        durations[s], so_far = result.duration, so_far + delivered[s]
        verified, intact = verified and result.verified, intact and result.intact
        if psnr_db is not None:
            psnr_db[s] = result.psnr_db
        if progress:
            progress(s + 1, len(true))

    # Full delivery waits for every user, so it gets nowhere while one of them is out of reach.
    full[((true == 0) & (scheme._missing > 0)).any(axis=1)] = math.inf
    late = full[full > seconds]
    outcome = StreamResult.__new__(StreamResult)
    outcome._set(verified=verified, intact=intact, names=trace.names, capacities=true)
    outcome._set(allotted=allotted, delivered=delivered, lost=lost, psnr_db=psnr_db)
    outcome._set(durations=durations, time_limit=seconds, segment_duration=length)
    outcome._set(full_delivery_stall=float(length * (1 - seconds / late).sum()))
    return outcome


def _rows(trace: Trace, segments: int | None, users: int) -> FloatArray:
    if trace.rates.shape[1] != users:
        raise ValueError(f"trace must have the scheme's {users} users, not {trace.rates.shape[1]}")
    count = len(trace) if segments is None else checks.whole("segments", segments, 1)
    require_small_trace(count, users, "segments", "use fewer segments")
    if count > len(trace):
        note = f"the trace has {len(trace):,} intervals, so it repeats for {count:,} segments"
        warnings.warn(note, stacklevel=3)
    return trace.rates[np.arange(count) % len(trace)]


def _segment(library: Library, index: int, seconds: float) -> Library:
    if not library._formats:
        return library
    frames = [max(round(seconds * form.frame_rate), 1) for form in library._formats]
    size = max(n * f.samples // f.frames for n, f in zip(frames, library._formats, strict=True))
    limits.require_memory(
        3 * len(library) * size, "a segment", f"use shorter segments, or {ADVICE}"
    )
    clips = [library.clip(n)._excerpt(index * count, count) for n, count in enumerate(frames)]
    return Library._of_clips(clips, library._seed)


def _weights(so_far: IntArray, alpha: float) -> FloatArray | None:
    if not alpha:
        return None
    weights: FloatArray = np.maximum(((1 + so_far.min()) / (1 + so_far)) ** alpha, LEAST_WEIGHT)
    return weights
