"""Decoding codewords that name their terms: each is an equation in what the cache lacks."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from ccsim._delivery.storage import Storage
from ccsim._gf2 import Span, as_row, bits_of
from ccsim._values import BoolArray, ByteArray, IntArray


class Equations:
    """One user's equations, in any order. A descriptor is known once they determine it."""

    def __init__(self, cache: Storage, demand: int) -> None:
        self._cache = cache
        self._demand = demand
        self._span = Span()
        self._bit_of: dict[int, int] = {}  # of each unknown file * P + descriptor
        self._open: dict[int, int] = {}  # the bit of each such descriptor of the demanded file
        self._sums: list[ByteArray] = []  # for each equation in the span: the XOR of its unknowns

    def add(self, names: IntArray, payloads: ByteArray) -> None:
        is_cached = self._cache.stores(names)
        new = list[int]()
        for index, unknowns in enumerate(np.where(is_cached, -1, names).tolist()):
            row = as_row(self._bit(name) for name in unknowns if name >= 0)
            if self._span.add(row, 1 << len(self._sums) + len(new)):
                new.append(index)
        if new:
            self._sums.extend(
                self._cache.xor(names[new], is_cached[new], (payloads, np.array(new)))
            )

    def solved(
        self, decoded: BoolArray, row_of: Callable[[int], ByteArray]
    ) -> Iterator[tuple[int, ByteArray]]:
        """The descriptors that now follow, with their bits. Those `decoded` otherwise count too."""
        for descriptor in [each for each in self._open if decoded[each]]:
            if self._span.add(1 << self._open.pop(descriptor), 1 << len(self._sums)):
                self._sums.append(row_of(descriptor))
        for descriptor, bit in list(self._open.items()):
            if (used := self._span.combination(1 << bit)) is not None:
                del self._open[descriptor]
                sums = (self._sums[n] for n in bits_of(used))
                yield descriptor, functools.reduce(np.bitwise_xor, sums)

    def _bit(self, name: int) -> int:
        if (bit := self._bit_of.get(name)) is None:
            bit = self._bit_of[name] = len(self._bit_of)
            file, descriptor = divmod(name, self._cache.layout.scheme.descriptors)
            if file == self._demand:
                self._open[descriptor] = bit
        return bit
