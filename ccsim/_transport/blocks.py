"""How a packet is cut into blocks of symbols, each of which fills one datagram."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ccsim import _checks as checks
from ccsim._codecs import erasure
from ccsim._transport.datagram import Data, bytes_of

MOST_SOURCES, MOST_SYMBOLS = 64, erasure.MOST_ROWS  # in a block
_LEAST_DATAGRAM = 128
_MOST_DATAGRAM = 65_507


class Shape(NamedTuple):
    """A packet of `length` bytes, as `symbols` of `size` bytes in blocks that are about equal."""

    length: int
    size: int
    symbols: int
    blocks: int

    @classmethod
    def of(cls, length: int, size: int) -> Shape:
        symbols = -(-length // size)
        return cls(length, size, symbols, -(-symbols // MOST_SOURCES))

    @classmethod
    def fitting(cls, length: int, datagram_bytes: int) -> Shape:
        """As few symbols as will do, and then as little padding. The code works on 16 bits."""
        checks.whole("the bytes of a packet that goes as datagrams", length, 1, 2**32 - 1)
        symbols = -(-length // ((datagram_bytes - bytes_of(Data)) // 2 * 2))
        return cls.of(length, 2 * -(-length // (2 * symbols)))

    @property
    def datagram_bytes(self) -> int:
        return self.size + bytes_of(Data)

    def span(self, block: int) -> range:
        """Which of the packet's symbols are the sources of a block."""
        return range(block * self.symbols // self.blocks, (block + 1) * self.symbols // self.blocks)

    def sources(self, packet: bytes, block: int) -> list[bytes]:
        size = self.size
        return [packet[n * size : (n + 1) * size].ljust(size, b"\0") for n in self.span(block)]


def symbols_at(held: Mapping[int, bytes], wanted: Sequence[int], sources: int) -> list[bytes]:
    """Further symbols of a block, from as many others as it has sources."""
    rows = np.frombuffer(b"".join(held.values()), "<u2").reshape(len(held), -1)
    found = erasure.rows_at(rows, list(held), wanted, sources)
    return [row.tobytes() for row in found.astype("<u2", copy=False)]


def checked_datagram_bytes(value: object) -> int:
    return checks.whole("datagram_bytes", value, _LEAST_DATAGRAM, _MOST_DATAGRAM)
