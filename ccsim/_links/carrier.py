"""The one interface that carries a round: over the air, as datagrams or symbols, or on sockets."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ccsim import _checks as checks
from ccsim._links.round import Carried, Deadline, Round
from ccsim._packets.layout import Layout, Placed
from ccsim._packets.packet import Packet
from ccsim.channels._channel import Channel
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._planner import Planner


class LinkParts(NamedTuple):
    """What `carrier_for` found on a link. None stands for a part that it lacks.

    Attributes:
        link: The object itself, which nothing asks again.
        capacities: Gives those that a `Link` has now.
        is_plain: Whether it is a `Link` and nothing more.
        reached: Those of some users to whom its `send` would give a packet, if that is all it does.
    """

    link: object = None
    send: Callable[[Packet], Any] | None = None
    airtime: Callable[[Packet], Any] | None = None
    goodput: Callable[[Placed], Any] | None = None
    batch: int | None = None
    capacities: Callable[[], Any] | None = None
    is_plain: bool = False
    reached: Callable[[Packet, list[int]], list[int]] | None = None

    def has_channel_of(self, other: "LinkParts") -> bool:
        if self.capacities and other.capacities:
            return np.array_equal(self.capacities(), other.capacities())
        return self.link is other.link


NO_LINK = LinkParts()


class Carrier(ABC):
    """Takes a round's packets to the users, and says how long that took.

    Attributes:
        one_at_a_time: What errors call it, if it cannot carry signals that share the air.
        share_of_work: For a progress bar: the work of carrying, over that of all users' decoding.
        round_trip: The seconds in which its own reports come back.
    """

    one_at_a_time: str | None = None
    share_of_work = 0
    round_trip = 0.0

    def __init__(self, parts: LinkParts = NO_LINK) -> None:
        self.parts = parts

    @abstractmethod
    def carry(self, round: Round) -> Carried: ...

    @property
    def has_goodput(self) -> bool:
        return self.parts.goodput is not None

    def goodput(self, server: Callable[[], Placed], estimate: Channel) -> Channel:
        """What a planner should take the channel to be. The server is made only if it is needed."""
        if self.parts.goodput is None:
            return estimate
        answer = self.parts.goodput(server())
        return Channel(checks.rates("the answer of link.goodput", answer, len(estimate.capacities)))

    def batch(self, deadline: Deadline) -> int | None:
        """The most codewords in a packet. A link's pace shows only as it sends."""
        must_watch_pace = self.parts.airtime is not None and deadline.stop < math.inf
        return self.parts.batch or (1 if must_watch_pace else None)

    def require_able(self, way: Planner | Broadcast) -> None:
        """Refuse a planner, or what it has planned, that cannot work with this carrier."""
        require_carried(way, self.one_at_a_time)
        if self.has_goodput and isinstance(way, Planner) and way.needs_snrs:
            raise ValueError(
                f"link must have no goodput for the planner {way.name}, which plans from SNRs and "
                "not from rates"
            )

    def warn_if_slow(
        self, broadcast: Broadcast, layout: Layout, seconds: float, repeats: int = 1
    ) -> None:
        """Before so many rounds like this one, each of at most so many seconds."""
        return


class CarriesRounds:
    """A built-in link that does better with a whole round than with one packet after another.

    Its carrier stands in for its own `send` and `airtime`, which `_built_in` lists. So it is used
    only while nobody has overridden those.
    """

    _built_in: tuple[object, object]

    def _carrier(self, parts: LinkParts) -> Carrier:
        raise NotImplementedError


def sending_for(server: object, planner: Planner) -> Placed:
    """The server, such that a link's `goodput` counts the headers of this planner's packets."""
    if not isinstance(server, Placed):
        raise ValueError(f"server must be a Server or a Delivery, not {checks.shown(server)}")
    if planner.names_users:
        server = copy.copy(server)
        server._names_users = True
    return server


def require_carried(way: Planner | Broadcast, one_at_a_time: str | None) -> None:
    """The one refusal of a pair, whether the link is an object yet or only a name."""
    if one_at_a_time and not way.is_one_at_a_time:
        raise cannot_share_the_air(one_at_a_time)


def cannot_share_the_air(link: str) -> ValueError:
    return ValueError(
        f"link must not be {link} for a plan with powers or beams, or nested rates: those signals "
        "share the air, and it carries one codeword at a time. Use time-sharing, regrouped or "
        "shared-demands"
    )
