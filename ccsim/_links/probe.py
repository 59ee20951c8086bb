"""From whatever was given as a link to its carrier. Nothing else asks a link what it has."""

from functools import partial
from typing import Any

from ccsim import _checks as checks
from ccsim._links.air import Air, PacketByPacket
from ccsim._links.carrier import Carrier, CarriesRounds, LinkParts
from ccsim._links.link import Link, LossyLink

# The classes whose `_reached` stands in for this very `send`.
_OWN_SEND: dict[type, object] = {Link: Link.send, LossyLink: LossyLink.send}


def carrier_for(link: object, name: str = "link") -> Carrier:
    """None stands for the true channel alone. Errors call the link by this name."""
    if link is None:
        return Air()

    def method(called: str) -> Any:
        found = getattr(link, called, None)
        return found if callable(found) else None

    if isinstance(link, type) or not method("send"):
        raise ValueError(f"{name} must be an object with a send method, not {checks.shown(link)}")
    batch = getattr(link, "batch", None)
    has_own_send = _OWN_SEND.get(type(link), False) is getattr(method("send"), "__func__", None)
    parts = LinkParts(
        link=link,
        send=method("send"),
        airtime=method("airtime"),
        goodput=method("goodput"),
        batch=None if batch is None else checks.whole("batch", batch, 1),
        capacities=partial(getattr, link, "capacities", None) if isinstance(link, Link) else None,
        is_plain=type(link) is Link,
        reached=method("_reached") if has_own_send else None,
    )
    if not isinstance(link, CarriesRounds):
        return Air(parts)
    own = link._carrier(parts)
    functions = tuple(getattr(each, "__func__", None) for each in (parts.send, parts.airtime))
    return own if functions == link._built_in else PacketByPacket(own)
