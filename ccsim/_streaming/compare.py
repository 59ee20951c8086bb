"""What coded caching of descriptors is worth, against its rivals."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._codecs.codec import EXACT_DB
from ccsim._codecs.library import Library
from ccsim._streaming.log import StreamLog
from ccsim._streaming.loop import play
from ccsim._streaming.rivals import RIVALS, encode_for_all, require_comparable
from ccsim._streaming.segments import Segments, checked_trace
from ccsim._time_limit import TimeLimit
from ccsim._values import Progress
from ccsim.channels._trace import Trace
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
    progress: Progress | None = None,
) -> list[dict[str, Any]]:
    """Stream compressed video in six ways, with the same cache bytes, channels and deadline.

    The rivals are the cache alone, unicast, whole MN codewords, the paper's optimum, the optimum
    for PSNR, and layered coded caching. Each moves and verifies real bytes.

    Args:
        library: Videos with a `video_rate`.
        scheme: Any single-antenna scheme with equal caches.
        trace: As for `stream`.
        segments: As for `stream`.
        segment_duration: As for `stream`.
        time_limit: As for `stream`. A share is of full delivery of the library's own ladder.
        demands: As for `stream`.
        progress: Is called with the segments done and the segments in all.

    Returns:
        A dict for each rival, ready for `pandas.DataFrame`. `mean_psnr_db` is the mean in dB over
        users and segments, and `worst_psnr_db` is the least of the users' own means. `switches` is
        how often a user's rendition changed, on average. There are also `rival`, `verified`,
        `psnr_db_per_user`, `cache_bits` for the first segment, `duration` and `time_limit`.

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
    checks.instance("library", library, Library)
    require_comparable(library, checks.instance("scheme", scheme, Scheme))
    checks.callback("progress", progress)
    course = Segments(
        library,
        scheme,
        checked_trace(trace, scheme.users),
        TimeSharing(),
        segments=segments,
        segment_duration=segment_duration,
        time_limit=time_limit,
        demands=demands,
    )
    encode_for_all(library, scheme, course.seconds, len(course))
    logs = play(course, list(RIVALS.values()), progress=progress)
    return [_row(name, log) for name, log in zip(RIVALS, logs, strict=True)]


def _row(rival: str, log: StreamLog) -> dict[str, Any]:
    result = log.result()
    assert result.psnr_db is not None
    means = np.minimum(result.psnr_db, EXACT_DB).cumsum(axis=0)[-1] / len(result.durations)
    return {
        "rival": rival,
        "verified": result.verified,
        "mean_psnr_db": float(means.mean()),
        "worst_psnr_db": float(means.min()),
        "switches": log.switches / len(means),
        "psnr_db_per_user": means.tolist(),
        "cache_bits": log.cache_bits,
        "duration": float(result.durations.cumsum()[-1]),
        "time_limit": result.time_limit,
    }
