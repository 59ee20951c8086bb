"""What a built-in link knows, told past any object that wraps it and passes only `send` on.

The answer of `send` has bytes alone. It cannot say that datagrams took longer than was planned, or
that two packets, each within a user's capacity, are too much together.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class Witness:
    """What the built-in links have said since it was last asked."""

    capacities: dict[int, Sequence[float]] = field(default_factory=dict)  # by their id
    seconds: list[float] = field(default_factory=list)


_present: ContextVar[Witness | None] = ContextVar("witness", default=None)


@contextmanager
def witnessed(witness: Witness) -> Iterator[None]:
    earlier = _present.set(witness)
    try:
        yield
    finally:
        _present.reset(earlier)


def tell_capacities(capacities: Sequence[float]) -> None:
    if witness := _present.get():
        witness.capacities[id(capacities)] = capacities


def tell_seconds(seconds: float) -> None:
    if witness := _present.get():
        witness.seconds.append(seconds)
