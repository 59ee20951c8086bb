"""Placement and encoding."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np
from bitarray import bitarray

from ccsim import _checks as checks
from ccsim import _limits as limits
from ccsim._delivery import threads, wire
from ccsim._delivery.bits import as_bitarray
from ccsim._delivery.cache import Cache
from ccsim._delivery.layout import Layout, needs_copy, table_bytes
from ccsim._delivery.library import Library
from ccsim._delivery.packet import Packet
from ccsim._delivery.xor import xor_rows
from ccsim._scheduling.schedule import Schedule
from ccsim._text import counted
from ccsim._values import ByteArray, IntArray, frozen
from ccsim._video.decode import ADVICE
from ccsim.schemes._scheme import Scheme

_PACKET_BYTES = 2**23


class Server:
    """Cuts a library into descriptors, fills caches and sends codewords.

    Args:
        library: The files.
        scheme: Who stores what, and which descriptors may share a codeword.

    Examples:
        >>> import ccsim
        >>> server = Server(Library.from_bytes([b"AB", b"CD"]), ccsim.schemes.centralized(2, 1))
        >>> server.descriptor(file=1, index=0).tobytes()
        b'C'
    """

    def __init__(self, library: Library, scheme: Scheme) -> None:
        checks.instance("library", library, Library)
        self._layout = layout = Layout.of(library, checks.instance("scheme", scheme, Scheme))
        shape = len(library), scheme.descriptors, layout.row_bytes
        if needs_copy(library, scheme):
            size = table_bytes(library, scheme)
            limits.require_memory(size, "cutting the library into descriptors", advice(library))
            table = np.empty(shape, np.uint8)
            files = zip(library._data, table, strict=True)
            list(threads.in_order(lambda file: layout.cut(*file), files, threads.worth(size), 2))
        else:
            table = library._data.reshape(shape)
        self._table: ByteArray = frozen(table)
        # `simulate` sets these. Spares are the memory of finished caches: new memory is slow.
        self._threads = 1
        self._spares: list[ByteArray] = []
        if padding := layout.padding_descriptors():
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
        """A copy of one descriptor of one file."""
        file = checks.whole("file", file, 0, len(self._table) - 1)
        index = checks.whole("index", index, 0, self._layout.scheme.descriptors - 1)
        return as_bitarray(self._table[file, index], self.descriptor_bits)

    def capacities(self, bit_rates: Iterable[float], headers: bool = False) -> tuple[float, ...]:
        """Bit/s as files per second, where a file is P descriptors, padding included.

        Args:
            bit_rates: One for each user.
            headers: Lower the capacities so that headers fit the limit too, even with one
                codeword in each packet.
        """
        layout = self._layout
        bits = self.descriptor_bits
        if checks.flag("headers", headers):
            bits = 8 * wire.packet_bytes(layout, 1)
        rates = checks.rates("bit_rates", bit_rates, layout.scheme.users)
        return tuple((rates / (layout.scheme.descriptors * bits)).tolist())

    def fill_cache(self, user: int) -> Cache:
        """Copy out what one user stores."""
        user = checks.whole("user", user, 0, self._layout.scheme.users - 1)
        stored = np.flatnonzero(self._layout.scheme.placement[:, user])
        shape = len(self._table), len(stored), self._layout.row_bytes
        size = shape[0] * shape[1] * shape[2]
        try:
            spare = self._spares.pop()
        except IndexError:
            limits.require_memory(size, f"the cache of user {user}", "use simulate, or a smaller t")
            spare = np.empty(size, np.uint8)
        rows, step = spare[:size].reshape(shape), -(-len(self._table) // self._threads)

        def copy(first: int) -> None:
            files = slice(first, first + step)
            self._table[files].take(stored, axis=1, out=rows[files], mode="clip")

        list(threads.in_order(copy, range(0, len(rows), step), self._threads))
        return Cache._of(self._layout, user, rows)

    def transmit(
        self, schedule: Schedule, demands: Iterable[int] | None = None, *, batch: int | None = None
    ) -> Iterator[Packet]:
        """The packets of a schedule, fastest rate first.

        Args:
            schedule: A schedule for this server's scheme.
            demands: The file that each user wants. By default user k wants file k mod N.
            batch: The most codewords in a packet. By default a packet has up to about 8 MB.
        """
        layout, scheme = self._layout, self._layout.scheme
        if checks.instance("schedule", schedule, Schedule).scheme != scheme:
            raise ValueError(f"schedule must be for the server's {scheme}, not {schedule.scheme}")
        wishes = checked_demands(demands, scheme.users, len(self._table))
        step = max(_PACKET_BYTES // (layout.row_bytes + 8), 1)
        size = step if batch is None else checks.whole("batch", batch, 1)
        knapsack, table = schedule._knapsack, self._table.reshape(-1, layout.row_bytes)
        served, sent = knapsack.served(schedule.choices), np.flatnonzero(schedule.choices)
        rates = knapsack.capacities[knapsack.order][knapsack.weakest(schedule.choices)[sent]]
        # Small packets are encoded many at a time.
        step = max(step // size, 1) * size

        def runs() -> Iterator[tuple[float, IntArray]]:
            for rate in sorted(set(schedule.capacities), reverse=True):
                groups = sent[rates == rate]
                yield from ((rate, groups[i : i + step]) for i in range(0, len(groups), step))

        def encode(run: tuple[float, IntArray]) -> list[Packet]:
            rate, groups = run
            terms = (wishes * scheme.descriptors)[scheme._members[groups]] + scheme._wanted[groups]
            payloads = np.empty((len(groups), layout.row_bytes), np.uint8)
            xor_rows(table, terms, served[groups], payloads, np.arange(len(groups)))
            packets = []
            for first in range(0, len(groups), size):
                part = groups[first : first + size]
                codewords = wire.Codewords(part, served[part], payloads[first : first + size])
                data = wire.pack(layout, wishes, codewords)
                packets.append(Packet._of(layout, data, rate, len(part)))
            return packets

        return (
            p for packets in threads.in_order(encode, runs(), self._threads, 2) for p in packets
        )

    def __repr__(self) -> str:
        files, descriptors, _ = self._table.shape
        parts = f"{counted(files, 'file')} of {counted(descriptors, 'descriptor')}"
        return f"Server({parts} of {counted(self.descriptor_bits, 'bit')})"


def advice(library: Library) -> str:
    return ADVICE if library._formats else "use fewer or smaller files, or a smaller scheme"


def checked_demands(demands: object, users: int, files: int) -> IntArray:
    if demands is None:
        return np.arange(users) % files
    wishes = enumerate(checks.per_user("demands", demands, users))
    return np.array([checks.whole(f"demands[{k}]", file, 0, files - 1) for k, file in wishes])
