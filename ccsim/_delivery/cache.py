"""What a user stores before demands are known."""

from __future__ import annotations

from dataclasses import dataclass

from bitarray import bitarray

from ccsim import _checks as checks
from ccsim._codecs.bits import as_bitarray
from ccsim._delivery.storage import Storage
from ccsim._files import PathLike
from ccsim._values import MadeByCcsim, Value
from ccsim.schemes._scheme import Scheme


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cache(Value, metaclass=MadeByCcsim):
    """One user's read-only copy of its descriptors of every file. `Server.fill_cache` makes it.

    Attributes:
        user: The index of the user that it was filled for.

    Raises:
        ValueError: If you call the class yourself. Use `Server.fill_cache` instead.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
        >>> server.fill_cache(0).stored_bits
        16
    """

    user: int
    _storage: Storage

    _maker = "Server.fill_cache or Cache.load"

    @property
    def scheme(self) -> Scheme:
        """The scheme that placed it."""
        return self._storage.layout.scheme

    @property
    def stored_bits(self) -> int:
        """The size of all descriptors in it."""
        files, stored, _ = self._storage.rows.shape
        return int(files * stored) * self._storage.layout.descriptor_bits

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
        file = checks.whole("file", file, 0, self._storage.layout.file_count - 1)
        if file >= len(self._storage.rows):
            raise ValueError(
                f"file must be one of the {len(self._storage.rows)} that are cached, not {file}"
            )
        index = checks.whole("index", index, 0, self.scheme.descriptors - 1)
        if not self._storage.view.stored[index]:
            raise ValueError(
                f"index must be a descriptor that user {self.user} stores, not {index}"
            )
        return as_bitarray(
            self._storage.rows[file, self._storage.view.row_of[index]],
            self._storage.layout.descriptor_bits,
        )

    def save(self, path: PathLike) -> None:
        """Write all that a `User` needs, so that it can live in another process.

        Args:
            path: The file to write. It appears only once it is complete.

        Raises:
            ValueError: If the file cannot be written.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> server.fill_cache(1).save("user1.cache")
        """
        from ccsim._delivery import cache_file

        stored = cache_file.Stored(
            self._storage.layout, self._storage.rows, self._storage.key, {"user": self.user}
        )
        cache_file.save(path, cache_file.CACHE, stored)

    @classmethod
    def load(cls, path: PathLike) -> Cache:
        """Read a file that `save` wrote. It holds data and checksums, and no code.

        Args:
            path: The file.

        Returns:
            The cache, with its scheme.

        Raises:
            ValueError: If the file cannot be read, is damaged or too new, or would not fit in
                memory.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> server.fill_cache(1).save("user1.cache")
            >>> Cache.load("user1.cache").descriptor(file=0, index=1).tobytes()
            b'B'
        """
        from ccsim._delivery import cache_file

        layout, rows, key, fields = cache_file.load(path, cache_file.CACHE)
        user = fields["user"]
        return cls(
            user=user, _storage=Storage(layout, layout.scheme._tables.view_of(user), rows, key)
        )

    def __repr__(self) -> str:
        files, stored, _ = self._storage.rows.shape
        return f"Cache(user={self.user}, files={files}, descriptors of each={stored})"
