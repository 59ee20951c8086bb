"""The network's options, which `serve` and `host` share."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ccsim import _checks as checks
from ccsim._network import sockets
from ccsim._network.flow import Flow
from ccsim._network.site import Site, load_site
from ccsim._network.sockets import Address
from ccsim._time_limit import TimeLimit, checked_time_limit
from ccsim._transport.repair import Repair
from ccsim._values import FloatArray


class Network(NamedTuple):
    """All is checked, and the site is read.

    Attributes:
        bit_rates: None if they are to be measured.
        share: What the margin leaves of the goodput.
    """

    site: Site
    address: Address
    group: Address | None
    ttl: int
    bit_rates: FloatArray | None
    repair: Repair
    limit: TimeLimit
    share: float
    wait: float

    def flow_for(self, user: int) -> Flow:
        stated = None if self.bit_rates is None else float(self.bit_rates[user]) / 8
        return Flow(stated, self.repair.losses[user].chance)


def checked_network(
    site: Any,
    bit_rates: Any,
    *,
    listen: object,
    time_limit: object,
    repair: object,
    loss: object,
    burst: object,
    margin: object,
    datagram_bytes: object,
    multicast: object,
    ttl: object,
    wait: object,
) -> Network:
    address = sockets.checked_address("listen", listen, least_port=0)
    hops = checks.whole("ttl", ttl, 0, 255)
    group = _checked_group(multicast, hops, address)
    limit = checked_time_limit(time_limit)
    seconds = checks.real("wait", wait, 0, math.inf)
    share = 1 - checks.real("margin", margin, 0, 1)
    stored = load_site(site)
    users = stored.server._layout.scheme.users
    rates = None
    if bit_rates is not None:
        rates = checks.rates("bit_rates", checks.one_or_each(bit_rates, users), users)
    kind = Repair.checked(users, repair, loss, burst, datagram_bytes)
    if repair == "fec" and not any(each.chance for each in kind.losses):
        raise ValueError("repair fec needs the loss to expect: give loss= (--loss)")
    return Network(stored, address, group, hops, rates, kind, limit, share, seconds)


def _checked_group(multicast: object, ttl: int, listen: Address) -> Address | None:
    if multicast is None:
        if ttl:
            raise ValueError("ttl must come with multicast= (--multicast)")
        return None
    if listen.ip.version != 4 or listen.ip.is_unspecified:
        raise ValueError(f"listen must be one interface's IPv4 address for multicast, not {listen}")
    return sockets.checked_address("multicast", multicast, group=True)
