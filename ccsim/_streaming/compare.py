"""What coded caching of descriptors is worth, against its rivals."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._codecs.codec import EXACT_DB
from ccsim._codecs.ladder import Ladder
from ccsim._codecs.library import Library, files_of
from ccsim._delivery.simulate import simulate
from ccsim._delivery.user import User
from ccsim._demands import checked_demands
from ccsim._experiments.scenario import capacities_of, descriptor_bits
from ccsim._streaming.rivals import RIVALS, Contest, Part, encode_for_all, require_equal_caches
from ccsim._streaming.segments import checked_trace, median_limit, repeated
from ccsim._time_limit import TimeLimit, allowance, checked_time_limit
from ccsim._values import Progress
from ccsim._video import h264
from ccsim._video.clip import Clip
from ccsim.channels._trace import Trace
from ccsim.planners._time_sharing.solve import full_duration
from ccsim.schemes._scheme import Scheme


def compare(
    library: Library,
    scheme: Scheme,
    trace: Trace | ArrayLike,
    *,
    segments: int | None = None,
    segment_duration: float = 1.0,
    time_limit: float | str | TimeLimit | None = None,
    demands: Iterable[int] | None = None,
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
        demands: As for `simulate`.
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
    files = files_of(checks.instance("library", library, Library))
    if not isinstance(files.codec, Ladder):
        raise ValueError("library must be compressed video: give it a video_rate (--video-rate)")
    require_equal_caches(checks.instance("scheme", scheme, Scheme))
    length = checks.segment_duration("segment_duration", segment_duration)
    deadline = checked_time_limit(length if time_limit is None else time_limit)
    wanted = checked_demands(demands, scheme.users, len(library))
    checks.callback("progress", progress)
    bits = descriptor_bits(Library(files.codec.segment(files, 0, length)), scheme)
    true = repeated(capacities_of(checked_trace(trace, scheme.users), scheme, bits), segments)
    seconds = median_limit(deadline, np.array([full_duration(scheme, row) for row in true]))

    encode_for_all(files, scheme, length, len(true))
    viewer = _Viewer()
    scores = {name: _Score(scheme.users) for name in RIVALS}
    for index, capacities in enumerate(true):
        contest = Contest(
            files.codec.segment(files, index, length), scheme, capacities, wanted, seconds
        )
        for name, rival in RIVALS.items():
            scores[name].add(contest, rival(contest), viewer)
        if progress:
            progress(index + 1, len(true))
    return [{"rival": name, **score.row(), "time_limit": seconds} for name, score in scores.items()]


class _Viewer:
    """Measures what users play. The same bytes give the same picture, so each is decoded once."""

    def __init__(self) -> None:
        self._known: dict[tuple[bytes, int, bytes], float] = {}

    def psnr_db(self, contest: Contest, file: int, stream: bytes) -> float:
        key = contest.files.digest, file, hashlib.sha256(stream).digest()
        if key not in self._known:
            original = contest.files.original(file)
            psnr_db = Clip(h264.decode(stream, original.format)).psnr_db(Clip(original))
            self._known[key] = min(psnr_db, EXACT_DB)
        return self._known[key]


class _Score:
    """One rival's totals."""

    def __init__(self, users: int) -> None:
        self._psnr_sums, self._segments, self._switches = np.zeros(users), 0, 0
        self._playing: list[tuple[object, int]] = []
        self._verified, self._duration, self._cache_bits = True, 0.0, 0

    def add(self, contest: Contest, parts: list[Part], viewer: _Viewer) -> None:
        demands = contest.demands.tolist()
        best = [viewer.psnr_db(contest, file, b"") for file in demands]
        playing: list[tuple[object, int]] = [(None, 0)] * len(demands)
        seconds = []
        for library, schedule in parts:
            seen: list[float] = []

            def watch(user: User, seen: list[float] = seen) -> None:
                seen.append(viewer.psnr_db(contest, demands[user.index], user.file()))

            result = simulate(library, schedule, demands, quality=False, on_user=watch)
            self._verified &= result.verified
            seconds.append(result.duration)
            if not self._segments:
                stored = max(result.cached_per_user) * descriptor_bits(library, schedule.scheme)
                self._cache_bits += len(library) * stored
            codec = files_of(library).codec
            assert isinstance(codec, Ladder) and result.rendition_per_user
            for k, rendition in enumerate(result.rendition_per_user):
                if seen[k] > best[k]:
                    best[k], playing[k] = seen[k], (codec.video_rate, rendition)
        self._verified &= math.fsum(seconds) <= allowance(contest.time_limit)
        self._duration += math.fsum(seconds)
        self._switches += sum(
            now != before for now, before in zip(playing, self._playing, strict=False)
        )
        self._psnr_sums += best
        self._playing, self._segments = playing, self._segments + 1

    def row(self) -> dict[str, Any]:
        means = self._psnr_sums / self._segments
        return {
            "verified": self._verified,
            "mean_psnr_db": float(means.mean()),
            "worst_psnr_db": float(means.min()),
            "switches": self._switches / len(means),
            "psnr_db_per_user": means.tolist(),
            "cache_bits": self._cache_bits,
            "duration": self._duration,
        }
