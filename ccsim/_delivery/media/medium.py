"""The medium seam."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence, Set
from typing import NamedTuple

from ccsim._delivery.cache import Store
from ccsim._packets.packet import Packet
from ccsim.planners._broadcast import Broadcast


class Reception(NamedTuple):
    """What became of a broadcast.

    Attributes:
        seconds: The time that it really took. This, and not the plan, is held to the limit.
        heard_by: The bytes that reach the user with this cache. It is asked once for each user,
            since caches are filled one at a time.
        overhearing: The users who heard a rate above their planned capacity.
    """

    seconds: float
    heard_by: Callable[[Store], Sequence[bytes]]
    overhearing: Set[int] = frozenset()


class Medium(ABC):
    """Carries packets to users, and owns the clock.

    Attributes:
        batch: The codewords that it wants in a packet, or None for many.
    """

    batch: int | None = None

    @abstractmethod
    def carry(self, broadcast: Broadcast, packets: Iterable[Packet]) -> Reception:
        """Send the packets. They come in the order of the broadcast's slots and layers."""
