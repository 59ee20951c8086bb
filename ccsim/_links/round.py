"""One round: what a carrier is given, and what it gives back."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from typing import NamedTuple

from ccsim._links.overlap import OnTheAir, Unknown
from ccsim._packets.packet import Packet
from ccsim._time_limit import allowance
from ccsim.channels._channel import Channel
from ccsim.channels._over_time import ChannelOverTime, Span

_ROUNDING = 1 + 1e-15  # A running sum of times may differ so much from a plan's own.

OnWork = Callable[[float], object]  # is told how many codewords are done, in part too
Inbox = list[bytes | OnTheAir]


class Deadline(NamedTuple):
    """When a round must end, in seconds from its start.

    Attributes:
        limit: What ends later is lost: it reaches nobody, but stays allotted.
        until: What would end later is withdrawn: it reaches nobody, and is allotted to nobody.
        sends_all: Whether the plan goes out to its end, late or not, as in `simulate`.
    """

    limit: float = math.inf
    until: float = math.inf
    sends_all: bool = False

    @classmethod
    def after(
        cls, start: float, limit: float, until: float = math.inf, *, sends_all: bool = False
    ) -> "Deadline":
        """From moments on a clock that reads `start` when the round begins."""
        return cls(
            limit=allowance(limit) * _ROUNDING - start,
            until=allowance(until) * _ROUNDING - start,
            sends_all=sends_all,
        )

    @property
    def last_moment(self) -> float:
        """Nothing that ends later is of use."""
        return min(self.limit, self.until)

    @property
    def stop(self) -> float:
        """Nothing is sent that is expected to end later."""
        return math.inf if self.sends_all else self.last_moment

    def loses(self, moment: float) -> bool:
        return moment > self.limit

    def withdraws(self, moment: float) -> bool:
        return moment > self.until


class Pace(NamedTuple):
    """The seconds that a link has taken so far, and those planned for the same packets.

    Attributes:
        idle: The deadlines of the rounds since, in which nothing was sent. Only the last two count.
    """

    taken: float = 0
    planned: float = 0
    idle: tuple[Deadline, ...] = ()

    def expected(self, seconds: float) -> float:
        """What the link will make of so many planned seconds."""
        return seconds * (self.taken / self.planned) if self.planned else seconds

    def after(self, taken: float, planned: float) -> "Pace":
        return Pace(self.taken + taken, self.planned + planned)

    def after_nothing_by(self, deadline: Deadline) -> "Pace":
        return self._replace(idle=(*self.idle[-1:], deadline))

    def trusted_for(self, deadline: Deadline) -> "Pace":
        """A caller who asks a third time for what the pace forbids would ask for ever: so try."""
        return Pace() if self.idle == (deadline, deadline) else self


class Round(NamedTuple):
    """Packets to be carried.

    Attributes:
        packets: In the order of the plan's slots and layers. They are made as they are asked for.
        planned: The channel that the plan was made for. It says whom a packet must reach.
        truth: The channel as it is. A link takes its place, except for signals that share the air,
            where the link can only lose more.
        pace: That of this link in earlier rounds.
        over_time: The truth, if it changes. It then decides first, and a link can only lose more.
        start: The moment at which the round begins, on the clock of `over_time`.
        is_recorded: Whether anyone may ask who heard each packet.
    """

    packets: Iterable[Packet]
    planned: Channel
    truth: Channel
    deadline: Deadline = Deadline()
    pace: Pace = Pace()
    on_work: OnWork | None = None
    over_time: ChannelOverTime | None = None
    start: float = 0
    is_recorded: bool = False

    def within_reach(
        self, packet: Packet, spans: Sequence[Span], users: Iterable[int]
    ) -> list[int]:
        """Those users to whom `over_time` carries a packet in this airtime."""
        users = list(users)
        if self.over_time is None or not users:
            return users
        files = packet._label.codewords / packet._label.layout.scheme.descriptors
        moments = [(self.start + start, self.start + end) for start, end in spans]
        return list(compress(users, self.over_time.carries(packet.rate, files, moments, users)))

    def copies_within_reach(
        self, packet: Packet, spans: Sequence[Span], copies: dict[int, bytes]
    ) -> dict[int, bytes]:
        return {user: copies[user] for user in self.within_reach(packet, spans, copies)}


class Aired(NamedTuple):
    """A packet that went out.

    Attributes:
        hearers: All whom it reached whole, given what each user can rebuild. It is asked of the
            packets in their order, and at most once.
    """

    codewords: int
    hearers: Callable[[Sequence[Unknown]], Iterable[int]]

    @classmethod
    def to(cls, packet: Packet, users: Iterable[int]) -> "Aired":
        listed = list(users)
        return cls(packet._label.codewords, lambda unknowns: listed)


class Carried(NamedTuple):
    """What became of a round.

    Attributes:
        inboxes: What reached each user in time. Users behind sockets have none here.
        codewords: How many of the first codewords went out whole.
        seconds: The time that it really took. This, and not the plan, is held to the limit.
        header_bits: All that went on the air beside the payload.
        overhearing: The users who may have heard a rate above their planned capacity.
        pace: That of the link, with this round in it, if it has one to learn.
        aired: The packets from the first on, if the round is recorded.
    """

    inboxes: Sequence[Inbox]
    codewords: int
    seconds: float
    payload_bits: int
    header_bits: int
    overhearing: frozenset[int] = frozenset()
    pace: Pace = Pace()
    aired: Sequence[Aired] = ()

    def heard_by(self, user: int, unknown: Unknown) -> list[bytes]:
        """Asked once the user's cache exists, since `simulate` fills caches one at a time."""
        heard: list[bytes] = []
        for item in self.inboxes[user]:
            if isinstance(item, OnTheAir):
                heard += item.heard_by(user, unknown)
            else:
                heard.append(item)
        return heard

    def only_packet(self) -> list[bytes | None]:
        """Of a round of one plain packet: each user's bytes, as a link's `send` gives them."""
        firsts = (inbox[0] if inbox else None for inbox in self.inboxes)
        return [first if isinstance(first, bytes) else None for first in firsts]


def inboxes_of(copies: Iterable[dict[int, bytes]], users: int) -> list[Inbox]:
    """From each packet's copies, by user."""
    inboxes: list[Inbox] = [[] for _ in range(users)]
    for of_packet in copies:
        for user, data in of_packet.items():
            inboxes[user].append(data)
    return inboxes
