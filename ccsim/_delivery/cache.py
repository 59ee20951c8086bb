"""What a user stores before demands are known."""

from dataclasses import dataclass

from bitarray import bitarray

from ccsim import _checks as checks
from ccsim._codecs.bits import as_bitarray
from ccsim._packets.layout import Layout
from ccsim._values import ByteArray, Value
from ccsim.schemes._scheme import Scheme
from ccsim.schemes._tables import UserView


@dataclass(frozen=True, eq=False)
class Store(Value):
    """What is inside a `Cache`.

    Attributes:
        rows: (files, stored descriptors, bytes).
    """

    layout: Layout
    user: int
    view: UserView
    rows: ByteArray


class Cache:
    """One user's own copy of its descriptors of every file. `Server.fill_cache` makes it.

    Raises:
        ValueError: If you call the class yourself. Use `Server.fill_cache` instead.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
        >>> server.fill_cache(0).stored_bits
        16
    """

    def __init__(self, _store: Store | None = None, /) -> None:
        if not isinstance(_store, Store):
            raise ValueError("get a Cache from Server.fill_cache")
        self._store = _store

    @property
    def user(self) -> int:
        """The index of the user that it was filled for."""
        return self._store.user

    @property
    def scheme(self) -> Scheme:
        """The scheme that placed it."""
        return self._store.layout.scheme

    @property
    def stored_bits(self) -> int:
        """The size of all descriptors in it."""
        files, stored, _ = self._store.rows.shape
        return int(files * stored) * self._store.layout.descriptor_bits

    def descriptor(self, file: int, index: int) -> bitarray:
        """A copy of one stored descriptor.

        Args:
            file: The file's index in the library, from 0.
            index: The descriptor's index in the file, from 0.

        Returns:
            The descriptor's bits. Changing them does not change the cache.

        Raises:
            ValueError: If an index is out of range, or this cache does not store that descriptor.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> server.fill_cache(1).descriptor(file=0, index=1).tobytes()
            b'B'
        """
        store = self._store
        file = checks.whole("file", file, 0, store.layout.file_count - 1)
        if file >= len(store.rows):
            raise ValueError(
                f"file must be one of the {len(store.rows)} that are cached, not {file}"
            )
        index = checks.whole("index", index, 0, self.scheme.descriptors - 1)
        if not store.view.stored[index]:
            raise ValueError(
                f"index must be a descriptor that user {self.user} stores, not {index}"
            )
        return as_bitarray(store.rows[file, store.view.row_of[index]], store.layout.descriptor_bits)

    def __repr__(self) -> str:
        files, stored, _ = self._store.rows.shape
        return f"Cache(user={self.user}, files={files}, descriptors of each={stored})"


def store_of(cache: Cache) -> Store:
    return cache._store
