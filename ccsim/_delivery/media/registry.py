"""The media, by the name that a plan gives. A new one needs a line here."""

from collections.abc import Callable

from ccsim._delivery.media.in_turn import InTurn
from ccsim._delivery.media.medium import Medium
from ccsim._links.air import Air
from ccsim._links.link import Sender, require_link
from ccsim.planners._broadcast import Broadcast

MEDIA: dict[str, Callable[[Sender | None], Medium]] = {"in-turn": InTurn, "air": Air}


def medium_for(broadcast: Broadcast, link: Sender | None) -> Medium:
    """The medium that a broadcast is meant for, around the caller's link."""
    if link is not None:
        require_link(link)
    return MEDIA[broadcast.medium](link)
