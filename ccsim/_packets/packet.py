"""What the server broadcasts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from bitarray import bitarray

from ccsim._codecs.bits import as_bitarray
from ccsim._packets import wire
from ccsim._packets.layout import Layout
from ccsim._text import counted
from ccsim.planners._broadcast import GroupCodewords


@dataclass(frozen=True, repr=False)
class Codeword:
    """One XOR of descriptors.

    Attributes:
        group: The index of its group in the scheme; None in a packet that names its terms.
        terms: The (user, file, descriptor) of each member served, in order of user. Where
            a packet names its terms, each has the first user who wants and lacks it, or else -1.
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


class Envelope(NamedTuple):
    """What is inside a `Packet`. `slot` and `layer` are its place in the plan.

    Attributes:
        overlap: The planned capacities, if the plan has signals that share the air or use beams.
    """

    layout: Layout
    data: bytes
    rate: float
    codeword_count: int
    slot: int = 0
    layer: int = 0
    overlap: tuple[float, ...] | None = None


class Packet:
    """A batch of codewords sent at one rate. `Server.transmit` makes them.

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

    def __init__(self, _envelope: Envelope | None = None, /) -> None:
        if not isinstance(_envelope, Envelope):
            raise ValueError("get a Packet from Server.transmit")
        self._envelope = _envelope

    @property
    def data(self) -> bytes:
        """The versioned, checksummed bytes: all that a user gets."""
        return self._envelope.data

    @property
    def rate(self) -> float:
        """Files per second. Only a user with at least this capacity can hear it."""
        return self._envelope.rate

    @property
    def payload_bits(self) -> int:
        """The bits of the codewords."""
        return self._envelope.codeword_count * self._envelope.layout.descriptor_bits

    @property
    def header_bits(self) -> int:
        """All other bits of `data`."""
        return 8 * len(self.data) - self.payload_bits

    @property
    def duration(self) -> float:
        """Seconds on the air: the payload over the rate. Headers take no time."""
        descriptors = self._envelope.layout.tables.descriptors
        return self._envelope.codeword_count / (descriptors * self.rate)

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
        layout = self._envelope.layout
        demands, codewords, payloads = wire.unpack(layout, wire.open_frame(layout, self.data))
        names, used = codewords.terms(layout.tables, demands)
        for row, payload in enumerate(payloads):
            files, descriptors = np.divmod(names[row, used[row]], layout.tables.descriptors)
            if isinstance(codewords, GroupCodewords):
                group: int | None = int(codewords.groups[row])
                users = layout.tables.members[group][used[row]]
            else:
                lacks = ~(
                    layout.tables.placement[descriptors] & layout.tables.are_cached(files)[:, None]
                )
                wants = lacks & (files[:, None] == demands)
                group, users = None, np.where(wants.any(axis=1), wants.argmax(axis=1), -1)
            terms = tuple(zip(users.tolist(), files.tolist(), descriptors.tolist(), strict=True))
            yield Codeword(group, terms, as_bitarray(payload, layout.descriptor_bits))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Packet) and (self.data, self.rate) == (other.data, other.rate)

    def __hash__(self) -> int:
        return hash((self.data, self.rate))

    def __repr__(self) -> str:
        size = f"{counted(self._envelope.codeword_count, 'codeword')}, {len(self.data):,} bytes"
        return f"Packet({size}, rate={self.rate:.6g})"


def envelope_of(packet: Packet) -> Envelope:
    return packet._envelope
