"""Filling one interval with the codewords that have most value for their time."""

import heapq

import numpy as np

from ccsim._time_limit import allowance
from ccsim._values import FloatArray
from ccsim.planners._opportunistic.pools import Backlog
from ccsim.planners._slots import AddressedCodewords, Layer


def filled(backlog: Backlog, values: FloatArray, rates: FloatArray, steps: float) -> list[Layer]:
    """A layer for each rate, from the fastest.

    Args:
        steps: The interval's seconds, times the descriptors in a file.
    """
    filling = _Filling(backlog, values, rates, steps)
    # A pool's score only falls, so one that is still the best when it is looked at again is best.
    heap = list(zip((-filling.first_scores).tolist(), range(len(values)), strict=True))
    heapq.heapify(heap)
    while heap and filling.has_room:
        pool = heapq.heappop(heap)[1]
        score, places = filling.best_choice(pool)
        if score:
            if not heap or score >= -heap[0][0]:
                filling.send(pool, places)
            heapq.heappush(heap, (-score, pool))
    return filling.layers()


class _Filling:
    def __init__(
        self, backlog: Backlog, values: FloatArray, rates: FloatArray, steps: float
    ) -> None:
        self._backlog = backlog
        self._values = values
        self._rates = np.where(backlog.counts > 0, rates[backlog.members], 0)
        self._order = np.argsort(-self._rates, axis=1, kind="stable")
        self._left = backlog.counts.copy()
        self._room = allowance(steps) * (1 - 1e-13)  # less the rounding of what is taken off it
        self._fastest = float(self._rates.max())
        self._sent: dict[float, list[tuple[int, list[int]]]] = {}
        pools = np.arange(len(values))[:, None]
        scores = self._rates[pools, self._order] * values[pools, self._order].cumsum(axis=1)
        self.first_scores = scores.max(axis=1)

    @property
    def has_room(self) -> bool:
        return self._room * self._fastest >= 1

    def best_choice(self, pool: int) -> tuple[float, list[int]]:
        """The value for its time of the pool's best codeword that fits, and whom it serves."""
        rates = self._rates[pool].tolist()
        values = self._values[pool].tolist()
        left = self._left[pool].tolist()
        places = [k for k in self._order[pool].tolist() if left[k] and self._room * rates[k] >= 1]
        total = best = 0.0
        count = 0
        for served, place in enumerate(places, 1):
            total += values[place]
            if total * rates[place] >= best:
                best = total * rates[place]
                count = served
        return best, places[:count]

    def send(self, pool: int, places: list[int]) -> None:
        """Up to half of the shortest of their queues."""
        rate = float(self._rates[pool, places[-1]])
        left = self._left[pool]
        count = int(min((int(left[places].min()) + 1) // 2, self._room * rate))
        self._room -= count / rate
        done = (self._backlog.counts[pool] - left).tolist()
        self._sent.setdefault(rate, []).extend(
            (pool, [first + n if place in places else -1 for place, first in enumerate(done)])
            for n in range(count)
        )
        left[places] -= count

    def layers(self) -> list[Layer]:
        if not self._sent:
            return []
        rates = sorted(self._sent, reverse=True)
        pools, nth = zip(*(each for rate in rates for each in self._sent[rate]), strict=True)
        codewords = AddressedCodewords.of(*self._backlog.terms(np.array(pools), np.array(nth)))
        ends = np.cumsum([len(self._sent[rate]) for rate in rates]).tolist()
        parts = map(slice, [0, *ends], ends)
        return [Layer(rate, codewords[part]) for rate, part in zip(rates, parts, strict=True)]
