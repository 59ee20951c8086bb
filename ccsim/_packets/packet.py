"""What the server broadcasts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from bitarray import bitarray

from ccsim._codecs.bits import as_bitarray
from ccsim._packets import wire
from ccsim._packets.layout import Layout
from ccsim._text import counted
from ccsim._values import MadeByCcsim
from ccsim.planners._slots import GroupCodewords, NamedCodewords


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
    _layout: Layout
    _count: int  # of its codewords
    _slot: int = 0  # This and the layer are its place in the plan.
    _layer: int = 0
    # The planned capacities, if the plan has signals that share the air or go on beams.
    _overlap: tuple[float, ...] | None = None

    _maker = "Server.transmit"

    @property
    def payload_bits(self) -> int:
        """The bits of the codewords."""
        return self._count * self._layout.descriptor_bits

    @property
    def header_bits(self) -> int:
        """All other bits of `data`."""
        return 8 * len(self.data) - self.payload_bits

    @property
    def duration(self) -> float:
        """Seconds on the air: the payload over the rate. Headers take no time."""
        descriptors = self._layout.scheme.descriptors
        return self._count / (descriptors * self.rate)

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
        layout = self._layout
        demands, codewords, payloads = wire.read(layout, self.data)
        names, used = codewords.terms(layout.scheme, demands)
        for row, payload in enumerate(payloads):
            files, descriptors = np.divmod(names[row, used[row]], layout.scheme.descriptors)
            if isinstance(codewords, GroupCodewords):
                group: int | None = int(codewords.groups[row])
                users = layout.scheme._members[group][used[row]]
            else:
                lacks = ~(
                    layout.scheme.placement[descriptors] & layout.scheme._are_cached(files)[:, None]
                )
                wants = lacks & (files[:, None] == demands)
                group, users = None, np.where(wants.any(axis=1), wants.argmax(axis=1), -1)
            terms = tuple(zip(users.tolist(), files.tolist(), descriptors.tolist(), strict=True))
            yield Codeword(group, terms, as_bitarray(payload, layout.descriptor_bits))

    def _served(self, planned: Sequence[float]) -> list[int]:
        """If it names its terms, it serves all who are planned to hear it and lack one of them."""
        scheme, codewords = self._layout.scheme, wire.read(self._layout, self.data).codewords
        if not isinstance(codewords, NamedCodewords):
            return sorted(set(codewords.receivers(scheme)[0].tolist()))
        files, descriptors = np.divmod(codewords.names[codewords.names >= 0], scheme.descriptors)
        has_all = (scheme.placement[descriptors] & scheme._are_cached(files)[:, None]).all(axis=0)
        return np.flatnonzero(~has_all & (self.rate <= np.array(planned))).tolist()

    def _split(self, count: int) -> tuple[Packet, Packet]:
        """Its first `count` codewords, and the rest."""
        demands, codewords, payloads = wire.read(self._layout, self.data)

        def part(kept: slice) -> Packet:
            data = wire.pack(self._layout, wire.Contents(demands, codewords[kept], payloads[kept]))
            return replace(self, data=data, _count=len(codewords[kept]))

        return part(slice(count)), part(slice(count, None))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Packet) and (self.data, self.rate) == (other.data, other.rate)

    def __hash__(self) -> int:
        return hash((self.data, self.rate))

    def __repr__(self) -> str:
        size = f"{counted(self._count, 'codeword')}, {len(self.data):,} bytes"
        return f"Packet({size}, rate={self.rate:.6g})"
