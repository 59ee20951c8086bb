"""A user: what it receives, and what it then holds."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
from bitarray import bitarray

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._codecs.bits import as_bitarray
from ccsim._delivery.cache import Cache
from ccsim._delivery.equations import Equations
from ccsim._packets import wire
from ccsim._packets.xor import xor_rows
from ccsim._values import BoolArray, ByteArray, IntArray
from ccsim._video.clip import Clip
from ccsim.planners._slots import GroupCodewords

_JOINED_BYTES = 2**18


class User:
    """Decodes its descriptors from its own cache and the bytes that it receives.

    It keeps what it has decoded, and every codeword that names its terms, as hand-made ones do.
    It uses both on later codewords.

    Args:
        cache: From `Server.fill_cache` or `Cache.load`.
        demand: The file that this user wants. If None, the first packet tells it.

    Raises:
        ValueError: If `cache` is not a `Cache`, or `demand` is not a file of the library.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> server = ccsim.Server(ccsim.Library.from_bytes([b"left", b"over"]), scheme)
        >>> user = User(server.fill_cache(1))
        >>> for packet in server.transmit(ccsim.solve(scheme, [1, 1]), demands=[0, 1]):
        ...     user.receive(packet.data)
        >>> list(user.delivered), user.file()
        ([0], b'over')
    """

    def __init__(self, cache: Cache, demand: int | None = None) -> None:
        self._cache = checks.instance("cache", cache, Cache)
        self._layout = layout = cache._layout
        if demand is not None:
            demand = checks.whole("demand", demand, 0, layout.file_count - 1)
        self._demand, self._all_demands = demand, b""
        count = layout.scheme.descriptors
        # A decoded descriptor lies at its place among those that the user may lack.
        self._row_of, missing = cache._view.row_of, count - cache._rows.shape[1]
        if layout.scheme._cached_files is not None:
            self._row_of, missing = np.arange(count), count
        limits.require_memory(missing * layout.row_bytes, "this user", layout.codec.memory_advice)
        self._rows: ByteArray = np.zeros((missing, layout.row_bytes), np.uint8)
        self._got: BoolArray = np.zeros(count, bool)
        self._equations: Equations | None = None
        self._has_news = False
        self._clips: dict[int, Clip] = {}  # by the number of decoded descriptors in them

    @property
    def index(self) -> int:
        """Which user this is."""
        return self._cache.user

    @property
    def demand(self) -> int | None:
        """The file that it wants, if it knows yet."""
        return self._demand

    @property
    def delivered(self) -> Mapping[int, bitarray]:
        """The descriptors decoded from packets so far, by index. Read-only."""
        return _Descriptors(self._decoded().copy(), self._descriptor)

    @property
    def available(self) -> Mapping[int, bitarray]:
        """`delivered`, with the cached descriptors of the demanded file."""
        return _Descriptors(self._held(), self._descriptor)

    def receive(self, data: bytes) -> None:
        """Decode the codewords of one packet that serve this user.

        Args:
            data: The bytes of one packet, as in `Packet.data`.

        Raises:
            ValueError: If the packet is damaged, cut, foreign or for other demands. The user is
                then unchanged.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> (packet,) = server.transmit(ccsim.solve(scheme, [1, 1]))
            >>> user = User(server.fill_cache(0))
            >>> user.receive(packet.data)
            >>> user.file()
            b'AB'
        """
        self._decode(wire.open_frame(self._layout, data))

    def file(self) -> bytes:
        """The demanded file at its true length, with zeros where descriptors are missing.

        Returns:
            The bytes that this user can rebuild from its cache and what it has decoded.

        Raises:
            ValueError: If the user does not yet know its demand.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> User(server.fill_cache(0), demand=1).file().hex()  # It has only the C of CD.
            '4300'
        """
        layout, file = self._layout, self._known_demand()
        return layout.codec.join(layout.scheme, file, *self._held_rows(self._decoded())).tobytes()

    def clip(self, *, cache_only: bool = False) -> Clip:
        """The demanded video, with the missing samples estimated. With none at all, it is grey.

        Args:
            cache_only: Leave out what was delivered.

        Returns:
            The clip as this user would play it.

        Raises:
            ValueError: If the library holds plain bytes, or the user does not yet know its demand.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> library = ccsim.Library.synthetic(2, frames=2)
            >>> User(ccsim.Server(library, scheme).fill_cache(0), demand=1).clip()
            Clip(128x72 420, 2 frames at 25/s)
        """
        decoded = self._decoded() & (not checks.flag("cache_only", cache_only))
        count, codec = int(decoded.sum()), self._layout.codec
        if count not in self._clips:
            if count:  # Of the earlier clips, only that of the cache alone can be asked for again.
                self._clips = {0: self._clips[0]} if 0 in self._clips else {}
            rows, held = self._held_rows(decoded)
            self._clips[count] = codec.clip(self._layout.scheme, self._known_demand(), rows, held)
        return self._clips[count]

    def _known_demand(self) -> int:
        if self._demand is None:
            raise ValueError("this user has heard no packet: tell it with User(cache, demand=...)")
        return self._demand

    def _decoded(self) -> BoolArray:
        """Which descriptors it has decoded. Equations are solved only when this is asked."""
        if self._equations and self._has_news:
            self._has_news = False
            for index, row in self._equations.solved(self._got, self._row):
                self._rows[self._row_of[index]], self._got[index] = row, True
        return self._got

    def _row(self, index: int) -> ByteArray:
        row: ByteArray = self._rows[self._row_of[index]]
        return row

    def _cached(self) -> tuple[IntArray, ByteArray]:
        """The indices of the demanded file's descriptors that are in the cache, and their rows."""
        if self._known_demand() < len(self._cache._rows):
            return self._cache._view.stored_indices, self._cache._rows[self._known_demand()]
        return np.zeros(0, np.intp), self._rows[:0]

    def _held(self) -> BoolArray:
        held = self._decoded().copy()
        held[self._cached()[0]] = True
        return held

    def _held_rows(self, decoded: BoolArray) -> tuple[ByteArray, BoolArray]:
        """A row for each descriptor of the demanded file, and which of them are not just zeros."""
        codec, held = self._layout.codec, decoded.copy()
        peak = (2 + codec.working_copies) * self._layout.file_bytes
        limits.require_memory(peak, "rebuilding a user's file", codec.memory_advice)
        rows = np.zeros((len(held), self._layout.row_bytes), np.uint8)
        rows[held] = self._rows[self._row_of[held]]
        indices, cached_rows = self._cached()
        rows[indices], held[indices] = cached_rows, True
        return rows, held

    def _descriptor(self, index: int) -> bitarray:
        if self._got[index]:
            return as_bitarray(self._row(index), self._layout.descriptor_bits)
        return self._cache.descriptor(self._known_demand(), index)

    def _require_demands(self, demands: bytes) -> None:
        own = wire.demand_of(demands, self.index)
        if self._all_demands not in (b"", demands) or self._demand not in (None, own):
            raise ValueError("the packet is for other demands than those that this user serves")

    def _receive_many(self, packets: Sequence[bytes]) -> None:
        """Check packets one by one, and decode small ones together. Those refused are dropped."""
        frames: list[wire.Frame] = []
        size = 0
        for data in packets:
            try:
                frame = wire.open_frame(self._layout, data)
            except ValueError:
                continue
            size += len(data)
            if frames and (size > _JOINED_BYTES or frame[:3] != frames[0][:3]):
                self._decode_together(frames)
                frames, size = [], len(data)
            frames.append(frame)
        if frames:
            self._decode_together(frames)

    def _decode_together(self, frames: list[wire.Frame]) -> None:
        try:
            self._decode(wire.joined(frames))
        except ValueError:
            for frame in frames:
                with suppress(ValueError):
                    self._decode(frame)

    def _decode(self, frame: wire.Frame) -> None:
        """Take what one frame gives this user. If it is refused, nothing changes."""
        contents = wire.unpack(self._layout, frame)
        self._require_demands(frame.demands)
        self._all_demands, self._demand = frame.demands, int(contents.demands[self.index])
        self._has_news = True
        if isinstance(contents.codewords, GroupCodewords):
            self._cancel_with_cache(contents.codewords, contents)
        else:
            names = contents.codewords.terms(self._layout.scheme, contents.demands)[0]
            self._equations = self._equations or Equations(self._cache, self._demand)
            self._equations.add(names, contents.payloads)

    def _cancel_with_cache(self, codewords: GroupCodewords, contents: wire.Contents) -> None:
        """In a codeword that serves this user, every other term is in its cache. XOR them out."""
        cache, scheme = self._cache, self._layout.scheme
        groups, served = codewords.groups, codewords.served
        places = cache._view.places.take(groups)
        mine = (places >= 0).nonzero()[0]
        groups, others = groups.take(mine), served.take(mine, axis=0)
        own = places.take(mine) + np.arange(0, others.size, scheme._width)  # as flat indices
        descriptors = scheme._wanted.take(groups, axis=0)
        wanted = descriptors.take(own)
        is_new = others.take(own) > self._got.take(wanted)
        others.put(own, False)
        if (count := np.count_nonzero(is_new)) < len(mine):
            if not count:
                return
            kept = is_new.nonzero()[0]
            mine, groups, wanted = mine.take(kept), groups.take(kept), wanted.take(kept)
            others, descriptors = others.take(kept, axis=0), descriptors.take(kept, axis=0)
        terms = (contents.demands * cache._rows.shape[1]).take(scheme._members.take(groups, axis=0))
        terms += cache._view.row_of.take(descriptors)
        cached = cache._rows.reshape(-1, self._layout.row_bytes)
        targets = cache._view.row_of.take(wanted)
        xor_rows(cached, terms, others, self._rows, targets, (contents.payloads, mine))
        self._got[wanted] = True

    def __repr__(self) -> str:
        return f"User({self.index}: demand={self.demand}, delivered={self._decoded().sum()})"


class _Descriptors(Mapping[int, bitarray]):
    def __init__(self, held: BoolArray, read: Callable[[int], bitarray]) -> None:
        self._held, self._read = held, read

    def __getitem__(self, index: int) -> bitarray:
        is_index = isinstance(index, int | np.integer) and 0 <= index < len(self._held)
        if not (is_index and self._held[int(index)]):
            raise KeyError(index)
        return self._read(int(index))

    def __iter__(self) -> Iterator[int]:
        return iter(np.flatnonzero(self._held).tolist())

    def __len__(self) -> int:
        return int(np.count_nonzero(self._held))

    def __repr__(self) -> str:
        return f"<{len(self):,} of {len(self._held):,} descriptors>"
