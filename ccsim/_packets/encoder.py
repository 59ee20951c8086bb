"""From a plan's codewords to packets, a few megabytes at a time.

The paper's codeword for the j strongest members of a group S is

    X(S, j) = XOR over those members k of W(file that k wants, descriptor S without k).

`Codewords.terms` names those W, and `Encoder._payloads` is the XOR.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ccsim import _threads as threads
from ccsim._packets import wire
from ccsim._packets.layout import Layout
from ccsim._packets.packet import Label, Packet, audience_of
from ccsim._packets.xor import xor_rows
from ccsim._values import ByteArray, IntArray
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._slots import Codewords, Slot, joined_terms

_PACKET_BYTES = 2**23


class _Piece(NamedTuple):
    """Consecutive codewords of one layer."""

    slot: Slot
    layer: int
    codewords: Codewords


class Encoder:
    """Makes the packets of a plan, for one vector of demands.

    Args:
        descriptors: (files, descriptors, bytes).
        batch: The most codewords in a packet, or None for as many as fit about 8 MB.
    """

    def __init__(
        self,
        layout: Layout,
        descriptors: ByteArray,
        broadcast: Broadcast,
        demands: IntArray,
        batch: int | None,
    ) -> None:
        self._layout = layout
        self._descriptors = descriptors.reshape(-1, layout.row_bytes)
        self._slots = broadcast.slots
        self._demands = demands
        self._overlap = tuple(broadcast.channel.capacities.tolist()) if broadcast.overlaps else None
        fitting = max(_PACKET_BYTES // (layout.row_bytes + 8), 1)
        self._batch = batch or fitting
        # Small packets are encoded many at a time.
        self._run_length = max(fitting // self._batch, 1) * self._batch

    def packets(self, thread_count: int) -> Iterator[Packet]:
        for packets in threads.in_order(self._encode, self._runs(), thread_count, 2):
            yield from packets

    def _encode(self, run: list[_Piece]) -> list[Packet]:
        payloads = self._payloads([piece.codewords for piece in run])
        packets = []
        for piece in run:
            for first in range(0, len(piece.codewords), self._batch):
                codewords = piece.codewords[first : first + self._batch]
                packets.append(self._packet(piece, codewords, payloads[: len(codewords)]))
                payloads = payloads[len(codewords) :]
        return packets

    def _payloads(self, codewords: list[Codewords]) -> ByteArray:
        """For each codeword, the XOR of the descriptors that its users want."""
        terms, served = joined_terms(codewords, self._layout.scheme, self._demands)
        payloads = np.empty((len(terms), self._layout.row_bytes), np.uint8)
        xor_rows(self._descriptors, terms, served, out=payloads, targets=np.arange(len(terms)))
        return payloads

    def _packet(self, piece: _Piece, codewords: Codewords, payloads: ByteArray) -> Packet:
        slot = None if piece.slot.is_plain else piece.slot
        audience = audience_of(codewords, self._layout.scheme)
        return Packet(
            data=wire.pack(self._layout, wire.Contents(self._demands, codewords, payloads)),
            rate=piece.slot.layers[piece.layer].rate,
            _label=Label(self._layout, len(codewords), slot, piece.layer, self._overlap, audience),
        )

    def _runs(self) -> Iterator[list[_Piece]]:
        """Pieces of one width, as many as are encoded at a time."""
        run: list[_Piece] = []
        length = 0
        for piece in self._pieces():
            is_unlike = run and piece.codewords.width != run[0].codewords.width
            if is_unlike or length + len(piece.codewords) > self._run_length:
                yield run
                run = []
                length = 0
            run.append(piece)
            length += len(piece.codewords)
        if run:
            yield run

    def _pieces(self) -> Iterator[_Piece]:
        for slot in self._slots:
            for index, layer in enumerate(slot.layers):
                for first in range(0, len(layer.codewords), self._run_length):
                    yield _Piece(slot, index, layer.codewords[first : first + self._run_length])
