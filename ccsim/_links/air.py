"""Layers that share the air. Each user's SINR comes from the true channel and the signals sent."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ccsim._delivery.cache import Store
from ccsim._delivery.media.clock import Clock
from ccsim._delivery.media.medium import Medium, Reception
from ccsim._delivery.rebuilding import can_rebuild
from ccsim._links.link import Sender, heard_by_each, reported_airtime
from ccsim._packets.packet import Packet, envelope_of
from ccsim._values import FloatArray
from ccsim.planners._broadcast import Broadcast

if TYPE_CHECKING:
    from ccsim.planners._radio import Radio

_ROUNDING = 1 + 1e-9


class _Sent(NamedTuple):
    """One layer on the air. `past_link[i][k]` is what the link leaves user k of packet i."""

    rate: float
    packets: list[bytes]
    past_link: list[list[bytes | None]]


class _SentSlot(NamedTuple):
    layers: list[_Sent]
    powers: FloatArray  # (users, layers): as each user receives them
    wanted: list[set[int]]  # for each layer, the users that it serves


class Air(Medium):
    """A user decodes a layer if its SINR carries the layer's rate.

    It can subtract a layer that it has decoded whole, or whose very bytes it can rebuild from its
    cache. Every other layer is noise.

    Args:
        link: May lose or damage packets on top of that.
    """

    def __init__(self, link: Sender | None) -> None:
        self._link = link
        self.batch = getattr(link, "batch", None)

    def carry(self, broadcast: Broadcast, packets: Iterable[Packet]) -> Reception:
        radio = broadcast.radio
        assert radio is not None
        slots_of: dict[int, list[_SentSlot]] = defaultdict(list)
        seconds: list[float] = []
        start = 0.0
        for index, of_slot in itertools.groupby(packets, lambda packet: envelope_of(packet).slot):
            slot, took = self._send(broadcast, radio, index, of_slot, start)
            seconds.append(took)
            start += took
            for user in set().union(*slot.wanted):
                slots_of[user].append(slot)

        def heard_by(store: Store) -> list[bytes]:
            return [data for slot in slots_of[store.user] for data in _received(radio, slot, store)]

        return Reception(math.fsum(seconds), heard_by)

    def _send(
        self,
        broadcast: Broadcast,
        radio: Radio,
        index: int,
        packets: Iterable[Packet],
        start: float,
    ) -> tuple[_SentSlot, float]:
        """A slot lasts as long as its longest layer. A packet that ends too late is lost."""
        planned, users = broadcast.slots[index].layers, broadcast.scheme.users
        layers = [_Sent(layer.rate, [], []) for layer in planned]
        times: list[list[float]] = [[] for _ in planned]
        clocks = [Clock(broadcast.time_limit, start) for _ in planned]
        for packet in packets:
            place = envelope_of(packet).layer
            layers[place].packets.append(packet.data)
            heard = (
                [packet.data] * users
                if self._link is None
                else heard_by_each(self._link, packet, users)
            )
            took = reported_airtime(self._link, packet)
            is_in_time = took is None or clocks[place].advance(took)
            layers[place].past_link.append(list(heard) if is_in_time else [None] * users)
            times[place].append(packet.duration if took is None else took)
        signals = np.array([layer.signal for layer in planned])
        # The server has no more than all of its power, whatever the plan asks for.
        powers = abs(radio.gains @ signals.T) ** 2 / max((abs(signals) ** 2).sum(), 1)
        wanted = [
            set(broadcast.served_counts(layer.codewords, 0).nonzero()[0].tolist())
            for layer in planned
        ]
        return _SentSlot(layers, powers, wanted), max(map(math.fsum, times))


def _received(radio: Radio, slot: _SentSlot, store: Store) -> Iterator[bytes]:
    user, powers = store.user, slot.powers[store.user].tolist()
    own = {n for n, users in enumerate(slot.wanted) if user in users}
    noisy = {
        n
        for n, layer in enumerate(slot.layers)
        if n in own or not all(can_rebuild(store, data) for data in layer.packets)
    }
    waiting = sorted(noisy, key=powers.__getitem__, reverse=True)
    while own:
        sinr = [
            powers[n] / (1 + math.fsum(powers[other] for other in noisy - {n})) for n in waiting
        ]
        carried = radio.rates(np.array(sinr)) * _ROUNDING
        decoded = [
            n for n, most in zip(waiting, carried, strict=True) if slot.layers[n].rate <= most
        ]
        if not decoded:
            return
        for n in decoded:
            heard = [each[user] for each in slot.layers[n].past_link]
            yield from filter(None, heard)
            if heard == slot.layers[n].packets:
                noisy.remove(n)
            waiting.remove(n)
            own.discard(n)
