"""Placement and encoding."""

import hashlib
import math
import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from bitarray import bitarray

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim import _threads as threads
from ccsim._codecs.bits import as_bitarray, row_bytes
from ccsim._codecs.codec import Rendition, psnr_by_count
from ccsim._codecs.library import Library
from ccsim._delivery.cache import Cache
from ccsim._delivery.footprint import BufferPool
from ccsim._delivery.storage import Storage
from ccsim._packets import wire
from ccsim._packets.encoder import Encoder
from ccsim._packets.layout import Layout, Placed
from ccsim._packets.packet import Packet
from ccsim._text import counted
from ccsim._values import ByteArray, frozen
from ccsim.planners._plan import Plan, checked_plan
from ccsim.schemes._scheme import Scheme


class Stock(NamedTuple):
    """The insides of a `Server`.

    Attributes:
        table: (files, descriptors, bytes).
        renditions: Those of each file, if it is compressed video.
    """

    layout: Layout
    table: ByteArray
    renditions: list[list[Rendition]]


class Server(Placed):
    """Cuts a library into descriptors, fills caches and sends codewords.

    Args:
        library: The files.
        scheme: Who stores what, and which descriptors may share a codeword.

    Raises:
        ValueError: If an argument has the wrong type, the library cannot be cut into the scheme's
            descriptors, or they would not fit in memory.

    Examples:
        >>> import ccsim
        >>> server = Server(Library.from_bytes([b"AB", b"CD"]), ccsim.schemes.centralized(2, 1))
        >>> server.descriptor(file=1, index=0).tobytes()
        b'C'
    """

    def __init__(
        self, library: Library, scheme: Scheme, *, _pool: BufferPool | None = None
    ) -> None:
        checks.instance("library", library, Library)
        layout = layout_of(library, checks.instance("scheme", scheme, Scheme))
        self._pool = _pool or BufferPool()
        table = frozen(_cut(library, layout, self._pool.threads))
        if not layout.codec.is_reproducible:
            digest = hashlib.sha256(layout.digest)
            digest.update(table.ravel().data)
            layout = layout._replace(digest=digest.digest()[: len(layout.digest)])
        self._layout = layout
        self._stock = Stock(layout, table, library._encoding(scheme).renditions)
        if padding := layout.codec.padding_descriptors(layout.scheme):
            warnings.warn(
                f"{padding:,} of the {scheme.descriptors:,} descriptors of the shortest file are "
                "pure padding, and QoE counts them",
                stacklevel=2,
            )

    @property
    def descriptor_bits(self) -> int:
        """The size of every descriptor."""
        return self._layout.descriptor_bits

    def descriptor(self, file: int, index: int) -> bitarray:
        """A copy of one descriptor of one file.

        Args:
            file: The file's index in the library, from 0.
            index: The descriptor's index in the file, from 0.

        Returns:
            The descriptor's bits. Changing them does not change the server.

        Raises:
            ValueError: If an index is out of range.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> server.descriptor(file=0, index=1)
            bitarray('01000010')
        """
        file = checks.whole("file", file, 0, len(self._stock.table) - 1)
        index = checks.whole("index", index, 0, self._layout.scheme.descriptors - 1)
        return as_bitarray(self._stock.table[file, index], self.descriptor_bits)

    def psnr_db(self, file: int) -> tuple[float, ...]:
        """The measured quality of a compressed video, for each number of descriptors held.

        It can be given to `solve` as a `utility`.

        Args:
            file: The video's index in the library.

        Returns:
            Luma PSNR for 0 to P descriptors. Below the first rendition it is that of plain grey.
            If a larger rendition happens to measure lower, the better value stands for it, with a
            warning. An exact copy counts as 100 dB.

        Raises:
            ValueError: If the library has no `video_rate`.

        Examples:
            >>> import ccsim
            >>> library = Library.synthetic(files=1, frames=4, video_rate=400e3)
            >>> psnr_db = Server(library, ccsim.schemes.centralized(5, 2)).psnr_db(0)
            >>> [count for count in range(1, 11) if psnr_db[count] > psnr_db[count - 1]]
            [4, 7, 10]
        """
        file = checks.whole("file", file, 0, len(self._stock.table) - 1)
        if not self._stock.renditions:
            raise ValueError("psnr_db needs compressed video: give the library a video_rate")
        measured = [rendition.psnr_db for rendition in self._stock.renditions[file]]
        if falls := [n for n in range(1, len(measured)) if measured[n] < max(measured[:n])]:
            warnings.warn(
                f"rendition {falls[0]} of file {file} measures {measured[falls[0]]:.2f} dB, less "
                "than one below it, whose value stands for it so that the table never falls",
                stacklevel=2,
            )
        return tuple(psnr_by_count(self._stock.renditions[file], self._layout.scheme.descriptors))

    def capacities(self, bit_rates: Iterable[float], headers: bool = False) -> tuple[float, ...]:
        """Bit/s as files per second, where a file is P descriptors, padding included.

        Args:
            bit_rates: One for each user.
            headers: Lower the capacities so that headers fit the limit too, even with one
                codeword in each packet.

        Returns:
            Each user's capacity in files per second, ready for `solve`.

        Raises:
            ValueError: If `bit_rates` does not give each user a valid rate, or `headers` is not a
                bool.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> server.capacities([16, 8])  # A file has 16 bits.
            (1.0, 0.5)
        """
        layout = self._layout
        bits = self.descriptor_bits
        if checks.flag("headers", headers):
            bits = 8 * wire.packet_bytes(layout, 1)
        rates = checks.rates("bit_rates", bit_rates, layout.scheme.users)
        return tuple((rates / float(layout.scheme.descriptors * bits)).tolist())

    def fill_cache(self, user: int) -> Cache:
        """Copy out what one user stores.

        Args:
            user: The user's index, from 0.

        Returns:
            That user's cache, which shares no file data with the server. It is read-only, so users
            who store the same descriptors share its memory.

        Raises:
            ValueError: If there is no such user, or the cache would not fit in memory.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> server.fill_cache(1)
            Cache(user=1, files=2, descriptors of each=1)
        """
        user = checks.whole("user", user, 0, self._layout.scheme.users - 1)
        stored = self._layout.scheme.placement[:, user]
        return Cache(user=user, _storage=self._pool.shared(stored, partial(self._filled, user)))

    def _filled(self, user: int) -> Storage:
        view = self._layout.scheme._tables.view_of(user)
        stored = view.stored_indices
        table = self._stock.table[: self._layout.scheme._tables.cached_files]
        shape = len(table), len(stored), self._layout.row_bytes
        rows = self._pool.borrow(math.prod(shape), f"the cache of user {user}").reshape(shape)
        thread_count = (self._pool.threads or 1) // self._pool.users_at_once
        step = max(-(-len(rows) // thread_count), 1)

        def copy(first: int) -> None:
            files = slice(first, first + step)
            table[files].take(stored, axis=1, out=rows[files], mode="clip")

        if thread_count == 1:
            copy(0)
        else:
            list(threads.in_order(copy, range(0, len(rows), step), thread_count))
        return Storage(self._layout, view, rows)

    def transmit(
        self,
        schedule: Plan,
        demands: Iterable[int] | None = None,
        *,
        batch: int | None = None,
    ) -> Iterator[Packet]:
        """The packets of a schedule, fastest rate first, or of a plan, in its own order.

        Args:
            schedule: A schedule or a plan for this server's scheme.
            demands: The file that each user wants. By default user k wants file k mod N.
            batch: The most codewords in a packet. By default a packet has up to about 8 MB.

        Returns:
            An iterator over the packets. They are built as they are asked for.

        Raises:
            ValueError: If the schedule is for another scheme, the demands are not valid or differ
                from those of the plan, or `batch` is less than 1.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> [packet.rate for packet in server.transmit(ccsim.solve(scheme, [2, 1]))]
            [1.0]
        """
        broadcast = checked_plan("schedule", schedule, self._layout.scheme)._broadcast
        wanted = broadcast.checked_demands(demands, len(self._stock.table))
        size = None if batch is None else checks.whole("batch", batch, 1)
        return Encoder(self._layout, self._stock.table, broadcast, wanted, size).packets(
            self._pool.threads or 1
        )

    def __repr__(self) -> str:
        files, descriptors, _ = self._stock.table.shape
        parts = f"{counted(files, 'file')} of {counted(descriptors, 'descriptor')}"
        return f"Server({parts} of {counted(self.descriptor_bits, 'bit')})"


def server_of(stock: Stock) -> Server:
    """From descriptors that were cut before. An encoder elsewhere might give other ones."""
    server = Server.__new__(Server)
    server._layout = stock.layout
    server._stock = stock
    server._pool = BufferPool()
    return server


def layout_of(library: Library, scheme: Scheme) -> Layout:
    digest = hashlib.sha256(library._digest + scheme._tables.digest).digest()[:16]
    bits = library._codec.descriptor_bits(scheme)
    return Layout(scheme, library._codec, bits, row_bytes(bits), digest)


def _cut(library: Library, layout: Layout, most_threads: int | None) -> ByteArray:
    codec = layout.codec
    scheme = layout.scheme
    shape = layout.file_count, scheme.descriptors, layout.row_bytes
    if codec.reads_in_place(scheme):
        return library._data.reshape(shape)
    size = math.prod(shape)
    thread_count = min(threads.worth(size, most_threads), layout.file_count)
    peak = size + thread_count * codec.working_copies * layout.file_bytes
    limits.require_memory(peak, "cutting the library into descriptors", codec.memory_advice)
    table = np.empty(shape, np.uint8)
    sources = library._encoding(scheme).sources

    def cut_one(file: int) -> None:
        codec.cut(scheme, file, sources[file], table[file])

    list(threads.in_order(cut_one, range(len(table)), thread_count, 2))
    return table
