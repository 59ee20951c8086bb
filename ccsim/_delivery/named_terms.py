"""Decoding codewords that name their terms: each is an equation in what the cache lacks."""

from collections.abc import Callable, Iterator

import numpy as np

from ccsim._delivery.storage import Storage
from ccsim._equations import Equations
from ccsim._values import BoolArray, ByteArray, IntArray


class NamedTerms:
    """One user's equations. It keeps those that are of no use yet."""

    def __init__(self, cache: Storage, demand: int) -> None:
        count = cache.layout.scheme.descriptors
        self._cache = cache
        self._first = demand * count  # the name of descriptor 0 of the demanded file
        self._equations = Equations(wanted=range(self._first, self._first + count))
        self._is_in = np.zeros(count, bool)  # the descriptors whose bits the equations have

    def add(self, names: IntArray, payloads: ByteArray) -> None:
        is_cached = self._cache.stores(names)
        is_unknown = (names >= 0) & ~is_cached
        useful = np.flatnonzero(is_unknown.any(axis=1))
        sums = self._cache.xor(names[useful], is_cached[useful], start=(payloads, useful))
        rows = np.where(is_unknown, names, -1)[useful].tolist()
        for row, value in zip(rows, sums, strict=True):
            self._equations.add({name for name in row if name >= 0}, value)

    def solved(
        self, decoded: BoolArray, row_of: Callable[[int], ByteArray]
    ) -> Iterator[tuple[int, ByteArray]]:
        """The descriptors that now follow, with their bits. Those `decoded` otherwise count too."""
        for descriptor in (decoded & ~self._is_in).nonzero()[0].tolist():
            self._equations.add({self._first + descriptor}, row_of(descriptor))
        self._is_in |= decoded
        for name, row in self._equations.solve():
            if not self._is_in[name - self._first]:
                self._is_in[name - self._first] = True
                yield name - self._first, row
