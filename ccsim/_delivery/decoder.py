"""Decoding, from a cache and received bytes alone."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ccsim import _size_limits as limits
from ccsim._delivery.cache import Store
from ccsim._delivery.equations import Equations
from ccsim._packets import wire
from ccsim._packets.xor import xor_rows
from ccsim._values import BoolArray, ByteArray, IntArray
from ccsim.planners._broadcast import GroupCodewords

_JOINED_BYTES = 2**18


class Decoder:
    """What is inside a `User`.

    Attributes:
        demand: The file that the user wants, if it knows yet.
        rows: The descriptors of that file that it has decoded, each at its `row_of`.
    """

    def __init__(self, store: Store, demand: int | None) -> None:
        self.store, self.layout, self.demand = store, store.layout, demand
        count = store.layout.tables.descriptors
        self._got: BoolArray = np.zeros(count, bool)
        self.row_of, missing = store.view.row_of, count - store.rows.shape[1]
        if store.layout.tables.cached_files is not None:  # It may lack all of its file.
            self.row_of, missing = np.arange(count), count
        self.rows: ByteArray = np.zeros((missing, store.layout.row_bytes), np.uint8)
        self._all_demands: bytes | None = None
        self._equations: Equations | None = None

    @property
    def got(self) -> BoolArray:
        """Which descriptors it has decoded. Equations are solved only when this is asked."""
        if self._equations and self._equations.has_news:
            for index, row in self._equations.solved(
                self.known_demand(), np.flatnonzero(~self._got)
            ):
                self.rows[self.row_of[index]], self._got[index] = row, True
        return self._got

    def cached(self) -> tuple[IntArray, ByteArray]:
        """The indices of the demanded file's descriptors that are in the cache, and their rows."""
        if self.known_demand() < len(self.store.rows):
            return self.store.view.stored_indices, self.store.rows[self.known_demand()]
        return np.zeros(0, np.intp), self.rows[:0]

    def known_demand(self) -> int:
        if self.demand is None:
            raise ValueError("this user has heard no packet: tell it with User(cache, demand=...)")
        return self.demand

    def require_demands(self, demands: bytes) -> None:
        own = wire.demand_of(demands, self.store.user)
        if self._all_demands not in (None, demands) or self.demand not in (None, own):
            raise ValueError("the packet is for other demands than those that this user serves")

    def decode(self, frame: wire.Frame) -> None:
        """Take what one frame gives this user. If it is refused, nothing changes."""
        contents = wire.unpack(self.layout, frame)
        self.require_demands(frame.demands)
        self._all_demands, self.demand = frame.demands, int(contents.demands[self.store.user])
        if isinstance(contents.codewords, GroupCodewords):
            self._cancel_with_cache(contents.codewords, contents)
        else:
            self._equations = self._equations or Equations(self.store)
            self._equations.add(contents.codewords.names, contents.payloads)

    def decode_many(self, packets: Sequence[bytes]) -> None:
        """Check packets one by one, and decode small ones together. Those refused are dropped."""
        frames: list[wire.Frame] = []
        size = 0
        for data in packets:
            with suppress(ValueError):
                frame = wire.open_frame(self.layout, data)
                size += len(data)
                if frames and (size > _JOINED_BYTES or frame[:2] != frames[0][:2]):
                    self._decode_together(frames)
                    frames, size = [], len(data)
                frames.append(frame)
        if frames:
            self._decode_together(frames)

    def held_rows(self, *, with_decoded: bool) -> tuple[ByteArray, BoolArray]:
        """A row for each descriptor of the demanded file, and which of them are not just zeros."""
        held = self.got.copy() if with_decoded else np.zeros_like(self._got)
        codec, size = self.layout.codec, self.layout.file_bytes
        peak = (2 + codec.working_copies) * size
        limits.require_memory(peak, "rebuilding a user's file", codec.memory_advice)
        rows = np.zeros((len(held), self.layout.row_bytes), np.uint8)
        rows[held] = self.rows[self.row_of[held]]
        indices, cached_rows = self.cached()
        rows[indices], held[indices] = cached_rows, True
        return rows, held

    def _decode_together(self, frames: list[wire.Frame]) -> None:
        try:
            self.decode(wire.joined(frames))
        except ValueError:
            for frame in frames:
                with suppress(ValueError):
                    self.decode(frame)

    def _cancel_with_cache(self, codewords: GroupCodewords, contents: wire.Contents) -> None:
        """In a codeword that serves this user, every other term is in its cache. XOR them out."""
        store, tables = self.store, self.layout.tables
        groups, served = codewords.groups, codewords.served
        places = store.view.places.take(groups)
        mine = (places >= 0).nonzero()[0]
        mine = mine[served[mine, places[mine]]]
        wanted = tables.wanted[groups[mine], places[mine]]
        is_new = ~self._got[wanted]
        mine, wanted = mine[is_new], wanted[is_new]
        if not mine.size:
            return
        others, groups = served.take(mine, axis=0), groups[mine]
        others[np.arange(len(mine)), places[mine]] = False
        terms = (contents.demands * store.rows.shape[1]).take(tables.members.take(groups, axis=0))
        terms += store.view.row_of.take(tables.wanted.take(groups, axis=0))
        cached = store.rows.reshape(-1, self.layout.row_bytes)
        xor_rows(
            cached, terms, others, self.rows, store.view.row_of[wanted], (contents.payloads, mine)
        )
        self._got[wanted] = True
