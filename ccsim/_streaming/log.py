"""The tables of a stream, filled a segment at a time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ccsim._codecs.codec import Codec
from ccsim._delivery.result import Result
from ccsim._streaming.result import StreamResult
from ccsim._streaming.segments import Segments
from ccsim._time_limit import allowance
from ccsim._values import FloatArray, IntArray, frozen


class Viewed(NamedTuple):
    """One part of a segment, delivered."""

    result: Result
    psnr_db: FloatArray
    codec: Codec
    cache_bits: int
    streams: list[bytes]  # each user's H.264, if the video is compressed


class StreamLog:
    """One strategy's tables.

    Attributes:
        cache_bits: The size of a cache for the first segment.
    """

    def __init__(self, segments: Segments, has_quality: bool) -> None:
        self._segments = segments
        self._count = 0
        shape = segments.capacities.shape
        self._allotted, self._delivered, self._lost, self._renditions = np.zeros(
            (4, *shape), np.int64
        )
        self._psnr_db = np.zeros(shape) if has_quality else None
        self._bit_rates = np.zeros(shape)
        self._durations = np.zeros(len(segments))
        self._verified = self._intact = True
        self._is_compressed = False
        self._played: dict[tuple[Codec, int], int] = {}  # their numbers in `_renditions`
        self.cache_bits = 0

    @property
    def history(self) -> IntArray:
        so_far: IntArray = self._delivered[: self._count]
        return frozen(so_far)

    def add(self, parts: list[Viewed], blank_psnr_db: Sequence[float] | None) -> None:
        """Without any part, users see a blank picture."""
        row = self._count
        for result, *_ in parts:
            self._allotted[row] += result.allotted_per_user
            self._delivered[row] += result.qoe_per_user
            self._lost[row] += result.lost_per_user
            self._verified &= result.verified
            self._intact &= result.intact
        self._durations[row] = math.fsum(part.result.duration for part in parts)
        self._verified &= bool(self._durations[row] <= allowance(self._segments.time_limit))
        if self._psnr_db is not None:
            self._psnr_db[row] = blank_psnr_db or np.max([part.psnr_db for part in parts], axis=0)
        if parts and parts[0].result.rendition_per_user:
            self._note_renditions(parts)
        if not row:
            self.cache_bits = sum(part.cache_bits for part in parts)
        self._count += 1

    def _note_renditions(self, parts: list[Viewed]) -> None:
        for user, best in enumerate(np.argmax([part.psnr_db for part in parts], axis=0).tolist()):
            result, _, codec, *_ = parts[best]
            assert result.rendition_per_user and result.bit_rate_per_user
            if level := result.rendition_per_user[user]:
                number = self._played.setdefault((codec, level), len(self._played) + 1)
                self._renditions[self._count, user] = number
            self._bit_rates[self._count, user] = result.bit_rate_per_user[user]
        self._is_compressed = True

    def _levels(self) -> IntArray:
        """Renditions of one ladder keep their levels. Those of several count up by bit rate."""
        levels = np.array([0, *(level for _, level in self._played)])
        if len({codec for codec, _ in self._played}) > 1:
            rates = [self._bit_rates[self._renditions == n].mean() for n in self._played.values()]
            levels[1:] = np.argsort(np.argsort(rates)) + 1
        ranked: IntArray = levels[self._renditions]
        return ranked

    @property
    def switches(self) -> int:
        """How often a user has gone over to another rendition, of any part."""
        return int(np.count_nonzero(np.diff(self._renditions, axis=0)))

    def result(self) -> StreamResult:
        segments = self._segments
        return StreamResult(
            verified=self._verified,
            intact=self._intact,
            names=self._segments.names,
            capacities=self._segments.capacities,
            allotted=self._allotted,
            delivered=self._delivered,
            lost=self._lost,
            psnr_db=self._psnr_db,
            renditions=self._levels() if self._is_compressed else None,
            bit_rates=self._bit_rates if self._is_compressed else None,
            durations=self._durations,
            time_limit=self._segments.time_limit,
            segment_duration=self._segments.seconds,
            full_delivery_stall=self._segments.stall,
            capacities_by_interval=segments.by_interval if segments.intervals > 1 else None,
        )
