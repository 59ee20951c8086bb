"""Broadcast links: which bytes reach which user."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from ccsim import _checks as checks
from ccsim._bit_rates import warn_if_marked
from ccsim._packets.layout import Layout
from ccsim._packets.packet import Packet
from ccsim._text import counted
from ccsim._values import Seed

_DRAWS_IN_A_SKIP = 500  # so many take as long


class AnyLink(Protocol):
    """All that a link must have."""

    def send(self, packet: Packet, /) -> Sequence[bytes | None]: ...


def require_users(layout: Layout, count: int) -> None:
    if count != layout.scheme.users:
        rule = f"have the scheme's {counted(layout.scheme.users, 'user')}"
        raise ValueError(f"the link must {rule}, not {count}")


class Link:
    """Gives a packet to the users whose capacity is at least its rate.

    Any object with a `send` method like this one's is a link. A link may also have a method
    `airtime(packet)`. It is asked after `send`, and gives the seconds that the packet really took.
    A packet that then ends after the time limit is lost. If it has a method `goodput(server)`,
    `stream` and `sweep` plan with the capacities that this gives.

    Signals that share the air are held to the capacities together, and not each on its own.

    Args:
        capacities: The true capacities, in files per second. They may differ from the plan.

    Attributes:
        capacities: As given.
        batch: The codewords in a packet, unless `simulate` is told. None means many.

    Raises:
        ValueError: If a capacity is negative or not a finite number.

    Examples:
        >>> Link([2, 0.5]).capacities
        (2.0, 0.5)
    """

    batch: int | None = None

    def __init__(self, capacities: Iterable[float]) -> None:
        warn_if_marked("capacities", capacities)
        self.capacities: tuple[float, ...] = tuple(checks.rates("capacities", capacities).tolist())

    def send(self, packet: Packet) -> list[bytes | None]:
        """The bytes that each user gets, or None.

        Args:
            packet: A packet from `Server.transmit`.

        Returns:
            For each user, the packet's bytes, or None if its capacity is below the packet's rate.

        Raises:
            ValueError: If `packet` is not a `Packet`.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> (packet,) = server.transmit(ccsim.solve(scheme, [1, 1]))
            >>> Link([1, 0.5]).send(packet) == [packet.data, None]
            True
        """
        rate = checks.instance("packet", packet, Packet).rate
        if witness := packet._label.witness:
            witness.capacities.append(self.capacities)
        return [packet.data if rate <= capacity else None for capacity in self.capacities]

    def _reached(self, packet: Packet, users: list[int]) -> list[int]:
        """What `send` does, for these users alone."""
        require_users(packet._label.layout, len(self.capacities))
        return [user for user in users if packet.rate <= self.capacities[user]]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.capacities)} users)"


class LossyLink(Link):
    """Also loses each packet at random, independently for each user.

    Args:
        capacities: As for `Link`.
        loss: The chance of losing a packet: one for all users, or one each.
        rng: A seed or a numpy generator.

    Raises:
        ValueError: If a capacity or `rng` is not valid, or `loss` does not give each user a chance
            from 0 to 1.

    Examples:
        >>> LossyLink([1, 1], loss=[0, 0.01], rng=0)
        LossyLink(2 users)
    """

    batch = 1

    def __init__(
        self, capacities: Iterable[float], loss: float | Iterable[float], *, rng: Seed = None
    ) -> None:
        super().__init__(capacities)
        self._loss = checks.each_real("loss", loss, len(self.capacities), 0, 1)
        self._rng = checks.generator(rng)

    def send(self, packet: Packet) -> list[bytes | None]:
        """Send a packet as `Link` does, and lose it for some users.

        Args:
            packet: A packet from `Server.transmit`.

        Returns:
            For each user, the packet's bytes, or None if it was too fast or was lost.

        Raises:
            ValueError: If `packet` is not a `Packet`.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> (packet,) = server.transmit(ccsim.solve(scheme, [1, 1]))
            >>> LossyLink([1, 1], loss=[0, 1]).send(packet) == [packet.data, None]
            True
        """
        lost = self._rng.random(len(self._loss)) < self._loss
        return [
            None if gone else data for data, gone in zip(super().send(packet), lost, strict=True)
        ]

    def _reached(self, packet: Packet, users: list[int]) -> list[int]:
        users = super()._reached(packet, users)
        draws = _some_draws(self._rng, len(self._loss), users)
        return [user for user, draw in zip(users, draws, strict=True) if draw >= self._loss[user]]


def _some_draws(rng: np.random.Generator, count: int, wanted: list[int]) -> list[float]:
    """These of `rng.random(count)`, in rising order. The default generator can skip the others."""
    bits = rng.bit_generator
    if not isinstance(bits, np.random.PCG64) or len(wanted) * _DRAWS_IN_A_SKIP > count:
        return list(rng.random(count)[wanted])
    draws = []
    done = 0
    for index in wanted:
        bits.advance(index - done)
        draws.append(rng.random())
        done = index + 1
    bits.advance(count - done)
    return draws


class NoisyLink(Link):
    """Also flips each bit at random, independently for each user.

    Args:
        capacities: As for `Link`.
        bit_error_rate: The chance that a bit flips: one for all users, or one each.
        rng: A seed or a numpy generator.

    Raises:
        ValueError: If a capacity or `rng` is not valid, or `bit_error_rate` does not give each user
            a chance from 0 to 1.

    Examples:
        >>> NoisyLink([1, 1], bit_error_rate=[0, 0.01], rng=0)
        NoisyLink(2 users)
    """

    batch = 1

    def __init__(
        self,
        capacities: Iterable[float],
        bit_error_rate: float | Iterable[float],
        *,
        rng: Seed = None,
    ) -> None:
        super().__init__(capacities)
        self._errors = checks.each_real(
            "bit_error_rate", bit_error_rate, len(self.capacities), 0, 1
        )
        self._rng = checks.generator(rng)

    def send(self, packet: Packet) -> list[bytes | None]:
        """Send a packet as `Link` does, and flip some of the bits that each user gets.

        Args:
            packet: A packet from `Server.transmit`.

        Returns:
            For each user, the bytes with any flipped bits, or None if the packet was too fast.

        Raises:
            ValueError: If `packet` is not a `Packet`.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> (packet,) = server.transmit(ccsim.solve(scheme, [1, 1]))
            >>> clean, damaged = NoisyLink([1, 1], [0, 0.5], rng=0).send(packet)
            >>> clean == packet.data, damaged == packet.data
            (True, False)
        """
        heard = super().send(packet)
        flips = self._rng.binomial(8 * len(packet.data), self._errors)
        return [
            self._flipped(data, count) if data and count else data
            for data, count in zip(heard, flips, strict=True)
        ]

    def _flipped(self, data: bytes, count: int) -> bytes:
        places = self._rng.choice(8 * len(data), count, replace=False)
        damaged = np.frombuffer(data, np.uint8).copy()
        np.bitwise_xor.at(damaged, places // 8, (128 >> places % 8).astype(np.uint8))
        return damaged.tobytes()
