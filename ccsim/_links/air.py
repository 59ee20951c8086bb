"""Signals that share the air. Each user's SINR comes from the true channel and what is sent."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ccsim._packets.packet import Packet
from ccsim.channels._channel import Channel
from ccsim.planners._plan import Plan
from ccsim.planners._slots import Slot

_ROUNDING = 1 + 1e-9


class Sent(NamedTuple):
    """A packet, and what the link and the time limit leave of it for each user."""

    packet: Packet
    heard: list[bytes | None]


class Signals:
    """One slot on the air. A user decodes a layer if its SINR carries the layer's rate.

    It can subtract a layer that it has decoded whole, or whose very bytes it can rebuild from its
    cache. Every other layer is noise.

    Args:
        sent: The packets of each layer.

    Attributes:
        users: Those whom any layer serves.
    """

    def __init__(self, plan: Plan, slot: Slot, channel: Channel, sent: list[list[Sent]]) -> None:
        self._layers, self._channel, self._sent = slot.layers, channel, sent
        signals, gains = np.array([layer.signal for layer in slot.layers]), channel.required_gains()
        if signals.shape[1] > gains.shape[1]:
            rule = f"at most the {gains.shape[1]} that the server has"
            raise ValueError(f"the plan's antennas must be {rule}, not {signals.shape[1]}")
        # The server has no more than all of its power, whatever the plan asks for.
        received = gains[:, : signals.shape[1]] @ signals.T
        self._powers = abs(received) ** 2 / max((abs(signals) ** 2).sum(), 1)
        self._served = [
            set(plan._served_counts(layer.codewords, 0).nonzero()[0].tolist())
            for layer in slot.layers
        ]
        self.users: set[int] = set().union(*self._served)

    def heard_by(self, user: int, can_rebuild: Callable[[bytes], bool]) -> Iterator[bytes]:
        powers = self._powers[user].tolist()
        own = {n for n, users in enumerate(self._served) if user in users}
        noisy = {
            n
            for n, sent in enumerate(self._sent)
            if n in own or not all(can_rebuild(each.packet.data) for each in sent)
        }
        waiting = sorted(noisy, key=powers.__getitem__, reverse=True)
        while own:
            sinr = [
                powers[n] / (1 + math.fsum(powers[other] for other in noisy - {n})) for n in waiting
            ]
            carried = self._channel.rates(np.array(sinr)) * _ROUNDING
            decoded = [
                n for n, most in zip(waiting, carried, strict=True) if self._layers[n].rate <= most
            ]
            if not decoded:
                return
            for n in decoded:
                yield from filter(None, (each.heard[user] for each in self._sent[n]))
                if all(each.heard[user] == each.packet.data for each in self._sent[n]):
                    noisy.remove(n)
                waiting.remove(n)
                own.discard(n)
