"""Decoding codewords that name their terms: each is an equation in what the cache lacks."""

import functools
from collections.abc import Iterator

import numpy as np

from ccsim._delivery.cache import Store
from ccsim._gf2 import Span, as_row, bits_of
from ccsim._packets.xor import xor_rows
from ccsim._values import ByteArray, IntArray


class Equations:
    """One user's equations, in any order. A descriptor is known once they determine it."""

    def __init__(self, store: Store) -> None:
        self._store, self._span = store, Span()
        self._bit_of: dict[int, int] = {}  # of each unknown file * P + descriptor
        self._sums: list[ByteArray] = []  # for each equation in the span: the XOR of its unknowns
        self.has_news = False

    def add(self, names: IntArray, payloads: ByteArray) -> None:
        store, tables = self._store, self._store.layout.tables
        files, descriptors = np.divmod(names, tables.descriptors)
        is_cached = (names >= 0) & (files < len(store.rows)) & store.view.stored[descriptors]
        new: list[int] = []
        for index, unknowns in enumerate(np.where(is_cached, -1, names).tolist()):
            bits = (
                self._bit_of.setdefault(name, len(self._bit_of)) for name in unknowns if name >= 0
            )
            if self._span.add(as_row(bits), 1 << len(self._sums) + len(new)):
                new.append(index)
        if not new:
            return
        sums = np.empty((len(new), payloads.shape[1]), np.uint8)
        cached = store.rows.reshape(-1, payloads.shape[1])
        terms = files[new] * store.rows.shape[1] + store.view.row_of[descriptors[new]]
        xor_rows(
            cached, terms, is_cached[new], sums, np.arange(len(new)), (payloads, np.array(new))
        )
        self._sums.extend(sums)
        self.has_news = True

    def solved(self, file: int, descriptors: IntArray) -> Iterator[tuple[int, ByteArray]]:
        """Those of these descriptors that the equations determine, with their bits."""
        self.has_news = False
        first = file * self._store.layout.tables.descriptors
        for descriptor in descriptors.tolist():
            bit = self._bit_of.get(first + descriptor)
            if bit is not None and (used := self._span.combination(1 << bit)) is not None:
                yield (
                    descriptor,
                    functools.reduce(np.bitwise_xor, (self._sums[n] for n in bits_of(used))),
                )
