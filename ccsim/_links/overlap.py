"""Layers that share the air. What a user decodes follows from the true channel and what is sent."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ccsim._packets.packet import Packet
from ccsim.channels._channel import Channel
from ccsim.planners._slots import Slot, users_of

_ROUNDING = 1 + 1e-9
# How many of a packet's codewords one user cannot rebuild, byte for byte, from its cache.
Unknown = Callable[[bytes], int]


class Copies(NamedTuple):
    """A packet, and what the link and the time limit leave of it for each user."""

    packet: Packet
    heard: list[bytes | None]


class OnTheAir(ABC):
    """One slot.

    Args:
        sent: The packets of each layer.

    Attributes:
        users: Those whom any layer serves.
    """

    def __init__(self, slot: Slot, channel: Channel, sent: list[list[Copies]]) -> None:
        self._layers = slot.layers
        self._channel = channel
        self._sent = sent
        scheme = sent[0][0].packet._label.layout.scheme
        self._served = [set(users_of(layer.codewords, scheme)) for layer in slot.layers]
        self.users: set[int] = set().union(*self._served)

    def heard_by(self, user: int, unknown: Unknown) -> Iterator[bytes]:
        own = {n for n, users in enumerate(self._served) if user in users}
        for n in self._decoded(user, own, unknown):
            yield from filter(None, (each.heard[user] for each in self._sent[n]))

    def hearers(self, packet: Packet, unknowns: Sequence[Unknown]) -> list[int]:
        """Of the users whom the slot serves, those who decode this packet."""
        return [user for user in self.users if packet.data in self.heard_by(user, unknowns[user])]

    @abstractmethod
    def _decoded(self, user: int, own: set[int], unknown: Unknown) -> list[int]: ...


class Nested(OnTheAir):
    """A user decodes all layers or none: all if its capacity carries the codewords it lacks."""

    def _decoded(self, user: int, own: set[int], unknown: Unknown) -> list[int]:
        needed = math.fsum(
            layer.rate * sum(unknown(each.packet.data) for each in sent) / len(layer.codewords)
            for layer, sent in zip(self._layers, self._sent, strict=True)
        )
        return sorted(own) if needed <= self._channel.capacities[user] * _ROUNDING else []


class Signals(OnTheAir):
    """Layers with powers or beams. A user decodes one if its SINR carries the layer's rate.

    It can subtract a layer that it has decoded whole, or whose very bytes it can rebuild from its
    cache. Every other layer is noise.
    """

    def __init__(self, slot: Slot, channel: Channel, sent: list[list[Copies]]) -> None:
        super().__init__(slot, channel, sent)
        signals = np.array([layer.signal for layer in slot.layers])
        gains = channel.required_gains()
        if signals.shape[1] > gains.shape[1]:
            rule = f"at most the {gains.shape[1]} that the server has"
            raise ValueError(f"the plan's antennas must be {rule}, not {signals.shape[1]}")
        # The server has no more than all of its power, whatever the plan asks for.
        received = gains[:, : signals.shape[1]] @ signals.T
        self._powers = abs(received) ** 2 / max((abs(signals) ** 2).sum(), 1)

    def _noisy(self, own: set[int], unknown: Unknown) -> set[int]:
        return {
            n
            for n, sent in enumerate(self._sent)
            if n in own or any(unknown(each.packet.data) for each in sent)
        }

    def _decoded(self, user: int, own: set[int], unknown: Unknown) -> list[int]:
        powers = self._powers[user].tolist()
        noisy = self._noisy(own, unknown)
        found = list[int]()
        waiting = sorted(noisy, key=powers.__getitem__, reverse=True)
        while not own.issubset(found):
            sinr = [
                powers[n] / (1 + math.fsum(powers[other] for other in noisy - {n})) for n in waiting
            ]
            carried = self._channel.rates(np.array(sinr)) * _ROUNDING
            decoded = [
                n for n, most in zip(waiting, carried, strict=True) if self._layers[n].rate <= most
            ]
            if not decoded:
                break
            for n in decoded:
                if all(each.heard[user] == each.packet.data for each in self._sent[n]):
                    noisy.remove(n)
                waiting.remove(n)
            found += decoded
        return found


class JointSignals(Signals):
    """A user decodes some layers together if each subset of them has the power for its rates.

    It tries all of its own, and then gives up the weakest, which becomes noise.
    """

    def _decoded(self, user: int, own: set[int], unknown: Unknown) -> list[int]:
        powers = self._powers[user]
        rising = sorted(own, key=self._powers[user].__getitem__)
        noise = 1 + math.fsum(powers[n] for n in self._noisy(own, unknown) - own)
        while rising:
            carried = self._channel.rates(powers[rising].cumsum() / noise) * _ROUNDING
            rates = sorted((self._layers[n].rate for n in rising), reverse=True)
            if (np.cumsum(rates) <= carried).all():
                break
            noise += powers[rising.pop(0)]
        return rising


def on_the_air(slot: Slot, channel: Channel, sent: list[list[Copies]]) -> OnTheAir:
    if slot.layers[0].signal is None:
        return Nested(slot, channel, sent)
    return (JointSignals if slot.is_joint else Signals)(slot, channel, sent)
