"""One user's pictures in a report, from the bytes that this very user holds."""

import numpy as np

from ccsim._delivery.server import Server
from ccsim._delivery.user import User
from ccsim._values import BoolArray
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._plan import Plan
from ccsim.planners._slots import AddressedCodewords, Layer, one_after_another

_SIDE = 240


class Viewer:
    """It keeps little of the user, so that the user's cache can be freed.

    Attributes:
        cached: Which descriptors of its file it stored.
    """

    def __init__(self, user: User) -> None:
        decoder = user._decoder
        layout = decoder.layout
        self.user = user.index
        self.file = decoder.known_demand
        self.cached = decoder.held() & ~decoder.decoded()
        self._preview = None
        if layout.codec.is_video:
            rows, _ = decoder.file_rows(decoder.decoded())
            self._preview = layout.codec.preview(layout.scheme, self.file, rows)

    def picture(self, gained: BoolArray) -> str | None:
        """A data URI, from its cache and these of its decoded descriptors. None for plain bytes."""
        return self._preview(self.cached | gained)._picture(_SIDE) if self._preview else None

    def first_missing(self, count: int) -> BoolArray:
        return ~self.cached & (np.cumsum(~self.cached) <= count)

    def by_unicast(self, server: Server, plan: Plan, demands: list[int], count: int) -> "Viewer":
        """A twin with the same cache, who really decodes so many descriptors, each sent alone."""
        twin = User(server.fill_cache(self.user), self.file)
        if count and self._preview:
            wanted = np.flatnonzero(self.first_missing(count))[:, None]
            layer = Layer(1, AddressedCodewords(np.full_like(wanted, self.user), wanted))
            slots = one_after_another([layer], plan.scheme.descriptors)
            broadcast = Broadcast(plan.scheme, plan._broadcast.channel, slots)
            alone = Plan(_broadcast=broadcast, _time_limit=np.inf, _made_by="unicast")
            for packet in server.transmit(alone, demands):
                twin.receive(packet.data)
        return Viewer(twin)
