"""From packet bytes and a cache to descriptors.

A codeword is the XOR of one term for each user whom it serves, and each of those users stores all
the other terms. So in the paper's notation, user k finds

    W(its file, S without k) = X(S, j) XOR the terms of the other members served.

That is `Decoder._cancel_with_cache`, whether a packet names groups or users. Codewords that name
only their terms may need more than one step, and go to `NamedTerms`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ccsim import _size_limits as limits
from ccsim._delivery.named_terms import NamedTerms
from ccsim._delivery.storage import Storage
from ccsim._packets import wire
from ccsim._packets.xor import xor_rows
from ccsim._values import BoolArray, ByteArray, IntArray
from ccsim.planners._slots import AddressedCodewords, GroupCodewords

_JOINED_BYTES = 2**18
_OTHER_DEMANDS = "the packet is for other demands than those that this user serves"


class _Mine(NamedTuple):
    """The codewords of a packet that serve one user.

    Attributes:
        rows: Which of the packet's they are.
        wanted: The descriptor that each brings.
        cached_terms: Where each of their terms lies in the cache.
        is_other: Which of those terms are another user's.
    """

    rows: IntArray
    wanted: IntArray
    cached_terms: IntArray
    is_other: BoolArray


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
        demands, codewords, payloads = wire.unpack(self.layout, frame)
        if isinstance(codewords, AddressedCodewords):
            self._cancel_with_cache(self._addressed_to_me(codewords), payloads)
        else:
            self.require_demands(frame.demands)
            self._all_demands = frame.demands
            self.demand = int(demands[self.user])
            if isinstance(codewords, GroupCodewords):
                self._cancel_with_cache(self._of_my_groups(codewords, demands), payloads)
            else:
                self._named = self._named or NamedTerms(self.cache, self.demand)
                self._named.add(codewords.terms(self.layout.scheme, demands)[0], payloads)
        self._has_news = True

    def _cancel_with_cache(self, mine: _Mine | None, payloads: ByteArray) -> None:
        """My descriptor is the payload XOR the other terms, which are all in my cache."""
        if mine is None:
            return
        xor_rows(
            self.cache.table,
            mine.cached_terms,
            mine.is_other,
            start=(payloads, mine.rows),
            out=self.rows,
            targets=self.row_of[mine.wanted],
        )
        self._is_decoded[mine.wanted] = True

    def _of_my_groups(self, codewords: GroupCodewords, demands: IntArray) -> _Mine | None:
        """Those that bring something new, if any do."""
        tables = self.layout.scheme._tables
        members = tables.members.take(codewords.groups, axis=0)
        serves_me = (members == self.user) & codewords.served
        rows, my_place = np.divmod(serves_me.ravel().nonzero()[0], tables.width)
        wanted = tables.wanted[codewords.groups[rows], my_place]
        is_new = ~self._is_decoded[wanted]
        rows = rows[is_new]
        if not len(rows):
            return None
        files = demands[members.take(rows, axis=0)]
        cached_terms = self.cache.places(files, tables.wanted.take(codewords.groups[rows], axis=0))
        is_other = codewords.served.take(rows, axis=0) ^ serves_me.take(rows, axis=0)
        return _Mine(rows, wanted[is_new], cached_terms, is_other)

    def _addressed_to_me(self, codewords: AddressedCodewords) -> _Mine | None:
        """The same. No scheme vouches for these codewords, so each is checked against the cache."""
        assert codewords.files is not None
        rows, my_place = (codewords.users == self.user).nonzero()
        if not len(rows):
            return None
        users = codewords.users[rows]
        files = codewords.files[rows]
        descriptors = codewords.wanted[rows]
        is_me = users == self.user
        is_other = (users >= 0) & ~is_me
        demand = int(files[0, my_place[0]])
        self.require_demand(demand)
        if (files[is_me] != demand).any():
            raise ValueError(_OTHER_DEMANDS)
        is_cached = self.cache.stores(files * self.layout.scheme.descriptors + descriptors)
        if (is_other & ~is_cached).any() or is_cached[is_me].any():
            raise ValueError(
                f"the packet is malformed: user {self.user} must lack its own term of a codeword, "
                "and store all the others"
            )
        self.demand = demand
        wanted = descriptors[is_me]
        is_new = ~self._is_decoded[wanted]
        cached_terms = self.cache.places(files[is_new], descriptors[is_new])
        return _Mine(rows[is_new], wanted[is_new], cached_terms, is_other[is_new])

    def decode_all(self, frames: Iterable[wire.Frame]) -> None:
        """Small frames that are alike are decoded together. Those refused are dropped."""
        alike: dict[tuple[object, ...], list[wire.Frame]] = defaultdict(list)
        size = 0
        for frame in frames:
            size += len(frame.payloads)
            if size > _JOINED_BYTES:
                self._decode_each_kind(alike.values())
                alike.clear()
                size = len(frame.payloads)
            alike[frame[:3]].append(frame)
        self._decode_each_kind(alike.values())

    def _decode_each_kind(self, kinds: Iterable[list[wire.Frame]]) -> None:
        for frames in kinds:
            try:
                self.decode(wire.joined(frames))
            except ValueError:
                for frame in frames:
                    with suppress(ValueError):
                        self.decode(frame)

    def restore(self, indices: IntArray, rows: ByteArray) -> None:
        """Take back descriptors that it decoded in an earlier delivery."""
        self.rows[self.row_of[indices]] = rows
        self._is_decoded[indices] = True

    def forget_others_demands(self) -> None:
        """For a delivery that users may still join."""
        self._all_demands = b""

    def require_demands(self, demands: bytes) -> None:
        self.require_demand(wire.demand_of(demands, self.user))
        if self._all_demands not in (b"", demands):
            raise ValueError(_OTHER_DEMANDS)

    def require_demand(self, file: int) -> None:
        if self.demand not in (None, file):
            raise ValueError(_OTHER_DEMANDS)

    @property
    def known_demand(self) -> int:
        if self.demand is None:
            raise ValueError(
                "this user has heard no packet that says which file it wants: tell it with "
                "User(cache, demand=...)"
            )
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

    def held_rows(self, indices: IntArray) -> Iterator[ByteArray]:
        """Those of descriptors that it has, cached or decoded, without a copy."""
        for index in indices.tolist():
            if self._is_decoded[index]:
                yield self.row(index)
            else:
                yield self.cache.rows[self.known_demand, self.cache.view.row_of[index]]

    @property
    def bytes_to_rebuild(self) -> float:
        return (2 + self.layout.codec.working_copies) * self.layout.file_bytes

    def file_rows(self, decoded: BoolArray) -> tuple[ByteArray, BoolArray]:
        """A row for each descriptor of the demanded file, and which of them are not just zeros."""
        codec = self.layout.codec
        limits.require_memory(
            self.bytes_to_rebuild, "rebuilding a user's file", codec.memory_advice
        )
        rows = np.zeros((len(decoded), self.layout.row_bytes), np.uint8)
        rows[decoded] = self.rows[self.row_of[decoded]]
        indices, cached_rows = self.cached()
        rows[indices] = cached_rows
        held = decoded.copy()
        held[indices] = True
        return rows, held
