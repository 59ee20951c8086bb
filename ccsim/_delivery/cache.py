"""What a user stores before demands are known."""

from functools import cached_property

import numpy as np
from bitarray import bitarray

from ccsim import _checks as checks
from ccsim._delivery.bits import as_bitarray
from ccsim._delivery.layout import Layout
from ccsim._values import BoolArray, ByteArray, IntArray, Value
from ccsim.schemes._scheme import Scheme


class Cache(Value):
    """One user's own copy of its descriptors of every file. `Server.fill_cache` makes it.

    Attributes:
        user: The index of the user that it was filled for.
    """

    user: int
    _layout: Layout
    _rows: ByteArray  # (files, stored descriptors, bytes)

    def __init__(self) -> None:
        raise ValueError("get a Cache from Server.fill_cache")

    @classmethod
    def _of(cls, layout: Layout, user: int, rows: ByteArray) -> "Cache":
        cache = cls.__new__(cls)
        cache._set(user=user, _layout=layout, _rows=rows)
        return cache

    @property
    def scheme(self) -> Scheme:
        """The scheme that placed it."""
        return self._layout.scheme

    @property
    def stored_bits(self) -> int:
        """The size of all descriptors in it."""
        return self._rows.size // self._layout.row_bytes * self._layout.descriptor_bits

    def descriptor(self, file: int, index: int) -> bitarray:
        """A copy of one stored descriptor."""
        file = checks.whole("file", file, 0, len(self._rows) - 1)
        index = checks.whole("index", index, 0, self.scheme.descriptors - 1)
        if not self._stored[index]:
            raise ValueError(
                f"index must be a descriptor that user {self.user} stores, not {index}"
            )
        return as_bitarray(self._rows[file, self._slots[index]], self._layout.descriptor_bits)

    @cached_property
    def _stored(self) -> BoolArray:
        return self.scheme.placement[:, self.user].copy()

    @cached_property
    def _slots(self) -> IntArray:
        """Each descriptor's place among the stored ones, or else among the missing ones."""
        before = np.cumsum(self._stored)
        return np.where(self._stored, before - 1, np.arange(len(before)) - before)

    def __repr__(self) -> str:
        files, stored, _ = self._rows.shape
        return f"Cache(user={self.user}, files={files}, descriptors of each={stored})"
