"""Playing video segment by segment over a changing channel."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._codecs.library import Library
from ccsim._delivery.planning import plan_round
from ccsim._delivery.server import Server, layout_of
from ccsim._delivery.user import User
from ccsim._links.carrier import Carrier
from ccsim._links.choice import LinkChoice, LinkMaker, checked_link
from ccsim._links.link import AnyLink
from ccsim._solvers.solvers import SolverChoice
from ccsim._streaming.loop import LivePart, Part, Segment, play
from ccsim._streaming.result import StreamResult
from ccsim._streaming.segments import (
    Estimator,
    Segments,
    checked_antennas,
    checked_bandwidth,
)
from ccsim._text import counted
from ccsim._time_limit import TimeLimit
from ccsim._values import FloatArray, Progress, Seed
from ccsim.channels._trace import Trace, checked_trace
from ccsim.planners._choice import PlannerChoice, make_planner
from ccsim.planners._intervals import require_followable
from ccsim.planners._plan import Plan
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation
from ccsim.schemes._scheme import Scheme


def stream(
    library: Library,
    scheme: Scheme,
    trace: Trace | ArrayLike,
    *,
    segments: int | None = None,
    segment_duration: float = 1.0,
    intervals: int = 1,
    time_limit: float | str | TimeLimit | None = None,
    planner: PlannerChoice = None,
    antennas: int | ArrayLike = 1,
    gap_db: float = 0,
    bandwidth_hz: float | None = None,
    solver: SolverChoice = "optimal",
    weights: float | Iterable[float] | None = None,
    floors: int | Iterable[int] | None = None,
    utility: str | ArrayLike | None = None,
    demands: Iterable[int] | Iterable[Iterable[int]] | None = None,
    alpha: float = 0.0,
    delay: int = 0,
    noise_db: float = 0.0,
    margin: float = 0.0,
    loss: float | Iterable[float] | None = None,
    link: LinkMaker | AnyLink | str | LinkChoice | None = None,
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
        intervals: The trace has so many rows for each segment, which share its time limit. Each
            segment is then a `Delivery.run`, and a limit in per cent is for its mean capacities.
        time_limit: Seconds to send each segment; by default `segment_duration`. A string such as
            `"40%"` is a share of the median time for full delivery.
        planner: In place of a solver: a function of `ccsim.planners` or its name, or any function
            from a `Situation` to a `Plan`. An object that can be called may keep state.
        antennas: For beams. The trace is that of antenna 0. With a number, the others differ
            from it by a fixed random phase. With gains from `channels.fading_gains`, they differ
            from it as those do.
        gap_db: A gap to capacity, which the trace does not have yet.
        bandwidth_hz: That of a trace in bit/s, where a gap, the planner or the link needs SNRs.
        solver: As for `solve`.
        weights: As for `solve`.
        floors: As for `solve`. A segment in which they cannot be met goes without, with a warning.
        utility: As for `solve`, or `"psnr"` for the measured quality of each compressed segment.
        demands: As for `simulate`, or such a row for each segment.
        alpha: A user's weight is (1 + its QoE so far) ** -alpha. Zero maximises the sum, and 1 is
            proportional fairness. It multiplies any `weights`.
        delay: The server knows the channel of this many segments ago.
        noise_db: The standard deviation of a log-normal error in each estimated capacity.
        margin: The server plans for this share less than its estimate.
        loss: As for `LossyLink`.
        link: A function `f(situation, rng)` that makes each segment's link from the true situation;
            or one link for all segments, which then takes the trace's place in deciding who hears.
            If it has a `goodput`, the server plans with that of a link made from its estimate, or
            with that of the one link, changed by `noise_db` and `margin`.
            `"datagrams"` is a `DatagramLink` with `loss`, and `"qam"` is a `QamLink`.
        quality: Also rebuild each segment, and measure its PSNR. Compressed video always is.
        on_user: Is given each `User` of each segment after decoding, in order.
        rng: Seeds the noise, the loss and the link.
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
    checks.instance("library", library, Library)
    checks.instance("scheme", scheme, Scheme)
    options = {"weights": weights, "floors": floors, "utility": utility}
    chosen = make_planner(planner, solver, **options, alpha=checks.real("alpha", alpha, 0, 100))
    chosen = chosen.checked(scheme)
    measure = checks.flag("quality", quality) and library._codec.is_video
    checks.callback("on_user", on_user)
    checks.callback("progress", progress)
    noise, losses, phases = checks.generator(rng).spawn(3)
    estimator = Estimator(
        checks.whole("delay", delay),
        checks.real("noise_db", noise_db, 0, 100),
        checks.real("margin", margin, 0, 1),
        noise,
    )
    trace = checked_trace(trace, scheme.users)
    gap_db = checks.gap_db("gap_db", gap_db)
    links = checked_link(link, loss, delay=estimator.delay, gap_db=gap_db)
    links.kind.require_able(chosen)
    if (intervals := checks.whole("intervals", intervals, 1, limits.INTERVALS)) > 1:
        require_followable(chosen.is_one_at_a_time)
    else:
        chosen.warn_if_steady()
    needs_snrs = True if gap_db else chosen.needs_snrs
    if not needs_snrs and link is not None:
        needs_snrs = None  # A link of the user's own may read them.
    course = Segments(
        library,
        scheme,
        trace,
        chosen,
        segments=segments,
        segment_duration=segment_duration,
        time_limit=time_limit,
        demands=demands,
        gap_db=gap_db,
        bandwidth_hz=checked_bandwidth(bandwidth_hz, trace, needs_snrs),
        antennas=checked_antennas(antennas, trace, chosen, phases),
        intervals=intervals,
    )
    if intervals > 1:
        require_followable(course.channel(0, 0).antennas == 1)
        chosen.warn_if_coarse(scheme, course.by_interval, course.over_time(0).interval)
    library._prepare_segments(scheme, course.seconds, len(course))
    measure |= bool(course.library(0)._encoding(scheme).renditions)
    strategy = _Planned(chosen, links, estimator, course, losses)
    (log,) = play(course, [strategy], measure=measure, on_user=on_user, progress=progress)
    result = log.result()
    below_floors = strategy.below_floors
    if intervals > 1 and chosen.aims.floors is not None:
        below_floors = int((result.delivered < chosen.aims.floors).any(axis=1).sum())
    if below_floors:
        where = f"{below_floors:,} of {counted(len(course), 'segment')}"
        how = " by their last interval" if intervals > 1 else ", which were planned without them"
        warnings.warn(f"the floors were not met in {where}{how}", stacklevel=2)
    return result


class _Planned:
    """The strategy of `stream`: the library as it is, and a planner's plan."""

    def __init__(
        self,
        planner: Planner,
        links: LinkChoice,
        estimator: Estimator,
        course: Segments,
        rng: np.random.Generator,
    ) -> None:
        self._planner = planner
        self._links = links
        self._estimator = estimator
        self._course = course
        self._rng = rng
        self.below_floors = 0

    def __call__(self, segment: Segment) -> list[Part | LivePart]:
        library, truth, _ = segment
        if self._course.intervals > 1:
            over_time = self._course.over_time(truth.segment)
            return [LivePart(library, truth, over_time, partial(self._round, library))]
        plan, carrier = self._round(library, truth, lambda: Server(library, truth.scheme))
        if not truth.segment:
            first = plan._broadcast, layout_of(library, truth.scheme), truth.time_limit
            carrier.warn_if_slow(*first, repeats=len(self._course))
        return [Part(library, plan, truth, carrier)]

    def _round(
        self, library: Library, truth: Situation, server: Callable[[], Server]
    ) -> tuple[Plan, Carrier]:
        scheme = truth.scheme
        estimate, factors = self._estimator.estimate(self._course, truth)
        carrier = believed = self._links.carrier(truth, lambda: self._rng)
        share: float | FloatArray = 1
        is_exact = np.array_equal(truth.capacities, estimate.capacities) and (factors == 1).all()
        if carrier.has_goodput and not is_exact:
            believed = self._links.carrier(estimate, lambda: self._rng.spawn(1)[0])
            # A link that knows nothing of the estimate has its goodput changed instead.
            share = factors if believed.parts.has_channel_of(carrier.parts) else 1
        planner = self._planner.with_psnr_utility(lambda: library._psnr_db(scheme, truth.demands))
        planned = plan_round(planner, believed, estimate, server, share)
        self.below_floors += planned.unmet_floors is not None
        return planned.plan, carrier
