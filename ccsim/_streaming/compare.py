"""What coded caching of descriptors is worth, against its rivals."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._codecs.codec import EXACT_DB
from ccsim._codecs.library import Library
from ccsim._estimates import estimate_of_series
from ccsim._streaming.framing import Framing, WithHeaders
from ccsim._streaming.log import StreamLog
from ccsim._streaming.loop import OnClip, play
from ccsim._streaming.rivals import RIVALS, encode_for_all, require_comparable
from ccsim._streaming.segments import Segments
from ccsim._streaming.tuning.tuner import WORK, Tuner
from ccsim._time_limit import TimeLimit
from ccsim._values import FloatArray, Progress
from ccsim.channels._trace import Trace, checked_trace
from ccsim.planners._time_sharing.planner import TimeSharing
from ccsim.schemes._scheme import Scheme


def compare(
    library: Library,
    scheme: Scheme,
    trace: Trace | ArrayLike,
    *,
    segments: int | None = None,
    segment_duration: float = 1.0,
    time_limit: float | str | TimeLimit | None = None,
    demands: Iterable[int] | Iterable[Iterable[int]] | None = None,
    tuned: bool = False,
    forecast: Trace | ArrayLike | None = None,
    tail: float = 0,
    headers: bool = False,
    progress: Progress | None = None,
) -> list[dict[str, Any]]:
    """Stream compressed video in six ways, with the same cache bytes, channels and deadline.

    The rivals are the cache alone, unicast, whole MN codewords, the paper's optimum, the optimum
    for PSNR, and layered coded caching. Each moves and verifies real bytes. None of them is tuned.

    Args:
        library: Videos with a `video_rate`.
        scheme: Any single-antenna scheme with equal caches.
        trace: As for `stream`.
        segments: As for `stream`.
        segment_duration: As for `stream`.
        time_limit: As for `stream`. A share is of full delivery of the library's own ladder.
        demands: As for `stream`.
        tuned: Add `"tuned unicast"`, `"tuned descriptors"` and `"tuned layered"`, which choose
            their own t and renditions.
        forecast: The trace to tune on, of which at most 30 rows count. By default, `trace` itself.
        tail: Above zero, tuning maximises the mean plus so many times the 2.5th percentile, and may
            choose not to code at all. 0.25 suits most cases.
        headers: Send each codeword in a packet of its own, whose header takes airtime too. A time
            limit in per cent stays a share of the time without them.
        progress: Is called with the work done and the work in all.

    Returns:
        A dict for each rival, ready for `pandas.DataFrame`. `mean_psnr_db` is the mean in dB over
        users and segments, and `worst_psnr_db` is the least of the users' own means. `switches` is
        how often a user's rendition changed, on average. There are also `rival`, `verified`,
        `psnr_db_per_user`, `cache_bits` for the first segment, `duration` and `time_limit`.
        `p5_psnr_db` is the 5th percentile over users and segments, and `psnr_of_mean_error_db`
        averages their squared errors. `below_cache_share` is the share of those that are worse
        than the cache alone. `gain_db` is the mean's lead over the rival `"unicast"` on the same
        draws, and `gain_interval_db` has the two ends of its 95% confidence interval. With
        fewer than 30 segments of slow fading, that interval is too often too narrow.

        A tuned row also has `design`, the settings that were chosen, and `uncoded_bound_db`, which
        is arithmetic: with this encoder, no delivery that serves one user at a time has a higher
        mean. Its `tuned_on` is `"forecast"`, or `"scored draws"` if tuning saw half of those or
        more, which flatters it.

    Raises:
        ValueError: If the library is not compressed, or its rate is too low for a rival.

    Examples:
        >>> import ccsim
        >>> library = Library.synthetic(3, frames=5, video_rate=400e3)
        >>> trace = ccsim.channels.fading(users=3, segments=2, rng=1)
        >>> rows = compare(library, ccsim.schemes.centralized(3, 1), trace, segment_duration=0.2)
        >>> len(rows), all(row["verified"] for row in rows)
        (6, True)
    """
    settings = segments, segment_duration, time_limit, demands
    return contest(library, scheme, trace, *settings, tuned, forecast, tail, headers, progress)[0]


def contest(
    library: Library,
    scheme: Scheme,
    trace: Trace | ArrayLike,
    segments: int | None,
    segment_duration: float,
    time_limit: float | str | TimeLimit | None,
    demands: object,
    tuned: bool,
    forecast: Trace | ArrayLike | None,
    tail: float,
    headers: bool,
    progress: Progress | None,
    watched: tuple[str, OnClip] | None = None,
) -> tuple[list[dict[str, Any]], dict[str, StreamLog]]:
    """`compare`, with each rival's log. One rival's pictures may be watched."""
    checks.instance("library", library, Library)
    require_comparable(library, checks.instance("scheme", scheme, Scheme))
    checks.callback("progress", progress)
    if not checks.flag("tuned", tuned) and forecast is not None:
        raise ValueError("forecast must come with tuned=True, since only tuning reads it")
    if (tail := checks.real("tail", tail, 0, 100)) and not tuned:
        raise ValueError("tail must come with tuned=True (--tuned), since only tuning reads it")
    scored = checked_trace(trace, scheme.users)
    expected = None if forecast is None else checked_trace(forecast, scheme.users, "forecast")
    course = Segments(
        library,
        scheme,
        scored,
        TimeSharing(),
        segments=segments,
        segment_duration=segment_duration,
        time_limit=time_limit,
        demands=demands,
        framing=WithHeaders() if checks.flag("headers", headers) else Framing(),
    )
    if not course.capacities.any():
        warnings.warn("no user has any rate in these segments, so nothing is sent", stacklevel=3)
    work = itertools.count(1)

    def advance(*_: int) -> None:
        if progress:
            progress(next(work), len(course) + tuned * WORK)

    encode_for_all(library, scheme, course.seconds, len(course))
    rivals = dict(RIVALS)
    extras = {}
    first = course.library(0)
    if tuned:
        bits = first._file_bits(scheme)
        rates = course.capacities if expected is None else expected._capacities(bits)
        tuner = Tuner(course, rates, tail, advance)
        bound = tuner.uncoded_bound_db()
        seen = {row.tobytes() for row in rates}
        share_seen = np.mean([row.tobytes() in seen for row in course.capacities])
        tuned_on = "scored draws" if share_seen >= 0.5 else "forecast"
        for name, design in tuner.rivals().items():
            rivals[name] = design
            extras[name] = {
                "design": design.described(first),
                "uncoded_bound_db": bound,
                "tuned_on": tuned_on,
            }
    shown = watched and (list(rivals).index(watched[0]), watched[1])
    played = play(course, list(rivals.values()), watched=shown, progress=advance)
    logs = dict(zip(rivals, played, strict=True))
    baselines = _psnr_db(logs["cache alone"]), _psnr_db(logs["unicast"])
    return [_row(name, log, *baselines) | extras.get(name, {}) for name, log in logs.items()], logs


def _psnr_db(log: StreamLog) -> FloatArray:
    measured = log.result().psnr_db
    assert measured is not None
    return np.minimum(measured, EXACT_DB)


def _row(
    rival: str, log: StreamLog, cache_db: FloatArray, unicast_db: FloatArray
) -> dict[str, Any]:
    result = log.result()
    psnr_db = _psnr_db(log)
    gain, margin = estimate_of_series((psnr_db - unicast_db).mean(axis=1))
    margin = math.inf if math.isnan(margin) else margin
    means = psnr_db.cumsum(axis=0)[-1] / len(result.durations)
    return {
        "rival": rival,
        "verified": result.verified,
        "mean_psnr_db": float(means.mean()),
        "worst_psnr_db": float(means.min()),
        "p5_psnr_db": float(np.percentile(psnr_db, 5)),
        "psnr_of_mean_error_db": float(-10 * np.log10(np.mean(10 ** (psnr_db / -10)))),
        "below_cache_share": float(np.mean(psnr_db < cache_db)),
        "gain_db": gain,
        "gain_interval_db": [gain - margin, gain + margin],
        "switches": log.switches / len(means),
        "psnr_db_per_user": means.tolist(),
        "cache_bits": log.cache_bits,
        "duration": float(result.durations.cumsum()[-1]),
        "time_limit": result.time_limit,
    }
