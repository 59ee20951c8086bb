"""Decoding, from a cache and received bytes alone."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
from bitarray import bitarray

from ccsim import _checks as checks
from ccsim._delivery import wire
from ccsim._delivery.bits import as_bitarray
from ccsim._delivery.cache import Cache
from ccsim._delivery.xor import xor_rows
from ccsim._values import BoolArray, ByteArray
from ccsim._video import split
from ccsim._video.clip import Clip
from ccsim._video.fill import fill

_MANY_PACKETS, _JOINED_BYTES = 32, 2**18


class User:
    """Decodes its descriptors from its own cache and the bytes that it receives.

    Args:
        cache: From `Server.fill_cache`.
        demand: The file that this user wants. If None, the first packet tells it.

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
            demand = checks.whole("demand", demand, 0, len(layout.lengths) - 1)
        self._demand = demand
        self._demands: bytes | None = None
        self._got = np.zeros(layout.scheme.descriptors, bool)
        missing = layout.scheme.descriptors - cache._rows.shape[1]
        self._rows = np.zeros((missing, layout.row_bytes), np.uint8)
        self._clips: dict[bool, Clip] = {}  # by whether they use delivered descriptors
        # This user's place in each group, or -1.
        self._places = np.full(layout.scheme.group_count, -1, np.int16)
        cells = np.flatnonzero(layout.scheme._members == cache.user)
        groups, places = np.divmod(cells, layout.scheme._width)
        self._places[groups] = places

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
        return _Descriptors(self._got.copy(), self._descriptor)

    @property
    def available(self) -> Mapping[int, bitarray]:
        """`delivered`, with the cached descriptors of the demanded file."""
        self._known_demand()
        return _Descriptors(self._got | self._cache._stored, self._descriptor)

    def receive(self, data: bytes) -> None:
        """Decode the codewords of one packet that serve this user.

        Raises:
            ValueError: If the packet is damaged, cut, foreign or for other demands. The user is
                then unchanged.
        """
        self._decode(wire.open_frame(self._layout, data))

    def file(self) -> bytes:
        """The demanded file at its true length, with zeros where descriptors are missing."""
        return self._assembled(self._got).tobytes()

    def clip(self, *, cache_only: bool = False) -> Clip:
        """The demanded video, with the missing samples estimated. With none at all, it is grey.

        Args:
            cache_only: Leave out what was delivered.
        """
        got = self._got & (not checks.flag("cache_only", cache_only))
        if (with_delivered := bool(got.any())) not in self._clips:
            self._clips[with_delivered] = self._rebuilt(got)
        return self._clips[with_delivered]

    def _receive_all(self, packets: Sequence[bytes]) -> None:
        """`receive` each packet, and drop those refused."""
        if len(packets) > _MANY_PACKETS:
            self._receive_joined(packets)
            return
        for data in packets:
            with suppress(ValueError):
                self.receive(data)

    def _receive_joined(self, packets: Sequence[bytes]) -> None:
        """The same, but small packets are checked one by one and then decoded together."""
        frames: list[wire.Frame] = []
        size = 0
        for data in packets:
            with suppress(ValueError):
                frame = wire.open_frame(self._layout, data)
                size += len(data)
                if frames and (size > _JOINED_BYTES or frame.demands != frames[0].demands):
                    self._decode_all(frames)
                    frames, size = [], len(data)
                frames.append(frame)
        if frames:
            self._decode_all(frames)

    def _decode_all(self, frames: list[wire.Frame]) -> None:
        try:
            self._decode(wire.joined(frames))
        except ValueError:
            for frame in frames:
                with suppress(ValueError):
                    self._decode(frame)

    def _decode(self, frame: wire.Frame) -> None:
        demands, (groups, served, payloads) = wire.unpack(self._layout, frame)
        cache, scheme = self._cache, self._layout.scheme
        self._check_demands(frame.demands)
        self._demands, self._demand = frame.demands, int(demands[cache.user])

        places = self._places.take(groups)
        rows = np.flatnonzero(places >= 0)
        rows = rows[served[rows, places[rows]]]
        wanted = scheme._wanted[groups[rows], places[rows]]
        new = ~self._got[wanted]
        rows, wanted = rows[new], wanted[new]
        if not rows.size:
            return
        # Every other term of such a codeword is in the cache. XOR them out.
        others, groups = served.take(rows, axis=0), groups[rows]
        others[np.arange(len(rows)), places[rows]] = False
        terms = (demands * cache._rows.shape[1]).take(scheme._members.take(groups, axis=0))
        terms += cache._slots.take(scheme._wanted.take(groups, axis=0))
        stored = cache._rows.reshape(-1, self._layout.row_bytes)
        xor_rows(stored, terms, others, self._rows, cache._slots[wanted], (payloads, rows))
        self._got[wanted] = True
        self._clips.pop(True, None)

    def _check_demands(self, demands: bytes) -> None:
        own = wire.demand_of(demands, self.index)
        if self._demands not in (None, demands) or self._demand not in (None, own):
            raise ValueError("the packet is for other demands than those that this user serves")

    def _known_demand(self) -> int:
        if self._demand is None:
            raise ValueError("this user has heard no packet: tell it with User(cache, demand=...)")
        return self._demand

    def _descriptor(self, index: int) -> bitarray:
        if self._got[index]:
            return as_bitarray(self._rows[self._cache._slots[index]], self._layout.descriptor_bits)
        return self._cache.descriptor(self._known_demand(), index)

    def _assembled(self, got: BoolArray) -> ByteArray:
        demand, cache = self._known_demand(), self._cache
        rows = np.zeros((len(got), self._layout.row_bytes), np.uint8)
        rows[cache._stored], rows[got] = cache._rows[demand], self._rows[cache._slots[got]]
        return self._layout.join(rows, demand)

    def _rebuilt(self, got: BoolArray) -> Clip:
        if not self._layout.formats:
            raise ValueError("this user's library holds plain bytes, not video: use file()")
        form, held = self._layout.formats[self._known_demand()], got | self._cache._stored
        samples = self._assembled(got)
        if not held.all():
            known = split.known_samples(held, self._layout.seed, form.samples).view(np.uint8)
            for plane, mask in zip(form.planes(samples), form.planes(known), strict=True):
                plane[:] = fill(plane, mask.view(bool))
        return Clip._of(form, samples)

    def __repr__(self) -> str:
        return f"User({self.index}: demand={self.demand}, delivered={self._got.sum()})"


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
