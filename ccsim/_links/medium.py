"""Carrying a plan's packets: who hears what, and how long it takes. The medium owns the clock."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from ccsim import _checks as checks
from ccsim._links.air import OnTheAir, Sent, Unknown, on_the_air
from ccsim._links.link import (
    Carried,
    Link,
    OnWork,
    Sender,
    has_airtime,
    heard_by_each,
    reported_airtime,
)
from ccsim._packets.packet import Packet
from ccsim._solvers.knapsack import airtime
from ccsim.channels._channel import Channel
from ccsim.planners._plan import Plan
from ccsim.planners._slots import Slot


class _Clock:
    """Adds up seconds without drift, so that a plan that just fits is never late by rounding."""

    def __init__(self, now: float = 0) -> None:
        self.now, self._error = now, 0.0

    def advance(self, seconds: float) -> None:
        step = seconds - self._error
        later = self.now + step
        self.now, self._error = later, (later - self.now) - step if later < math.inf else 0


def _within_link(plan: Plan, channel: Channel, link: Sender | None) -> Channel:
    """No one packet shows what a nested or a joint slot asks of a link, so the channel must."""
    if not isinstance(link, Link) or plan._is_plain:
        return channel
    if plan._has_signals and not plan._slots[0].is_joint:
        return channel
    rates = checks.rates("link.capacities", link.capacities, plan.scheme.users)
    most = channel.capacities if plan._has_signals else math.inf
    return channel.with_capacities(np.minimum(rates, most))


def _announced(packets: Iterable[Packet], on_work: OnWork) -> Iterator[Packet]:
    done = 0
    for packet in packets:
        yield packet
        on_work(done := done + packet._count)


class Medium:
    """Carries one plan. A packet takes its own duration, or what the link's `airtime` says.

    Args:
        channel: The true one. It decides who hears a plan's powers and beams, and a link can then
            only lose more. For any other plan, a link takes its place.
        time_left: A packet that ends later than this is lost.
        stop: Nothing is sent that is expected to end later than this.

    Attributes:
        codewords: How many were sent.
        overhearing: The users who heard a rate above their planned capacity.
    """

    def __init__(
        self, plan: Plan, channel: Channel, link: Sender | None, time_left: float, stop: float
    ) -> None:
        channel = _within_link(plan, channel, link)
        self._plan, self._channel, self._link = plan, channel, link
        self._time_left, self._stop = time_left, stop
        self._planned, self._true = plan.capacities, channel.capacities.tolist()
        self._inboxes: list[list[bytes | OnTheAir]] = [[] for _ in self._true]
        self._clock, self._has_stopped = _Clock(), False
        self._planned_seconds = self._taken_seconds = 0.0
        self._codewords_at, self._other_seconds = Counter[float](), list[float]()
        self.codewords = self.payload_bits = self.header_bits = 0
        self.overhearing: set[int] = set()

    def carry(self, packets: Iterable[Packet], on_work: OnWork | None) -> None:
        """The packets come in the order of the plan's slots and layers."""
        packets = _announced(packets, on_work) if on_work else packets
        if carry_all := getattr(self._link, "_carry", None):
            self._leave_to_link(partial(carry_all, on_work=on_work), packets)
            return
        for index, of_slot in itertools.groupby(packets, lambda packet: packet._slot):
            slot = self._plan._slots[index]
            if slot.is_plain:
                self._in_turn(of_slot)
            elif len(slot.layers) > 1 and self._clock.now + slot.seconds > self._stop:
                self._has_stopped = True
            else:
                self._on_the_air(slot, of_slot)
            if self._has_stopped:
                return

    @property
    def seconds(self) -> float:
        """The time that it really took. This, and not the plan, is held to the limit."""
        planned = airtime(self._codewords_at.items(), self._plan.scheme.descriptors)
        return math.fsum(self._other_seconds) + planned

    def heard_by(self, user: int, unknown: Unknown) -> list[bytes]:
        """Asked once the user's cache exists, since `simulate` fills caches one at a time."""
        heard: list[bytes] = []
        for item in self._inboxes[user]:
            if isinstance(item, OnTheAir):
                heard += item.heard_by(user, unknown)
            else:
                heard.append(item)
        return heard

    def _leave_to_link(self, carry_all: Callable[..., Carried], packets: Iterable[Packet]) -> None:
        """What a stop before the limit leaves unfinished is withdrawn, and so reaches nobody."""
        if not self._plan._is_plain:
            kinds = (
                "powers or beams, or nested rates: it carries one codeword at a time, as from solve"
            )
            raise ValueError(
                f"link must not be a {type(self._link).__name__} for a plan with {kinds}"
            )
        carried = carry_all(packets, self._planned, min(self._stop, self._time_left))
        for heard in carried.heard[: carried.finished if self._stop < self._time_left else None]:
            for user, data in heard.items():
                self._inboxes[user].append(data)
        self._other_seconds.append(carried.seconds)
        self.codewords, self.payload_bits = carried.codewords, carried.payload_bits
        self.header_bits = carried.bits - carried.payload_bits

    def _in_turn(self, packets: Iterable[Packet]) -> None:
        for packet in self._fitted(packets):
            heard, took = self._send(packet, self._clock, self._true)
            if took is None:
                self._codewords_at[packet.rate] += packet._count
            else:
                self._other_seconds.append(took)
            for user, data in enumerate(heard):
                if data is not None:
                    self._inboxes[user].append(data)
                    if packet.rate > self._planned[user]:
                        self.overhearing.add(user)

    def _on_the_air(self, slot: Slot, packets: Iterable[Packet]) -> None:
        """A slot lasts as long as its longest layer."""
        sent: list[list[Sent]] = [[] for _ in slot.layers]
        times: list[list[float]] = [[] for _ in slot.layers]
        clocks = [self._clock, *(_Clock(self._clock.now) for _ in slot.layers[1:])]
        for packet in packets if len(slot.layers) > 1 else self._fitted(packets):
            heard, took = self._send(packet, clocks[packet._layer], None)
            sent[packet._layer].append(Sent(packet, heard))
            times[packet._layer].append(packet.duration if took is None else took)
        self._clock = max(clocks, key=lambda clock: clock.now)
        self._other_seconds.append(max(map(math.fsum, times)))
        signals = on_the_air(self._plan, slot, self._channel, sent)
        for user in signals.users:
            self._inboxes[user].append(signals)

    def _fitted(self, packets: Iterable[Packet]) -> Iterator[Packet]:
        """The packets up to the stop, split where it or the limit falls within one."""
        edge = self._stop
        if not has_airtime(self._link):
            edge = min(edge, self._time_left)
        for packet in packets:
            while self._clock.now + packet.duration * self._pace() > edge:
                each = packet.duration * self._pace() / packet._count
                fitting = min(int(max(edge - self._clock.now, 0) / (each or 1)), packet._count - 1)
                if not fitting:
                    self._has_stopped = self._stop < math.inf
                    break
                first, packet = packet._split(fitting)
                yield first
            if self._has_stopped:
                return
            yield packet

    def _pace(self) -> float:
        """What the link's `airtime` has made of each planned second so far."""
        return self._taken_seconds / self._planned_seconds if self._planned_seconds else 1

    def _send(
        self, packet: Packet, clock: _Clock, capacities: list[float] | None
    ) -> tuple[list[bytes | None], float | None]:
        """What each user gets in time, and the seconds if the link reports them."""
        heard: list[bytes | None]
        if self._link is not None:
            heard = heard_by_each(self._link, packet, len(self._true))
        elif capacities is None:
            heard = [packet.data] * len(self._true)
        else:
            heard = [packet.data if packet.rate <= most else None for most in capacities]
        took = reported_airtime(self._link, packet)
        clock.advance(packet.duration if took is None else took)
        if took is not None:
            self._planned_seconds += packet.duration
            self._taken_seconds += took
        self.codewords += packet._count
        self.payload_bits += packet.payload_bits
        self.header_bits += packet.header_bits
        return heard if clock.now <= self._time_left else [None] * len(heard), took
