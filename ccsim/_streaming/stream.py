"""Playing video segment by segment over a changing channel."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._codecs.codec import VideoCodec
from ccsim._codecs.library import Library, files_of
from ccsim._delivery.user import User
from ccsim._demands import checked_demands
from ccsim._experiments.scenario import Scenario, capacities_of, descriptor_bits, resolved
from ccsim._experiments.transmitter import Transmitter
from ccsim._solvers.arguments import Preferences
from ccsim._solvers.registry import SolverChoice, find_solver, require_honoured
from ccsim._streaming.log import StreamLog, Viewers
from ccsim._streaming.result import StreamResult
from ccsim._streaming.segments import (
    antenna_patterns,
    checked_bandwidth,
    checked_trace,
    median_limit,
    repeated,
)
from ccsim._time_limit import TimeLimit, checked_time_limit
from ccsim._values import FloatArray, IntArray, Progress, Seed
from ccsim.channels._trace import Trace
from ccsim.planners._registry import planner_name, require_honoured_by_planner
from ccsim.planners._request import Policy
from ccsim.planners._time_sharing.solve import checked_preferences
from ccsim.schemes._scheme import Scheme, tables_of

_LEAST_WEIGHT = 1e-6  # as a share of the largest


def stream(
    library: Library,
    scheme: Scheme,
    trace: Trace | ArrayLike,
    *,
    segments: int | None = None,
    segment_duration: float = 1.0,
    time_limit: float | str | TimeLimit | None = None,
    planner: str | None = None,
    antennas: int | ArrayLike = 1,
    gap_db: float = 0,
    bandwidth_hz: float | None = None,
    solver: SolverChoice = "optimal",
    weights: float | Iterable[float] | None = None,
    floors: int | Iterable[int] | None = None,
    utility: str | ArrayLike | None = None,
    demands: Iterable[int] | None = None,
    alpha: float = 0.0,
    delay: int = 0,
    noise_db: float = 0.0,
    margin: float = 0.0,
    loss: float | Iterable[float] | None = None,
    quality: bool = False,
    on_user: Callable[[User], object] | None = None,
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
        planner: The name of a function of `ccsim.planners`, in place of a solver.
        antennas: For beamforming. The trace is that of antenna 0. With a number, the others differ
            from it by a fixed random phase. With gains from `channels.fading_gains`, they differ
            from it as those do.
        gap_db: A gap to capacity, which the trace does not have yet.
        bandwidth_hz: That of a trace in bit/s, where a gap or the planner needs its SNRs.
        solver: As for `solve`.
        weights: As for `solve`.
        floors: As for `solve`. A segment in which they cannot be met goes without, with a warning.
        utility: As for `solve`, or `"psnr"` for the measured quality of each compressed segment.
        demands: As for `simulate`.
        alpha: A user's weight is (1 + its QoE so far) ** -alpha. Zero maximises the sum, and 1 is
            proportional fairness. It multiplies any `weights`.
        delay: The server knows the channel of this many segments ago.
        noise_db: The standard deviation of a log-normal error in each estimated capacity.
        margin: The server plans for this share less than its estimate.
        loss: As for `LossyLink`.
        quality: Also rebuild each segment, and measure its PSNR. Compressed video always is.
        on_user: Is given each `User` of each segment after decoding, in order.
        rng: Seeds the noise and the loss.
        progress: Is called with the segments done and the segments in all.

    Returns:
        What each user got in each segment.

    Raises:
        ValueError: If an argument is wrong, or a segment does not fit in memory.

    Examples:
        >>> import ccsim
        >>> trace = ccsim.channels.fading(users=3, segments=4, rng=1)
        >>> stream(Library.synthetic(3), ccsim.schemes.centralized(3, 1), trace).verified
        True
    """
    files = files_of(checks.instance("library", library, Library))
    users = checks.instance("scheme", scheme, Scheme).users
    length = checks.segment_duration("segment_duration", segment_duration)
    deadline = checked_time_limit(length if time_limit is None else time_limit)
    wanted = checked_demands(demands, users, len(library))
    policy = Policy(planner_name(planner), solver, Preferences(weights, floors, utility))
    require_honoured_by_planner(policy)
    if alpha := checks.real("alpha", alpha, 0, 100):
        require_honoured_by_planner(policy, "alpha")
        require_honoured(find_solver(solver), "weights", as_given=f"alpha={alpha:g}")
    quality = checks.flag("quality", quality)
    checks.callback("on_user", on_user)
    checks.callback("progress", progress)
    noise, losses, phases = checks.generator(rng).spawn(3)
    estimator = _Estimator(
        checks.whole("delay", delay),
        checks.real("noise_db", noise_db, 0, 100),
        checks.real("margin", margin, 0, 1),
        noise,
    )
    trace, gap_db = checked_trace(trace, users), checks.gap_db("gap_db", gap_db)
    hertz = checked_bandwidth(bandwidth_hz, trace, policy.planner, gap_db)
    patterns = antenna_patterns(antennas, trace, policy.planner, phases)

    def segment(index: int) -> Library:
        return Library(files.codec.segment(files, index, length))

    part = segment(0)
    bits = descriptor_bits(part, scheme)
    rates = repeated(capacities_of(trace, scheme, bits), segments)
    scale = 1 if hertz is None else hertz / (bits * scheme.descriptors)
    files.codec.prepare_segments(files, tables_of(scheme), length, len(rates), None)
    given = resolved(policy.preferences, part, scheme, wanted)
    preferences = checked_preferences(scheme, solver, given)
    is_compressed = bool(files_of(part).codec.renditions(files_of(part), tables_of(scheme)))
    measure = (quality or is_compressed) and isinstance(files.codec, VideoCodec)
    first = Scenario(scheme, rates[0], wanted, deadline, policy, loss=loss)

    def truth(index: int) -> Scenario:
        return first.over(rates[index], Transmitter(gap_db, scale, patterns[index % len(patterns)]))

    true, full = np.empty_like(rates), np.empty(len(rates))
    for index, scenario in enumerate(map(truth, range(len(rates)))):
        true[index], full[index] = scenario.capacities, scenario.full_duration
    seconds = median_limit(deadline, full)

    log, below_floors = StreamLog(true, measure), 0
    for index in range(len(true)):
        part = segment(index)
        if isinstance(utility, str):  # A name may stand for other tables in each segment.
            named = resolved(preferences._replace(utility=utility), part, scheme, wanted)
            preferences = checked_preferences(scheme, solver, named)
        fair = _with_fairness(preferences, log.delivered_so_far, alpha)
        scenario = replace(
            truth(index),
            estimate=estimator.estimate(truth, index),
            deadline=TimeLimit(seconds, is_share=False),
            policy=first.policy._replace(preferences=fair),
        )
        plan, floors_met = scenario.plan_despite_floors()
        below_floors += not floors_met
        viewers = Viewers(part, measure, on_user)
        watch = viewers if measure or on_user else None
        sent = scenario.send(part, plan, losses, quality=False, on_user=watch)
        log.add(sent, viewers.psnr_db)
        if progress:
            progress(index + 1, len(true))
    if below_floors:
        note = f"the floors were not met in {below_floors:,} of {len(true):,} segments"
        warnings.warn(f"{note}, which were planned without them", stacklevel=2)
    return log.result(trace.names, seconds, length, length * _stall(first, true, full, seconds))


@dataclass(frozen=True)
class _Estimator:
    """What the server takes the channel to be."""

    delay: int
    noise_db: float
    margin: float
    rng: np.random.Generator

    def estimate(self, truth: Callable[[int], Scenario], index: int) -> Scenario:
        past = truth(max(index - self.delay, 0))
        mistake = 10 ** (self.rng.normal(0, self.noise_db, past.scheme.users) / 10)
        rates = (past.capacities * mistake * (1 - self.margin)).clip(0, limits.MAGNITUDE)
        return past.with_capacities(np.where(rates < 1 / limits.MAGNITUDE, 0, rates))


def _with_fairness(preferences: Preferences, so_far: IntArray, alpha: float) -> Preferences:
    if not alpha:
        return preferences
    weights = np.maximum(((1 + so_far.min()) / (1 + so_far)) ** alpha, _LEAST_WEIGHT)
    if preferences.weights is not None:
        weights *= np.asarray(preferences.weights)
    return preferences._replace(weights=weights)


def _stall(scenario: Scenario, true: FloatArray, full: FloatArray, time_limit: float) -> float:
    """The segments' worth of video that full delivery would not have played."""
    # Full delivery waits for every user, so it gets nowhere while one of them is out of reach.
    out_of_reach = ((true == 0) & (scenario.missing > 0)).any(axis=1)
    late = full[(full > time_limit) & ~out_of_reach]
    return float(out_of_reach.sum() + (1 - time_limit / late).sum())
