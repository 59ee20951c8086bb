"""A user: what it receives, and what it then holds."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from bitarray import bitarray

from ccsim import _checks as checks
from ccsim._codecs.bits import as_bitarray
from ccsim._delivery.cache import Cache
from ccsim._delivery.decoder import Decoder
from ccsim._packets import wire
from ccsim._values import BoolArray
from ccsim._video.clip import Clip


class User:
    """Decodes its descriptors from its own cache and the bytes that it receives.

    It keeps what it has decoded, and every codeword that names its terms, as hand-made ones do.
    It uses both on later codewords.

    Args:
        cache: From `Server.fill_cache` or `Cache.load`.
        demand: The file that this user wants. If None, the first packet tells it. That of a
            regrouped plan tells only the users whom it serves.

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
        if demand is not None:
            demand = checks.whole("demand", demand, 0, cache._storage.layout.file_count - 1)
        self._decoder = Decoder(cache.user, cache._storage, demand)
        self._clips: dict[int, Clip] = {}  # by the number of decoded descriptors in them

    @property
    def index(self) -> int:
        """Which user this is."""
        return self._cache.user

    @property
    def demand(self) -> int | None:
        """The file that it wants, if it knows yet."""
        return self._decoder.demand

    @property
    def delivered(self) -> Mapping[int, bitarray]:
        """The descriptors decoded from packets so far, by index. Read-only."""
        return _Descriptors(self._decoder.decoded().copy(), self._descriptor)

    @property
    def available(self) -> Mapping[int, bitarray]:
        """`delivered`, with the cached descriptors of the demanded file."""
        return _Descriptors(self._decoder.held(), self._descriptor)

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
        self._decoder.decode(wire.open_frame(self._decoder.layout, data))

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
        decoder = self._decoder
        file = decoder.known_demand
        rows, held = decoder.file_rows(decoder.decoded())
        return decoder.layout.codec.join(decoder.layout.scheme, file, rows, held).tobytes()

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
        decoded = self._decoder.decoded() & (not checks.flag("cache_only", cache_only))
        count = int(decoded.sum())
        layout = self._decoder.layout
        if count not in self._clips:
            if count:  # Of the earlier clips, only that of the cache alone can be asked for again.
                self._clips = {0: self._clips[0]} if 0 in self._clips else {}
            rows, held = self._decoder.file_rows(decoded)
            self._clips[count] = layout.codec.clip(
                layout.scheme, self._decoder.known_demand, rows, held
            )
        return self._clips[count]

    def _descriptor(self, index: int) -> bitarray:
        decoder = self._decoder
        if decoder.decoded()[index]:
            return as_bitarray(decoder.row(index), decoder.layout.descriptor_bits)
        return self._cache.descriptor(decoder.known_demand, index)

    def __repr__(self) -> str:
        return (
            f"User({self.index}: demand={self.demand}, delivered={self._decoder.decoded().sum()})"
        )


class _Descriptors(Mapping[int, bitarray]):
    def __init__(self, held: BoolArray, read: Callable[[int], bitarray]) -> None:
        self._held = held
        self._read = read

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
