"""The moments of a delivery that its report stops at, and what users have gained by each."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ccsim._delivery.result import Result
from ccsim._values import BoolArray, IntArray
from ccsim.planners._allotment import Inference
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._slots import Layer, NamedCodewords, Slot

MOST_STEPS = 24


class Step(NamedTuple):
    """The codewords from `first` to before `end` have just gone out. Several share the air."""

    first: int
    end: int
    moment: float


class Steps:
    """One for each codeword, or evenly spaced ones among many. The last is always among them.

    Where only some users are `shown`, it prefers the codewords that serve those.
    """

    def __init__(self, broadcast: Broadcast, result: Result, shown: Sequence[int]) -> None:
        self._broadcast = broadcast
        self._result = result
        self._starts = [0, *accumulate(len(layer.codewords) for layer in broadcast.layers)]
        self._arrivals: dict[int, IntArray] = {}
        self.steps: list[Step] = []
        favoured = set[int]()
        if len(shown) < broadcast.scheme.users and not (broadcast.overlaps or broadcast.named):
            self.follow(shown)
            favoured = {number for user in shown for number in self._arrivals[user].tolist()}
        self.steps = _chosen(broadcast.slots, favoured)

    def between(self, first: int, end: int) -> Iterator[Layer]:
        """The codewords with such numbers."""
        starts = self._starts
        for n in range(bisect_right(starts, first) - 1, bisect_left(starts, end)):
            layer = self._broadcast.layers[n]
            part = layer.codewords[max(first - starts[n], 0) : end - starts[n]]
            if len(part):
                yield layer._replace(codewords=part)

    def follow(self, users: Sequence[int]) -> None:
        """Work out with which codeword these users got each descriptor. A repeat counts last."""
        scheme = self._broadcast.scheme
        total = self._starts[-1]
        row_of = np.full(scheme.users, -1)
        row_of[list(users)] = np.arange(len(users))
        table = np.full((len(users), scheme.descriptors), total)
        for start, (_, codewords, _) in zip(self._starts, self._broadcast.layers, strict=False):
            if not isinstance(codewords, NamedCodewords):
                owners, wanted = codewords.receivers(scheme)
                numbers = start + 1 + codewords.terms(scheme, np.zeros_like(row_of))[1].nonzero()[0]
                is_followed = row_of[owners] >= 0
                table[row_of[owners[is_followed]], wanted[is_followed]] = numbers[is_followed]
        for user, arrivals in zip(users, table, strict=True):
            if self._broadcast.named:
                self._derive(user, arrivals)
            is_decoded = np.zeros(scheme.descriptors, bool)
            is_decoded[self._result.descriptors_per_user[user]] = True
            self._arrivals[user] = np.where(is_decoded, np.maximum(arrivals, 1), total + 1)

    def gained(self, user: int, codewords: int) -> BoolArray:
        """Of what the user really decoded, that which it had after so many codewords."""
        return self._arrivals[user] <= codewords

    def _derive(self, user: int, arrivals: IntArray) -> None:
        """Codewords that only name their terms may give a descriptor only with later ones."""
        inference = Inference(self._broadcast.scheme, user, self._result.demands[user])
        capacity = self._broadcast.channel.capacities[user]
        stops = sorted({0, *(number for step in self.steps for number in (step.first, step.end))})
        for first, end in pairwise(stops[:-1]):
            for rate, codewords, _ in self.between(first, end):
                if isinstance(codewords, NamedCodewords) and rate <= capacity:
                    inference.hear(codewords.names)
            known = inference.known(arrivals <= end)
            arrivals[known] = np.minimum(arrivals[known], end)


def _chosen(slots: Sequence[Slot], favoured: set[int]) -> list[Step]:
    sizes = [sum(len(layer.codewords) for layer in slot.layers) for slot in slots]
    turns = [size if len(slot.layers) == 1 else 1 for slot, size in zip(slots, sizes, strict=True)]
    turns_before = [0, *accumulate(turns)]
    codewords_before = [0, *accumulate(sizes)]
    starts = [0.0, *accumulate(slot.seconds for slot in slots)]
    total = turns_before[-1]
    steps = []
    stops: Sequence[int] = range(1, total + 1)
    if total > MOST_STEPS and (some := sorted(turn for turn in favoured if turn < total)):
        stops = [*some, total]
    for place in np.linspace(0, len(stops) - 1, min(len(stops), MOST_STEPS)).round().tolist():
        turn = stops[int(place)]
        n = bisect_left(turns_before, turn) - 1
        done = turn - turns_before[n]
        at_once = sizes[n] // turns[n]
        end = codewords_before[n] + done * at_once
        steps.append(Step(end - at_once, end, starts[n] + slots[n].seconds * done / turns[n]))
    return steps
