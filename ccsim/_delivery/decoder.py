"""From packet bytes and a cache to descriptors.

A codeword is the XOR of one term for each user whom it serves, and each of those users stores all
the other terms. So in the paper's notation, user k finds

    W(its file, S without k) = X(S, j) XOR the terms of the other members served.

That is `Decoder._cancel_with_cache`. Codewords that name their terms may need more than one step,
and go to `NamedTerms`.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ccsim import _size_limits as limits
from ccsim._delivery.named_terms import NamedTerms
from ccsim._delivery.storage import Storage
from ccsim._packets import wire
from ccsim._packets.xor import xor_rows
from ccsim._values import BoolArray, ByteArray, IntArray
from ccsim.planners._slots import GroupCodewords

_JOINED_BYTES = 2**18


class Decoder:
    """The insides of a `User`. It has a cache, and is given nothing but bytes.

    Attributes:
        demand: The file that the user wants, if it knows yet.
        rows: The decoded descriptors, with room for all that the user may lack.
        row_of: Where each of those lies in `rows`.
    """

    def __init__(self, user: int, cache: Storage, demand: int | None) -> None:
        self.user = user
        self.cache = cache
        self.layout = layout = cache.layout
        self.demand = demand
        count = layout.scheme.descriptors
        if layout.scheme._tables.cached_files is None:
            self.row_of = cache.view.row_of
            missing = count - cache.rows.shape[1]
        else:
            self.row_of = np.arange(count)
            missing = count
        limits.require_memory(missing * layout.row_bytes, "this user", layout.codec.memory_advice)
        self.rows: ByteArray = np.zeros((missing, layout.row_bytes), np.uint8)
        self._is_decoded: BoolArray = np.zeros(count, bool)
        self._all_demands = b""
        self._named: NamedTerms | None = None
        self._has_news = False

    def decode(self, frame: wire.Frame) -> None:
        """Take what one frame gives this user. If it is refused, nothing changes."""
        contents = wire.unpack(self.layout, frame)
        self.require_demands(frame.demands)
        self._all_demands = frame.demands
        self.demand = int(contents.demands[self.user])
        self._has_news = True
        if isinstance(contents.codewords, GroupCodewords):
            self._cancel_with_cache(contents.codewords, contents.payloads, contents.demands)
        else:
            names, _ = contents.codewords.terms(self.layout.scheme, contents.demands)
            self._named = self._named or NamedTerms(self.cache, self.demand)
            self._named.add(names, contents.payloads)

    def _cancel_with_cache(
        self, codewords: GroupCodewords, payloads: ByteArray, demands: IntArray
    ) -> None:
        """My descriptor is the payload XOR the other terms, which are all in my cache."""
        mine, my_place, wanted = self._of_my_groups(codewords)
        serves_me = codewords.served[mine, my_place]
        already_held = self._is_decoded[wanted]
        useful = (serves_me & ~already_held).nonzero()[0]
        if not len(useful):
            return
        mine = mine[useful]
        my_place = my_place[useful]
        wanted = wanted[useful]
        cached_terms, is_other = self._other_terms(codewords, mine, my_place, demands)
        xor_rows(
            self.cache.table,
            cached_terms,
            is_other,
            start=(payloads, mine),
            out=self.rows,
            targets=self.row_of[wanted],
        )
        self._is_decoded[wanted] = True

    def _of_my_groups(self, codewords: GroupCodewords) -> tuple[IntArray, IntArray, IntArray]:
        """The codewords whose group I am in; my place in each; and what I lack there."""
        places = self.cache.view.places.take(codewords.groups)
        mine = (places >= 0).nonzero()[0]
        my_place = places[mine].astype(np.intp)
        return mine, my_place, self.layout.scheme._tables.wanted[codewords.groups[mine], my_place]

    def _other_terms(
        self, codewords: GroupCodewords, mine: IntArray, my_place: IntArray, demands: IntArray
    ) -> tuple[IntArray, BoolArray]:
        """Where each member's term lies in my cache, and which of them are another served one's."""
        tables = self.layout.scheme._tables
        groups = codewords.groups[mine]
        files = demands.take(tables.members.take(groups, axis=0))
        is_other = codewords.served.take(mine, axis=0)
        is_other[np.arange(len(mine)), my_place] = False
        return self.cache.places(files, tables.wanted.take(groups, axis=0)), is_other

    def decode_all(self, packets: Sequence[bytes]) -> None:
        """Check packets one by one, and decode small ones together. Those refused are dropped."""
        frames: list[wire.Frame] = []
        size = 0
        for data in packets:
            try:
                frame = wire.open_frame(self.layout, data)
            except ValueError:
                continue
            size += len(data)
            if frames and (size > _JOINED_BYTES or frame[:3] != frames[0][:3]):
                self._decode_together(frames)
                frames = []
                size = len(data)
            frames.append(frame)
        if frames:
            self._decode_together(frames)

    def _decode_together(self, frames: list[wire.Frame]) -> None:
        try:
            self.decode(wire.joined(frames))
        except ValueError:
            for frame in frames:
                with suppress(ValueError):
                    self.decode(frame)

    def require_demands(self, demands: bytes) -> None:
        own = wire.demand_of(demands, self.user)
        if self._all_demands not in (b"", demands) or self.demand not in (None, own):
            raise ValueError("the packet is for other demands than those that this user serves")

    @property
    def known_demand(self) -> int:
        if self.demand is None:
            raise ValueError("this user has heard no packet: tell it with User(cache, demand=...)")
        return self.demand

    def decoded(self) -> BoolArray:
        """Which descriptors it has decoded. Equations are solved only when this is asked."""
        if self._named and self._has_news:
            self._has_news = False
            for index, row in self._named.solved(self._is_decoded, self.row):
                self.rows[self.row_of[index]] = row
                self._is_decoded[index] = True
        return self._is_decoded

    def row(self, index: int) -> ByteArray:
        row: ByteArray = self.rows[self.row_of[index]]
        return row

    def cached(self) -> tuple[IntArray, ByteArray]:
        """The indices of the demanded file's descriptors that are in the cache, and their rows."""
        if self.known_demand < len(self.cache.rows):
            return self.cache.view.stored_indices, self.cache.rows[self.known_demand]
        return np.zeros(0, np.intp), self.rows[:0]

    def held(self) -> BoolArray:
        """Which descriptors of its file it has, cached or decoded."""
        held = self.decoded().copy()
        held[self.cached()[0]] = True
        return held

    def file_rows(self, decoded: BoolArray) -> tuple[ByteArray, BoolArray]:
        """A row for each descriptor of the demanded file, and which of them are not just zeros."""
        codec = self.layout.codec
        peak = (2 + codec.working_copies) * self.layout.file_bytes
        limits.require_memory(peak, "rebuilding a user's file", codec.memory_advice)
        rows = np.zeros((len(decoded), self.layout.row_bytes), np.uint8)
        rows[decoded] = self.rows[self.row_of[decoded]]
        indices, cached_rows = self.cached()
        rows[indices] = cached_rows
        held = decoded.copy()
        held[indices] = True
        return rows, held
