"""One round: what a carrier is given, and what it gives back."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ccsim._links.overlap import OnTheAir, Unknown
from ccsim._packets.packet import Packet
from ccsim._time_limit import allowance
from ccsim.channels._channel import Channel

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
    """

    packets: Iterable[Packet]
    planned: Channel
    truth: Channel
    deadline: Deadline = Deadline()
    pace: Pace = Pace()
    on_work: OnWork | None = None


class Carried(NamedTuple):
    """What became of a round.

    Attributes:
        inboxes: What reached each user in time. Users behind sockets have none here.
        codewords: How many of the first codewords went out whole.
        seconds: The time that it really took. This, and not the plan, is held to the limit.
        header_bits: All that went on the air beside the payload.
        overhearing: The users who may have heard a rate above their planned capacity.
        pace: That of the link, with this round in it, if it has one to learn.
    """

    inboxes: Sequence[Inbox]
    codewords: int
    seconds: float
    payload_bits: int
    header_bits: int
    overhearing: frozenset[int] = frozenset()
    pace: Pace = Pace()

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
