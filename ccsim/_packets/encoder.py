"""From a plan's layers to packets, a few megabytes at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ccsim import _threads as threads
from ccsim._packets import wire
from ccsim._packets.layout import Layout
from ccsim._packets.packet import Packet
from ccsim._packets.xor import xor_rows
from ccsim._values import ByteArray, IntArray
from ccsim.planners._plan import Plan
from ccsim.planners._slots import Codewords, joined_terms

_PACKET_BYTES = 2**23


class _Piece(NamedTuple):
    """Consecutive codewords of one layer."""

    slot: int
    layer: int
    rate: float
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
        plan: Plan,
        demands: IntArray,
        batch: int | None,
    ) -> None:
        self._layout, self._plan, self._demands = layout, plan, demands
        overlaps = plan._channel.antennas > 1 or len(plan._layers) > len(plan._slots)
        self._overlap = plan.capacities if overlaps else None
        self._rows = descriptors.reshape(-1, layout.row_bytes)
        fitting = max(_PACKET_BYTES // (layout.row_bytes + 8), 1)
        self._batch = batch or fitting
        # Small packets are encoded many at a time.
        self._run_length = max(fitting // self._batch, 1) * self._batch

    def packets(self, thread_count: int) -> Iterator[Packet]:
        for packets in threads.in_order(self._encode, self._runs(), thread_count, 2):
            yield from packets

    def _runs(self) -> Iterator[list[_Piece]]:
        run: list[_Piece] = []
        length = 0
        for piece in self._pieces():
            is_unlike = run and piece.codewords.width != run[0].codewords.width
            if is_unlike or length + len(piece.codewords) > self._run_length:
                yield run
                run, length = [], 0
            run.append(piece)
            length += len(piece.codewords)
        if run:
            yield run

    def _pieces(self) -> Iterator[_Piece]:
        for slot_index, slot in enumerate(self._plan._slots):
            for layer_index, layer in enumerate(slot.layers):
                for first in range(0, len(layer.codewords), self._run_length):
                    codewords = layer.codewords[first : first + self._run_length]
                    yield _Piece(slot_index, layer_index, layer.rate, codewords)

    def _encode(self, run: list[_Piece]) -> list[Packet]:
        terms, used = joined_terms(
            [piece.codewords for piece in run], self._layout.scheme, self._demands
        )
        payloads = np.empty((len(terms), self._layout.row_bytes), np.uint8)
        xor_rows(self._rows, terms, used, payloads, np.arange(len(terms)))
        packets, done = [], 0
        for piece in run:
            for first in range(0, len(piece.codewords), self._batch):
                part = piece.codewords[first : first + self._batch]
                contents = wire.Contents(self._demands, part, payloads[done : done + len(part)])
                packet = Packet(
                    data=wire.pack(self._layout, contents),
                    rate=piece.rate,
                    _layout=self._layout,
                    _count=len(part),
                    _slot=piece.slot,
                    _layer=piece.layer,
                    _overlap=self._overlap,
                )
                packets.append(packet)
                done += len(part)
        return packets
