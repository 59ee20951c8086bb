"""The one loop over segments, which `stream` and `compare` both run."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccsim._codecs.library import Library
from ccsim._delivery.in_intervals import RoundMaker, deliver_in_intervals
from ccsim._delivery.result import Result
from ccsim._delivery.simulate import deliver
from ccsim._delivery.user import User
from ccsim._links.air import Air
from ccsim._links.carrier import Carrier
from ccsim._streaming.framing import Framing
from ccsim._streaming.log import StreamLog, Viewed
from ccsim._streaming.segments import Segments
from ccsim._values import Progress
from ccsim._video import h264
from ccsim._video.clip import Clip
from ccsim.channels._over_time import ChannelOverTime
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation

OnUser = Callable[[User], object]


class Segment(NamedTuple):
    """One segment's files, and what is true in it."""

    library: Library
    truth: Situation
    framing: Framing


class Part(NamedTuple):
    """One encoding of a segment, and what is sent of it. A user plays the best of its parts."""

    library: Library
    plan: Plan
    truth: Situation
    carrier: Carrier = Air()

    def delivered(self, on_user: OnUser | None) -> Result:
        return deliver(*self, on_user=on_user)


class LivePart(NamedTuple):
    """A part that is planned again whenever the channel changes."""

    library: Library
    truth: Situation
    over_time: ChannelOverTime
    make_round: RoundMaker

    def delivered(self, on_user: OnUser | None) -> Result:
        return deliver_in_intervals(*self, on_user=on_user)


# It says what is stored of a segment, and gives the plans that send the rest.
Strategy = Callable[[Segment], Sequence[Part | LivePart]]
OnClip = Callable[[int, int, Clip], object]  # a user, its file, and what it sees of a segment


def play(
    segments: Segments,
    strategies: Sequence[Strategy],
    *,
    measure: bool = True,
    on_user: Callable[[User], object] | None = None,
    watched: tuple[int, OnClip] | None = None,
    progress: Progress | None = None,
) -> list[StreamLog]:
    """Deliver and verify every segment by each strategy, and log what its users see.

    Args:
        watched: The index of a strategy of compressed video, and who is shown its users' pictures.
    """
    logs = [StreamLog(segments, measure) for _ in strategies]
    screen = _Screen(measure, on_user)
    for index in range(len(segments)):
        library = segments.library(index)
        truth = segments.truth(index)
        for n, (strategy, log) in enumerate(zip(strategies, logs, strict=True)):
            segment = Segment(library, replace(truth, _history=log.history), segments.framing)
            viewed = [screen.watch(library, part) for part in strategy(segment)]
            log.add(
                viewed, None if viewed else [screen.psnr_db(library, n, b"") for n in truth.demands]
            )
            if watched and watched[0] == n:
                _show(library, truth, viewed, watched[1])
        if progress:
            progress(index + 1, len(segments))
    return logs


def _show(segment: Library, truth: Situation, parts: list[Viewed], on_clip: OnClip) -> None:
    for user, file in enumerate(truth.demands):
        stream = max(parts, key=lambda part: part.psnr_db[user]).streams[user] if parts else b""
        on_clip(user, file, h264.decode(stream, segment.clip(file)._format))


class _Screen:
    """Measures what users play. The same H.264 gives the same picture, so each is decoded once."""

    def __init__(self, measure: bool, on_user: Callable[[User], object] | None) -> None:
        self._measure = measure
        self._on_user = on_user
        self._known: dict[tuple[bytes, int, bytes], float] = {}

    def watch(self, segment: Library, part: Part | LivePart) -> Viewed:
        psnr_db = np.zeros(part.truth.scheme.users)
        streams = list[bytes]()
        is_compressed = bool(part.library._encoding(part.truth.scheme).renditions)

        def see(user: User) -> None:
            file = part.truth.demands[user.index]
            if is_compressed:
                streams.append(user.file())
                psnr_db[user.index] = self.psnr_db(segment, file, streams[-1])
            elif self._measure:
                psnr_db[user.index] = user.clip().psnr_db(segment.clip(file))
            if self._on_user is not None:
                self._on_user(user)

        is_watched = self._measure or self._on_user is not None
        result = part.delivered(see if is_watched else None)
        stored = max(result.cached_per_user) * part.library._codec.descriptor_bits(
            part.truth.scheme
        )
        return Viewed(result, psnr_db, part.library._codec, len(part.library) * stored, streams)

    def psnr_db(self, segment: Library, file: int, stream: bytes) -> float:
        key = segment._digest, file, hashlib.sha256(stream).digest()
        if key not in self._known:
            original = segment.clip(file)
            self._known[key] = h264.decode(stream, original._format).psnr_db(original)
        return self._known[key]
