"""The tables of a stream, filled a segment at a time."""

from collections.abc import Callable

import numpy as np

from ccsim._codecs.library import Library
from ccsim._delivery.result import Result
from ccsim._delivery.user import User, decoder_of
from ccsim._streaming.result import StreamResult
from ccsim._values import FloatArray


class Viewers:
    """Is called with each user of a segment. It measures PSNR alone, and passes the user on."""

    def __init__(
        self, segment: Library, measure: bool, on_user: Callable[[User], object] | None
    ) -> None:
        self._segment, self._measure, self._on_user = segment, measure, on_user
        self.psnr_db: list[float] = []

    def __call__(self, user: User) -> None:
        if self._measure:
            original = self._segment.clip(decoder_of(user).known_demand())
            self.psnr_db.append(user.clip().psnr_db(original))
        if self._on_user is not None:
            self._on_user(user)


class StreamLog:
    def __init__(self, capacities: FloatArray, has_quality: bool) -> None:
        self._capacities, self._count = capacities, 0
        self._allotted, self._delivered, self._lost = np.zeros((3, *capacities.shape), np.int64)
        self._psnr_db = np.zeros(capacities.shape) if has_quality else None
        self._renditions = np.zeros(capacities.shape, np.int64)
        self._bit_rates = np.zeros(capacities.shape)
        self._is_compressed = False
        self._durations = np.zeros(len(capacities))
        self._verified = self._intact = True
        self.delivered_so_far = np.zeros(capacities.shape[1], np.int64)

    def add(self, segment: Result, psnr_db: list[float]) -> None:
        row = self._count
        self._allotted[row] = segment.allotted_per_user
        self._delivered[row] = segment.qoe_per_user
        self._lost[row] = segment.lost_per_user
        self._durations[row] = segment.duration
        if self._psnr_db is not None:
            self._psnr_db[row] = psnr_db
        if segment.rendition_per_user is not None:
            self._is_compressed = True
            self._renditions[row] = segment.rendition_per_user
            self._bit_rates[row] = segment.bit_rate_per_user
        self._verified &= segment.verified
        self._intact &= segment.intact
        self.delivered_so_far += self._delivered[row]
        self._count += 1

    def result(
        self, names: tuple[str, ...], time_limit: float, segment_duration: float, stall: float
    ) -> StreamResult:
        return StreamResult(
            verified=self._verified,
            intact=self._intact,
            names=names,
            capacities=self._capacities,
            allotted=self._allotted,
            delivered=self._delivered,
            lost=self._lost,
            psnr_db=self._psnr_db,
            renditions=self._renditions if self._is_compressed else None,
            bit_rates=self._bit_rates if self._is_compressed else None,
            durations=self._durations,
            time_limit=time_limit,
            segment_duration=segment_duration,
            full_delivery_stall=stall,
        )
