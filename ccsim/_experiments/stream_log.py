"""The tables of a stream, filled a segment at a time."""

import numpy as np

from ccsim._delivery.result import Result
from ccsim._experiments.stream_result import StreamResult
from ccsim._values import FloatArray


class StreamLog:
    def __init__(self, capacities: FloatArray, has_quality: bool) -> None:
        self._capacities, self._count = capacities, 0
        self._allotted, self._delivered, self._lost = np.zeros((3, *capacities.shape), np.int64)
        self._psnr_db = np.zeros(capacities.shape) if has_quality else None
        self._durations = np.zeros(len(capacities))
        self._verified = self._intact = True
        self.delivered_so_far = np.zeros(capacities.shape[1], np.int64)

    def add(self, segment: Result) -> None:
        row = self._count
        self._allotted[row] = segment.allotted_per_user
        self._delivered[row] = segment.qoe_per_user
        self._lost[row] = segment.lost_per_user
        self._durations[row] = segment.duration
        if self._psnr_db is not None:
            self._psnr_db[row] = segment.psnr_db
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
            durations=self._durations,
            time_limit=time_limit,
            segment_duration=segment_duration,
            full_delivery_stall=stall,
        )
