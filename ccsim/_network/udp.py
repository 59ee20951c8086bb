"""The carrier whose users are behind sockets."""

import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ccsim._links.carrier import Carrier, LinkParts
from ccsim._links.round import Carried, Round
from ccsim._network import session
from ccsim._network.flow import Flow
from ccsim._network.host import Feedback, Host, Member
from ccsim._network.session import HEARTBEAT
from ccsim._network.sockets import Peer
from ccsim._packets.layout import Placed
from ccsim._transport.datagram import Pong, Receipt, Report
from ccsim._transport.outgoing import goodput, outgoing
from ccsim._transport.patient_sender import PatientSender
from ccsim._transport.sender import Datagram, Numbers, Timing

_WINDOW_BYTES = 2**22
_FASTEST = 1e9 / 8  # A path is taken to hold no more in flight than this rate would put there.
_AUDIENCE_BITS = 32
_CATCHING_UP = 0.02  # The seconds of a delay that the sender may make up for, in one burst.
_SENT_AT_A_TIME = 32
_WATCHING = 0.05


class Udp(Carrier):
    """One round to some members. What they decode stays with them, so it gives no inboxes.

    Args:
        now: The delivery's clock.
    """

    one_at_a_time = "UDP"

    def __init__(self, host: Host, members: dict[int, Member], now: Callable[[], float]) -> None:
        super().__init__(LinkParts(goodput=self._goodput, batch=1))
        self._host = host
        self._layout = host.network.site.server._layout
        self._members = members
        self._now = now

    def raw(self) -> list[float]:
        """Each user's capacity for all bytes, as far as it is known."""
        return self._capacities(lambda member: member.flow.rate)

    def carry(self, round: Round) -> Carried:
        most = self._capacities(lambda member: member.flow.ceiling)
        transmission = _Transmission(self._host, self._members, round, most)
        seconds = transmission.run(round.start - self._now())
        sender = transmission.sender
        if sender.finished == sender.begun:  # All is confirmed, so nothing waits in a queue.
            for member in self._members.values():
                member.backlog = 0
        payload_bits = len(sender.sent_whole) * self._layout.descriptor_bits
        # Past so many users, a receiver cannot always tell that multicast is not for it.
        may_overhear = self._host.network.group is not None and len(most) > _AUDIENCE_BITS
        return Carried(
            inboxes=[],
            codewords=sender.finished,
            seconds=seconds,
            payload_bits=payload_bits,
            header_bits=8 * sender.sent_bytes - payload_bits,
            overhearing=frozenset(range(len(most)) if may_overhear else ()),
        )

    def _capacities(self, bytes_per_second: Callable[[Member], float]) -> list[float]:
        capacities = [0.0] * self._layout.scheme.users
        for user, member in self._members.items():
            if self._host.network.repair.losses[user].chance < 1:
                capacities[user] = 8 * bytes_per_second(member) / self._layout.file_bits
        return capacities

    def _goodput(self, server: Placed) -> tuple[float, ...]:
        return goodput(server, self._host.network.repair, self._capacities(self._useful_rate))

    def _useful_rate(self, member: Member) -> float:
        """A measured rate pays for the loss that was measured too, beyond the expected one."""
        expected = 1 - self._host.network.repair.losses[member.user].chance
        if self._host.network.bit_rates is not None:
            return member.flow.rate
        return member.flow.rate * min(member.flow.passing / expected, 1)


class _Route(NamedTuple):
    """How the datagrams for some users go out."""

    users: Sequence[int]
    pace: float
    peers: list[Peer]
    flows: list[Flow]


class _Transmission:
    """Paces one round's datagrams on the real clock, and watches who is still there."""

    def __init__(
        self, host: Host, members: dict[int, Member], round: Round, most: Sequence[float]
    ) -> None:
        self._host = host
        self._members = members
        self._on_work = round.on_work
        self._deadline = round.deadline.last_moment
        self._group = Peer(host.network.group.where) if host.network.group else None
        self._start = 0.0
        self._free_at = 0.0
        self._end = 0.0
        self._has_reported: set[int] = set()
        self._routes: dict[int, _Route] = {}  # by the id of their users
        addressed = (outgoing(packet, round.planned.capacities, most) for packet in round.packets)
        timing = Timing(self._deadline, window=self._window())
        repair = host.network.repair
        self.sender = PatientSender(host.seal, addressed, repair, timing, host.numbers, self._pace)

    def run(self, delay: float) -> float:
        """Returns the seconds until the last datagram ended, from a start so far from now."""
        host = self._host
        sender = self.sender
        self._start = time.monotonic() + delay
        self._free_at = self._clock()
        watched_at = 0.0
        shown = -1
        try:
            with host.in_charge(self._take):
                while not sender.is_done:
                    host.listen(min(self._burst(), HEARTBEAT))
                    self._routes.clear()
                    if self._clock() - watched_at >= _WATCHING:
                        watched_at = self._clock()
                        self._watch()
                    if shown != (shown := sender.finished):
                        host.progress = Pong(shown, host.progress.total)
                        if self._on_work:
                            self._on_work(shown)
        finally:
            host.numbers = Numbers(host.numbers.packet + sender.begun, sender.serial)
        return self._end

    def _clock(self) -> float:
        return time.monotonic() - self._start

    def _window(self) -> float:
        """What the smallest buffer holds, and what is on its way there."""
        windows = (
            member.room / 2 + min(member.flow.pace, _FASTEST) * member.round_trip
            for member in self._members.values()
        )
        return min(_WINDOW_BYTES, min(windows, default=math.inf))

    def _pace(self, users: Sequence[int]) -> float:
        return self._route(users).pace

    def _route(self, users: Sequence[int]) -> _Route:
        if (route := self._routes.get(id(users))) is None:
            members = [self._members[user] for user in users if user not in self.sender.given_up]
            peers = [member.peer for member in members if not member.is_in_group]
            if self._group and len(peers) < len(members):
                peers.append(self._group)
            flows = [member.flow for member in members]
            pace = min((flow.pace for flow in flows), default=_FASTEST)
            route = self._routes[id(users)] = _Route(users, pace, peers, flows)
        return route

    def _burst(self) -> float:
        """Send what is due. Returns the seconds until more is."""
        sender = self.sender
        for _ in range(_SENT_AT_A_TIME):
            now = self._clock()
            if self._free_at > now:
                return self._free_at - now
            start = max(self._free_at, now - _CATCHING_UP)
            serial = sender.serial
            if not (datagram := sender.next(start, now)):
                self._free_at = now
                return 0 if sender.is_done else sender.wake_at - now
            self._free_at = start + datagram.seconds
            self._send(datagram, serial, began_at=now)
        return 0

    def _send(self, datagram: Datagram, serial: int, began_at: float) -> None:
        """Making a datagram takes time, so the clock is read again before each copy leaves."""
        data, users, seconds, is_poll, _ = datagram
        _, _, peers, flows = self._route(users)
        self._host.has_sent_copies |= len(peers) > 1
        for peer in peers:
            if (now := self._clock()) > self._deadline:
                return
            self._host.port.send(data, peer)
            self._end = max(self._free_at, now)
        if not is_poll:
            now = self._clock()
            sent = serial, len(data), seconds, now - began_at, self._start + now
            for flow in flows:
                flow.in_flight.append(sent)

    def _take(self, member: Member, message: Feedback) -> None:
        if self._members.get(member.user) is not member:
            return
        if isinstance(message, Report):
            self._has_reported.add(member.user)
            self.sender.take(message, now := self._clock())
            if not member.is_live and 0 <= (took := now - message.sent_at) <= now:
                member.round_trip = min(member.round_trip, took)
                member.backlog = took - member.round_trip
        elif isinstance(message, Receipt):
            self.sender.on_progress(member.user)

    def _watch(self) -> None:
        host = self._host
        for user in self.sender.stalled_for(session.STALL):
            if host.is_here(member := self._members[user]):
                host.give_up(member, may_be_filtered=user not in self._has_reported)
        for user, member in self._members.items():
            if user not in self.sender.given_up and not host.is_here(member):
                self.sender.give_up(user)
                if host.members[user] is member and not member.is_dismissed:
                    silence = f"{session.PATIENCE:g} s"
                    host.note(f"user {user} was silent for {silence}, so the others go on alone")
        host.warn_of_notes()
