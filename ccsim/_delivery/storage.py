"""The insides of a cache, as its user reads them."""

from dataclasses import dataclass

import numpy as np

from ccsim._packets import wire
from ccsim._packets.layout import Layout
from ccsim._packets.xor import xor_rows
from ccsim._values import BoolArray, ByteArray, IntArray, Value
from ccsim.schemes._tables import UserView


@dataclass(frozen=True, eq=False)
class Storage(Value):
    """A term's *name* is file * P + descriptor, and -1 is padding.

    Attributes:
        rows: (files, stored descriptors, bytes).
        key: A secret that it shares with the server, if it has one.
    """

    layout: Layout
    view: UserView
    rows: ByteArray
    key: bytes | None = None

    @property
    def table(self) -> ByteArray:
        """All rows, file after file."""
        return self.rows.reshape(-1, self.layout.row_bytes)

    def places(self, files: IntArray, descriptors: IntArray) -> IntArray:
        """Where stored terms lie in `table`."""
        places: IntArray = files * self.rows.shape[1] + self.view.row_of.take(descriptors)
        return places

    def stores(self, names: IntArray) -> BoolArray:
        files, descriptors = np.divmod(names, self.layout.scheme.descriptors)
        return (names >= 0) & (files < len(self.rows)) & self.view.stored[descriptors]

    def xor(
        self, names: IntArray, used: BoolArray, start: tuple[ByteArray, IntArray] | None = None
    ) -> ByteArray:
        """For each row of `names`, the XOR of its used terms. `start` is as for `xor_rows`."""
        places = self.places(*np.divmod(names, self.layout.scheme.descriptors))
        sums = np.empty((len(names), self.layout.row_bytes), np.uint8)
        xor_rows(self.table, places, used, out=sums, targets=np.arange(len(sums)), start=start)
        return sums

    def count_unknown(self, data: bytes) -> int:
        """How many of a packet's codewords it cannot rebuild, byte for byte, from their terms."""
        demands, codewords, payloads = wire.read(self.layout, data)
        names, used = codewords.terms(self.layout.scheme, demands)
        has_all = (self.stores(names) | ~used).all(axis=1)
        if not has_all.any():
            return len(names)
        is_same = (self.xor(names[has_all], used[has_all]) == payloads[has_all]).all(axis=1)
        return len(names) - int(is_same.sum())
