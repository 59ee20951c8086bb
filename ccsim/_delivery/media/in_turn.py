"""Packets one after another, over a link."""

import math
from collections import Counter
from collections.abc import Iterable

from ccsim._delivery.media.clock import Clock
from ccsim._delivery.media.medium import Medium, Reception
from ccsim._links.link import Link, Sender, heard_by_each, reported_airtime
from ccsim._packets.packet import Packet, envelope_of
from ccsim._solvers.knapsack import airtime
from ccsim.planners._broadcast import Broadcast


class InTurn(Medium):
    """Nothing overlaps. A packet takes its own duration, or what the link's `airtime` says.

    One that ends after the time limit is lost.

    Args:
        link: By default, a `Link` of the planned capacities.
    """

    def __init__(self, link: Sender | None) -> None:
        self._link = link
        self.batch = getattr(link, "batch", None)

    def carry(self, broadcast: Broadcast, packets: Iterable[Packet]) -> Reception:
        link = Link(broadcast.capacities) if self._link is None else self._link
        inboxes: list[list[bytes]] = [[] for _ in range(broadcast.scheme.users)]
        codewords_at: Counter[float] = Counter()
        reported, overhearing = [], set()
        clock = Clock(broadcast.time_limit)
        for packet in packets:
            heard = heard_by_each(link, packet, len(inboxes))
            if (took := reported_airtime(link, packet)) is None:
                codewords_at[packet.rate] += envelope_of(packet).codeword_count
            else:
                reported.append(took)
                if not clock.advance(took):
                    continue
            for user, data in enumerate(heard):
                if data is not None:
                    inboxes[user].append(data)
                    if packet.rate > broadcast.capacities[user]:
                        overhearing.add(user)
        seconds = math.fsum(reported) + airtime(codewords_at.items(), broadcast.scheme.descriptors)
        return Reception(seconds, lambda store: inboxes[store.user], overhearing)
