"""What the server broadcasts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from bitarray import bitarray

from ccsim import _size_limits as limits
from ccsim._codecs.bits import as_bitarray
from ccsim._packets import wire
from ccsim._packets.layout import Layout
from ccsim._packets.witness import Witness
from ccsim._text import counted
from ccsim._values import FloatArray, MadeByCcsim
from ccsim.planners._slots import (
    AddressedCodewords,
    Codewords,
    ForSome,
    GroupCodewords,
    NamedCodewords,
    Slot,
    users_of,
)
from ccsim.schemes._scheme import Scheme


@dataclass(frozen=True, repr=False)
class Codeword:
    """One XOR of descriptors.

    Attributes:
        group: The index of its group in the scheme; None in a packet that names its terms.
        terms: The (user, file, descriptor) of each member served, in order of user. Where
            a packet names no users, each has the first one who wants and lacks it, or else -1.
        payload: The XOR of those descriptors.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
        >>> (packet,) = server.transmit(ccsim.solve(scheme, [1, 1]))
        >>> next(packet.codewords()).terms
        ((0, 0, 1), (1, 1, 0))
    """

    group: int | None
    terms: tuple[tuple[int, int, int], ...]
    payload: bitarray

    def __repr__(self) -> str:
        return f"Codeword(group={self.group}, terms={len(self.terms)}, bits={len(self.payload)})"


class Label(NamedTuple):
    """What a carrier knows of a packet beside its bytes. No user sees it.

    Attributes:
        codewords: How many it has.
        slot: Its slot, if that has powers, beams or nested rates.
        layer: Its place in that slot.
        overlap: The planned capacities, if the plan has signals that share the air or go on beams.
        audience: The only users who have a use for it, if there are many and it is not for all.
        witness: Is there while a link has the packet.
    """

    layout: Layout
    codewords: int
    slot: Slot | None = None
    layer: int = 0
    overlap: tuple[float, ...] | None = None
    audience: list[int] | None = None
    witness: Witness | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Packet(metaclass=MadeByCcsim):
    """A batch of codewords sent at one rate. `Server.transmit` makes them.

    Attributes:
        data: The versioned, checksummed bytes: all that a user gets.
        rate: Files per second. Only a user with at least this capacity can hear it.

    Raises:
        ValueError: If you call the class yourself. Use `Server.transmit` instead.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
        >>> (packet,) = server.transmit(ccsim.solve(scheme, [1, 1]))
        >>> packet.rate, packet.payload_bits, packet.duration
        (1.0, 8, 0.5)
    """

    data: bytes
    rate: float
    _label: Label

    _maker = "Server.transmit"

    @property
    def payload_bits(self) -> int:
        """The bits of the codewords."""
        return self._label.codewords * self._label.layout.descriptor_bits

    @property
    def header_bits(self) -> int:
        """All other bits of `data`."""
        return 8 * len(self.data) - self.payload_bits

    @property
    def duration(self) -> float:
        """Seconds on the air: the payload over the rate. Headers take no time."""
        descriptors = self._label.layout.scheme.descriptors
        return self._label.codewords / (descriptors * self.rate)

    def codewords(self) -> Iterator[Codeword]:
        """The codewords, read back from `data`.

        Returns:
            An iterator over the packet's codewords, in the order that they are sent.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> (packet,) = server.transmit(ccsim.solve(scheme, [1, 1]))
            >>> next(packet.codewords()).payload.tobytes() == bytes([ord("B") ^ ord("C")])
            True
        """
        layout = self._label.layout
        demands, codewords, payloads = wire.read(layout, self.data)
        names, used = codewords.terms(layout.scheme, demands)
        for row, payload in enumerate(payloads):
            files, descriptors = np.divmod(names[row, used[row]], layout.scheme.descriptors)
            if isinstance(codewords, GroupCodewords):
                group: int | None = int(codewords.groups[row])
                users = layout.scheme._tables.members[group][used[row]]
            elif isinstance(codewords, AddressedCodewords):
                group = None
                users = codewords.users[row, used[row]]
            else:
                lacks = ~(
                    layout.scheme.placement[descriptors]
                    & layout.scheme._tables.are_cached(files)[:, None]
                )
                wants = lacks & (files[:, None] == demands)
                group = None
                users = np.where(wants.any(axis=1), wants.argmax(axis=1), -1)
            terms = tuple(zip(users.tolist(), files.tolist(), descriptors.tolist(), strict=True))
            yield Codeword(group, terms, as_bitarray(payload, layout.descriptor_bits))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Packet) and (self.data, self.rate) == (other.data, other.rate)

    def __hash__(self) -> int:
        return hash((self.data, self.rate))

    def __repr__(self) -> str:
        size = f"{counted(self._label.codewords, 'codeword')}, {len(self.data):,} bytes"
        return f"Packet({size}, rate={self.rate:.6g})"


def audience_of(codewords: Codewords, scheme: Scheme) -> list[int] | None:
    """For a label. With few users, it is quicker to give each of them everything."""
    if scheme.users <= limits.MANY_USERS or not isinstance(codewords, ForSome):
        return None
    return sorted(set(codewords.users_by_row(scheme).ravel().tolist()) - {-1})


def users_served(packet: Packet, planned: FloatArray) -> list[int]:
    """If it names its terms, it serves all who are planned to hear it and lack one of them."""
    if packet._label.audience is not None:
        return packet._label.audience
    layout = packet._label.layout
    scheme = layout.scheme
    codewords = wire.read(layout, packet.data).codewords
    if not isinstance(codewords, NamedCodewords):
        return sorted(set(users_of(codewords, scheme)))
    files, descriptors = np.divmod(codewords.names[codewords.names >= 0], scheme.descriptors)
    stores = scheme.placement[descriptors] & scheme._tables.are_cached(files)[:, None]
    return np.flatnonzero(~stores.all(axis=0) & (packet.rate <= planned)).tolist()


def without_bytes(packet: Packet, codewords: int | None = None) -> Packet:
    """Its rate and label, which say who can hear it, or so many of its codewords."""
    label = packet._label if codewords is None else packet._label._replace(codewords=codewords)
    return Packet(data=b"", rate=packet.rate, _label=label)


def witnessed(packet: Packet, witness: Witness) -> Packet:
    return Packet(
        data=packet.data, rate=packet.rate, _label=packet._label._replace(witness=witness)
    )


def split(packet: Packet, count: int) -> tuple[Packet, Packet]:
    """Its first `count` codewords, and the rest."""
    label = packet._label
    demands, codewords, payloads = wire.read(label.layout, packet.data)

    def part(kept: slice) -> Packet:
        own = codewords[kept]
        data = wire.pack(label.layout, wire.Contents(demands, own, payloads[kept]))
        audience = audience_of(own, label.layout.scheme)
        own_label = label._replace(codewords=len(own), audience=audience)
        return Packet(data=data, rate=packet.rate, _label=own_label)

    return part(slice(count)), part(slice(count, None))
