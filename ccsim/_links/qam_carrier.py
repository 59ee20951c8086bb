"""Packets as coded QAM symbols, which each user hears through noise of its own."""

from __future__ import annotations

import math
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ccsim import _size_limits as limits
from ccsim._links.carrier import Carrier, LinkParts
from ccsim._links.link import require_users
from ccsim._links.round import Aired, Carried, OnWork, Round, inboxes_of
from ccsim._packets import wire
from ccsim._packets.layout import Layout, Placed
from ccsim._packets.packet import Packet, users_served
from ccsim._polar.code import RATES, SYMBOLS, best_rates
from ccsim._polar.modem import Message, blocks_for, through_noise
from ccsim._values import FloatArray
from ccsim.channels._capacity import power_ratio
from ccsim.planners._broadcast import Broadcast

if TYPE_CHECKING:
    from numpy.random import Generator

_PACKET_ERROR = 1e-3
_BLOCKS_A_SECOND = 1500
_LONG_SECONDS = 60


class Qam(Carrier):
    """Decodes many packets together, and each only for the users whom it serves.

    The arguments are those of `QamLink`.
    """

    one_at_a_time = "a QamLink"
    share_of_work = 9

    def __init__(
        self, parts: LinkParts, snr_db: FloatArray, bandwidth_hz: float | None, rng: Generator
    ) -> None:
        super().__init__(parts)
        self._snr_db = snr_db
        self._bandwidth_hz = bandwidth_hz
        self._rng = rng

    def carry(self, round: Round) -> Carried:
        blocks = bits = codewords = payload_bits = 0
        seconds = 0.0
        sent: list[Packet] = []

        def fitting() -> Iterator[tuple[Packet, list[int]]]:
            nonlocal blocks, bits, codewords, payload_bits, seconds
            for packet in round.packets:
                rate = self._rate_of(packet)
                count = blocks_for(len(packet.data), rate)
                end = (blocks + count) * self._block_seconds(packet._label.layout)
                if round.deadline.loses(end) or round.deadline.withdraws(end):
                    return
                served = users_served(packet, round.planned.capacities)
                users = round.within_reach(packet, [(seconds, end)], served)
                sent.append(packet)
                seconds = end
                blocks += count
                bits += int(count * SYMBOLS * rate)
                codewords += packet._label.codewords
                payload_bits += packet.payload_bits
                yield packet, users
                report(1)

        def report(share_of_last: float) -> None:
            if round.on_work:
                round.on_work(codewords - 1 + share_of_last)

        copies = list(self.copies(fitting(), report))
        inboxes = inboxes_of(copies, len(round.planned.capacities))
        aired = list(map(Aired.to, sent, copies)) if round.is_recorded else ()
        return Carried(inboxes, codewords, seconds, payload_bits, bits - payload_bits, aired=aired)

    def copies(
        self, packets: Iterable[tuple[Packet, Sequence[int]]], on_part: OnWork | None = None
    ) -> Iterator[dict[int, bytes]]:
        """For each packet and its users: the decoded copies whose own checksum is right."""
        sent = deque[bytes]()

        def messages() -> Iterator[Message]:
            for packet, users in packets:
                snr = power_ratio(self._snr_db_for(packet._label.layout))[list(users)].tolist()
                sent.append(packet.data)
                yield Message(
                    packet.data, self._rate_of(packet), dict(zip(users, snr, strict=True))
                )

        for decoded in through_noise(messages(), self._rng, on_part):
            original = sent.popleft()  # Equal bytes are shared, to save memory.
            whole = ((k, data) for k, data in decoded.items() if wire.has_its_checksum(data))
            yield {k: original if data == original else data for k, data in whole}

    def seconds_of(self, packet: Packet) -> float:
        blocks = blocks_for(len(packet.data), self._rate_of(packet))
        return blocks * self._block_seconds(packet._label.layout)

    def safe_rates(self, server: Placed) -> tuple[float, ...]:
        """The link's goodput."""
        layout = server._layout
        length = wire.longest_packet_bytes(server)
        snr_db = self._snr_db_for(layout)
        rates = best_rates(snr_db, 1e-4)
        most_blocks = blocks_for(length, rates[rates > 0].min(initial=RATES[-1]))
        digits = math.ceil(math.log10(most_blocks / _PACKET_ERROR))
        rates = best_rates(snr_db, 10.0 ** -max(digits, 4))
        each = self._block_seconds(layout) * layout.scheme.descriptors
        found = (1 / (each * blocks_for(length, bits)) if bits else 0 for bits in rates.tolist())
        return tuple(rate if rate >= 1 / limits.MAGNITUDE else 0.0 for rate in found)

    def warn_if_slow(
        self, broadcast: Broadcast, layout: Layout, seconds: float, repeats: int = 1
    ) -> None:
        length = wire.packet_bytes(layout, 1)
        blocks = 0
        for rate, codewords, _ in broadcast.layers:
            bits = self._lowest_rate(layout, length, 1 / (layout.scheme.descriptors * rate))
            blocks += len(codewords) * blocks_for(length, bits)
        blocks = math.ceil(min(blocks, seconds / self._block_seconds(layout)))
        count = broadcast.codeword_count
        decodings = max(int(broadcast.allotted.sum()), count)
        warn_if_many(blocks * decodings // max(count, 1) * repeats)

    def _rate_of(self, packet: Packet) -> float:
        return self._lowest_rate(packet._label.layout, len(packet.data), packet.duration)

    def _lowest_rate(self, layout: Layout, length: int, seconds: float) -> float:
        most = seconds * (1 + 1e-13) / self._block_seconds(layout)
        return next((bits for bits in RATES if blocks_for(length, bits) <= most), RATES[-1])

    def _block_seconds(self, layout: Layout) -> float:
        return SYMBOLS / (self._bandwidth_hz or layout.file_bits)

    def _snr_db_for(self, layout: Layout) -> FloatArray:
        if self._snr_db.ndim:
            require_users(layout, len(self._snr_db))
        return np.broadcast_to(self._snr_db, layout.scheme.users)


def warn_if_many(blocks: int) -> None:
    if blocks > _BLOCKS_A_SECOND * _LONG_SECONDS:
        warnings.warn(
            f"users may have to decode {blocks:,} blocks of symbols, which takes one core about "
            f"{blocks / _BLOCKS_A_SECOND / 60:,.0f} min. Smaller files are quicker, and "
            "channels.from_qam gives the same rates without symbols",
            stacklevel=1,
        )
