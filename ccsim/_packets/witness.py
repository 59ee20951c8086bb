"""What a built-in link knows, told past any object that wraps it and passes only `send` on.

The answer of `send` has bytes alone. It cannot say that datagrams took longer than was planned, or
that two packets, each within a user's capacity, are too much together. So a witness travels on the
packet's label, and the built-in links write to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class Witness:
    """What the built-in links that were given one packet have said of it.

    Attributes:
        capacities: Those of each `Link` that judged it by its rate.
        seconds: By the id of each link that has a clock: the time of all its sendings.
        one_at_a_time: What errors call such a link.
    """

    capacities: list[Sequence[float]] = field(default_factory=list)
    seconds: dict[int, float] = field(default_factory=dict)
    one_at_a_time: str | None = None

    def __deepcopy__(self, memo: object) -> "Witness":
        """A wrapper may pass on a copy of the packet."""
        return self

    def took(self, link: object, seconds: float, called: str | None) -> None:
        """One link sends its repeats in turn. Different links may send side by side."""
        self.seconds[id(link)] = self.seconds.get(id(link), 0) + seconds
        self.one_at_a_time = called
