"""The carrier for the channel itself, and for any link that has a `send`: packet after packet."""

import copy
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from ccsim import _checks as checks
from ccsim._links.carrier import Carrier, LinkParts, cannot_share_the_air
from ccsim._links.held_to import held_to_link
from ccsim._links.overlap import Copies, on_the_air
from ccsim._links.round import Aired, Carried, Inbox, Round
from ccsim._packets.layout import Layout
from ccsim._packets.packet import Label, Packet, split, without_bytes, witnessed
from ccsim._packets.witness import Witness
from ccsim._solvers.rate_times import airtime
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._slots import Slot


class Air(Carrier):
    """A packet takes its own duration, or what the link's `airtime` says."""

    def carry(self, round: Round) -> Carried:
        return _Sending(round, self.parts).run()


class PacketByPacket(Air):
    """For a built-in link whose `send` or `airtime` is overridden. It keeps that link's limits."""

    def __init__(self, built_in: Carrier) -> None:
        super().__init__(built_in.parts)
        self._built_in = built_in
        self.one_at_a_time = built_in.one_at_a_time
        self.share_of_work = built_in.share_of_work
        self.round_trip = built_in.round_trip

    def warn_if_slow(
        self, broadcast: Broadcast, layout: Layout, seconds: float, repeats: int = 1
    ) -> None:
        self._built_in.warn_if_slow(broadcast, layout, seconds, repeats)


class _Clock:
    """Adds up seconds without drift, so that a plan that just fits is never late by rounding."""

    def __init__(self, now: float = 0) -> None:
        self.now = now
        self._error = 0.0

    def advance(self, seconds: float) -> None:
        step = seconds - self._error
        later = self.now + step
        self._error = (later - self.now) - step if later < math.inf else 0
        self.now = later


class _Sending:
    """One round on the air."""

    def __init__(self, round: Round, link: LinkParts) -> None:
        self._round = round
        self._link = link
        self._deadline = round.deadline
        self._planned = round.planned.capacities.tolist()
        self._true = round.truth.capacities.tolist()
        self._clock = _Clock()
        self._pace = round.pace
        self._has_stopped = False
        self._inboxes: list[Inbox] = [[] for _ in self._true]
        self._aired: list[Aired] = []
        self._twin: Callable[[Packet, list[int]], list[int]] | None = None
        self._overhearing: set[int] = set()
        # By rate, those that took their planned time.
        self._codewords_at: dict[float, int] = defaultdict(int)
        self._other_seconds: list[float] = []
        self._descriptors = 1
        self._codewords = 0
        self._payload_bits = 0
        self._header_bits = 0

    def run(self) -> Carried:
        for _, grouped in itertools.groupby(self._packets(), lambda p: id(p._label.slot)):
            first = next(grouped)
            self._send_slot(first._label.slot, itertools.chain([first], grouped))  # noqa: B031
            if self._has_stopped:
                break
        as_planned = airtime(self._codewords_at.items(), self._descriptors)
        # A record of the round outlives it, and must not keep its bytes alive.
        inboxes = self._inboxes
        self._inboxes = []
        self._round = self._round._replace(packets=())
        return Carried(
            inboxes=inboxes,
            codewords=self._codewords,
            seconds=math.fsum(self._other_seconds) + as_planned,
            payload_bits=self._payload_bits,
            header_bits=self._header_bits,
            overhearing=frozenset(self._overhearing),
            pace=self._pace,
            aired=self._aired,
        )

    def _packets(self) -> Iterator[Packet]:
        done = 0
        for packet in self._round.packets:
            yield packet
            if self._round.on_work:
                done += packet._label.codewords
                self._round.on_work(done)

    def _send_slot(self, slot: Slot | None, packets: Iterable[Packet]) -> None:
        if slot is None:
            if self._deadline.last_moment < math.inf:
                packets = self._fitted(packets)
            self._in_turn(self._cut_at_rows(packets) if self._round.over_time else packets)
        elif len(slot.layers) == 1:
            self._together(slot, self._fitted(packets))
        elif self._clock.now + self._pace.expected(slot.seconds) > self._deadline.stop:
            self._has_stopped = True
        else:
            self._together(slot, packets)

    def _in_turn(self, packets: Iterable[Packet]) -> None:
        """A packet's rate alone says who hears it."""
        for packet in self._witnessed(packets):
            copies, passed_to = self._passed_on(packet)
            start = self._clock.now
            took = self._time(packet, self._clock)
            if took is None:
                self._codewords_at[packet.rate] += packet._label.codewords
                self._descriptors = packet._label.layout.scheme.descriptors
            else:
                self._other_seconds.append(took)
            for user in self._hearers(packet, start, self._clock.now, copies):
                self._inboxes[user].append(copies[user])
                if packet.rate > self._planned[user]:
                    self._overhearing.add(user)
            if self._round.is_recorded:
                record = packet.rate, packet._label, start, self._clock.now, passed_to
                self._aired.append(Aired(packet._label.codewords, partial(self._heard, *record)))

    def _heard(
        self,
        rate: float,
        label: Label,
        start: float,
        end: float,
        passed_to: Callable[[], Iterable[int]],
        unknowns: object,
    ) -> Iterable[int]:
        """For a record, which keeps none of the packet's bytes."""
        return self._hearers(Packet(data=b"", rate=rate, _label=label), start, end, passed_to())

    def _passed_on(self, packet: Packet) -> tuple[dict[int, bytes], Callable[[], Iterable[int]]]:
        """What the link gives the users who have a use for it; and all who get it whole."""
        audience = packet._label.audience
        everyone = range(len(self._true))
        if self._link.send is None:
            users = everyone if audience is None else audience
            return dict.fromkeys(users, packet.data), lambda: everyone
        if audience is not None and self._link.reached:
            if self._round.is_recorded and self._twin is None:
                self._twin = copy.deepcopy(self._link.reached)  # It will draw the same losses.
            twin = self._twin or self._link.reached
            copies = dict.fromkeys(self._link.reached(packet, audience), packet.data)
            label = without_bytes(packet)
            return copies, lambda: twin(label, list(everyone))
        answer = self._through_link(packet) or []
        served = everyone if audience is None else set(audience)
        copies = {
            user: data
            for user, data in enumerate(answer)
            if data is not None and (user in served or data is not packet.data)
        }
        if not self._round.is_recorded:
            return copies, lambda: ()
        bits = np.packbits([data is packet.data for data in answer])
        return copies, lambda: np.unpackbits(bits).nonzero()[0].tolist()

    def _hearers(
        self, packet: Packet, start: float, end: float, users: Iterable[int]
    ) -> Iterable[int]:
        """Those of them to whom the channel carries it in time."""
        round = self._round
        if self._deadline.loses(end):
            return ()
        if round.over_time is None:
            has_link = self._link.send is not None  # It takes the channel's place.
            return users if has_link else [k for k in users if packet.rate <= self._true[k]]
        count = packet._label.codewords
        if count == 1 or round.over_time.is_within_a_row(round.start + start, round.start + end):
            return round.within_reach(packet, [(start, end)], users)
        # Its link took another time than was expected, so each codeword has a channel of its own.
        one = without_bytes(packet, 1)
        for span in itertools.pairwise(np.linspace(start, end, count + 1).tolist()):
            users = round.within_reach(one, [span], users)
        return users

    def _cut_at_rows(self, packets: Iterable[Packet]) -> Iterator[Packet]:
        """Each packet then has one channel, unless it is a single codeword."""
        channel = self._round.over_time
        for packet in packets:
            while channel and (count := packet._label.codewords) > 1:
                start = self._round.start + self._clock.now
                seconds = self._pace.expected(packet.duration)
                if channel.is_within_a_row(start, start + seconds):
                    break
                room = channel.end_of(channel.row_at(start)) - start
                first, packet = split(packet, min(max(int(room / seconds * count), 1), count - 1))
                yield first
            yield packet

    def _together(self, slot: Slot, packets: Iterable[Packet]) -> None:
        """Layers share the air, and the slot lasts as long as the longest of them."""
        users = len(self._true)
        copies: list[list[Copies]] = [[] for _ in slot.layers]
        times: list[list[float]] = [[] for _ in slot.layers]
        clocks = [self._clock, *(_Clock(self._clock.now) for _ in slot.layers[1:])]
        for packet in self._witnessed(packets):
            layer = packet._label.layer
            heard = self._through_link(packet) or [packet.data for _ in range(users)]
            if packet._label.witness and (link := packet._label.witness.one_at_a_time):
                raise cannot_share_the_air(link)
            took = self._time(packet, clocks[layer])
            is_late = self._deadline.loses(clocks[layer].now)
            copies[layer].append(Copies(packet, [None] * users if is_late else heard))
            times[layer].append(packet.duration if took is None else took)
        if not any(copies):
            return
        self._clock = max(clocks, key=lambda clock: clock.now)
        self._other_seconds.append(max(map(math.fsum, times)))
        signals = on_the_air(slot, held_to_link(self._round.truth, self._link, copies), copies)
        for user in signals.users:
            self._inboxes[user].append(signals)
        for packet, _ in itertools.chain(*copies) if self._round.is_recorded else ():
            self._aired.append(Aired(packet._label.codewords, partial(signals.hearers, packet)))

    def _fitted(self, packets: Iterable[Packet]) -> Iterator[Packet]:
        """The packets up to the stop, split where it or the limit falls within one."""
        stop = self._deadline.stop
        edge = stop if self._link.airtime else self._deadline.last_moment
        for packet in packets:
            while self._clock.now + (seconds := self._pace.expected(packet.duration)) > edge:
                count = packet._label.codewords
                room = max(edge - self._clock.now, 0)
                fitting = min(int(room / (seconds / count or 1)), count - 1)
                if not fitting:
                    self._has_stopped = stop < math.inf
                    break
                first, packet = split(packet, fitting)
                yield first
            if self._has_stopped:
                return
            yield packet

    def _witnessed(self, packets: Iterable[Packet]) -> Iterable[Packet]:
        return (witnessed(each, Witness()) for each in packets) if self._link.send else packets

    def _through_link(self, packet: Packet) -> list[bytes | None] | None:
        """The link's answer, checked, and with equal bytes shared. None without a link."""
        if self._link.send is None:
            return None
        heard = checks.per_user("the answer of link.send", self._link.send(packet), len(self._true))
        damaged: dict[bytes, bytes] = {}
        for user, data in enumerate(heard):
            if data is None or data is packet.data:
                continue
            if not isinstance(data, bytes | bytearray | memoryview):
                raise ValueError(f"link.send must give bytes or None, not {checks.shown(data)}")
            data = bytes(data)
            heard[user] = packet.data if data == packet.data else damaged.setdefault(data, data)
        return heard

    def _time(self, packet: Packet, clock: _Clock) -> float | None:
        """Count a packet that has gone out. Returns its seconds, if the link has told them."""
        told = list(packet._label.witness.seconds.values()) if packet._label.witness else []
        if self._link.airtime:
            told.append(checks.real("link.airtime", self._link.airtime(packet), 0, math.inf))
        took = max(told, default=None)
        clock.advance(packet.duration if took is None else took)
        if took is not None:
            self._pace = self._pace.after(took, packet.duration)
        self._codewords += packet._label.codewords
        self._payload_bits += packet.payload_bits
        self._header_bits += packet.header_bits
        return took
