"""What the server broadcasts."""

from collections.abc import Iterator
from dataclasses import dataclass

from bitarray import bitarray

from ccsim._delivery import wire
from ccsim._delivery.bits import as_bitarray
from ccsim._delivery.layout import Layout
from ccsim._text import counted
from ccsim._values import Value


@dataclass(frozen=True, repr=False)
class Codeword:
    """One XOR of descriptors.

    Attributes:
        group: The index of its group in the scheme.
        terms: The (user, file, descriptor) of each member served, in order of user.
        payload: The XOR of those descriptors.
    """

    group: int
    terms: tuple[tuple[int, int, int], ...]
    payload: bitarray

    def __repr__(self) -> str:
        return f"Codeword(group={self.group}, terms={len(self.terms)}, bits={len(self.payload)})"


class Packet(Value):
    """A batch of codewords sent at one rate. `Server.transmit` makes them.

    Attributes:
        data: The versioned, checksummed bytes: all that a user gets.
        rate: Files per second. Only a user with at least this capacity can hear it.
    """

    data: bytes
    rate: float
    _layout: Layout
    _count: int

    def __init__(self) -> None:
        raise ValueError("get a Packet from Server.transmit")

    @classmethod
    def _of(cls, layout: Layout, data: bytes, rate: float, count: int) -> "Packet":
        packet = cls.__new__(cls)
        packet._set(data=data, rate=rate, _layout=layout, _count=count)
        return packet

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
        return self._count / (self._layout.scheme.descriptors * self.rate)

    def codewords(self) -> Iterator[Codeword]:
        """The codewords, read back from `data`."""
        layout = self._layout
        demands, codewords = wire.unpack(layout, wire.open_frame(layout, self.data))
        for group, served, payload in zip(*codewords, strict=True):
            pairs = zip(layout.scheme.groups[group], served, strict=False)
            terms = tuple((k, int(demands[k]), p) for (k, p), is_served in pairs if is_served)
            yield Codeword(int(group), terms, as_bitarray(payload, layout.descriptor_bits))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Packet) and (self.data, self.rate) == (other.data, other.rate)

    def __hash__(self) -> int:
        return hash((self.data, self.rate))

    def __repr__(self) -> str:
        size = f"{counted(self._count, 'codeword')}, {len(self.data):,} bytes"
        return f"Packet({size}, rate={self.rate:.6g})"
