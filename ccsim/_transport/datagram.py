"""The bytes of a datagram. `docs/formats.md` specifies them."""

import hashlib
import struct
from collections import Counter
from collections.abc import Iterable
from hmac import compare_digest
from typing import NamedTuple, TypeAlias

MAGIC = b"CCSD"
KEY_BYTES = 32
TAG_BYTES = 16
NONCE_BYTES = 16
# A nonce or a cookie starts with this if its maker knows the kinds of version 2.
KNOWS_VERSION_2 = b"\xc5\x2e\x9b\x02"
_HEADER = struct.Struct("<4sBBQ")  # Magic, version, kind and transfer.


class Data(NamedTuple):
    """One symbol of one block of a packet. All packets before `floor` are finished."""

    audience: int
    floor: int
    packet: int
    block: int
    serial: int
    length: int
    symbol: int
    tail: bytes


class Poll(NamedTuple):
    audience: int
    floor: int
    packet: int
    block: int
    round: int
    sent_at: float


class Report(NamedTuple):
    """It echoes its poll. `sources` has a bit for each of the block's own symbols that is held."""

    user: int
    packet: int
    block: int
    round: int
    sent_at: float
    held: int
    sources: int


class Hello(NamedTuple):
    """A receiver's call. Its `cookie` is zero until it answers a challenge."""

    nonce: bytes
    cookie: bytes
    user: int
    want: int


class Challenge(NamedTuple):
    nonce: bytes
    cookie: bytes


class Welcome(NamedTuple):
    """`port` is 0 without a multicast group. `tail` is the wanted file's name."""

    nonce: bytes
    transfer: int
    group: bytes
    port: int
    tail: bytes


class Bye(NamedTuple):
    nonce: bytes
    outcome: int


class Ping(NamedTuple):
    user: int


class Pong(NamedTuple):
    done: int
    total: int


class End(NamedTuple):
    page: int


class Digest(NamedTuple):
    """`tail` has a bit for each descriptor of the page that the user decoded."""

    user: int
    page: int
    digest: bytes
    tail: bytes


class Probe(NamedTuple):
    """Padding, by which a rate is measured. It is numbered along with the data."""

    serial: int
    tail: bytes


class Receipt(NamedTuple):
    """The highest serial number that has come, how many have, and the user's time for the last."""

    user: int
    serial: int
    arrived: int
    clock: float


class Ask(NamedTuple):
    """As `End`, but the delivery goes on."""

    sent_at: float
    page: int
    wants_digest: bool


class Holding(NamedTuple):
    """As `Digest`, for an `Ask`. It adds its buffer's bytes, and the age of its newest packet."""

    user: int
    sent_at: float
    page: int
    age: float
    room: int
    digest: bytes
    tail: bytes


Message: TypeAlias = (
    Data | Poll | Report | Hello | Challenge | Welcome | Bye | Ping | Pong | End | Digest
) | (Probe | Receipt | Ask | Holding)


class _Kind(NamedTuple):
    number: int
    type: type[Message]
    fields: struct.Struct
    has_tail: bool
    is_handshake: bool  # It has a nonce, and the transfer 0.
    version: int  # The one that brought it, so that a peer of version 1 can read all that it knows.


_KINDS = {
    number: _Kind(
        number,
        kind,
        struct.Struct(f"<{fields}"),
        has_tail="tail" in kind._fields,
        is_handshake="nonce" in kind._fields,
        version=1 if number <= 11 else 2,
    )
    for number, kind, fields in (
        (1, Data, "IIIIIIH"),
        (2, Poll, "IIIIId"),
        (3, Report, "HIIIdBQ"),
        (4, Hello, "16s16sHH"),
        (5, Challenge, "16s16s"),
        (6, Welcome, "16sQ4sH"),
        (7, Bye, "16sB"),
        (8, Ping, "H"),
        (9, Pong, "II"),
        (10, End, "I"),
        (11, Digest, "HI32s"),
        (12, Probe, "I"),
        (13, Receipt, "HIId"),
        (14, Ask, "dI?"),
        (15, Holding, "HdIdI32s"),
    )
}
_KIND_OF = {kind.type: kind for kind in _KINDS.values()}


def bytes_of(kind: type[Message]) -> int:
    """The size of such a datagram, without its tail."""
    return _HEADER.size + _KIND_OF[kind].fields.size + TAG_BYTES


def audience_of(users: Iterable[int]) -> int:
    """A filter, by which most receivers can skip what is not for them."""
    return sum({1 << user % 32 for user in users})


class Seal:
    """Writes and opens the datagrams of one key and one transfer.

    Attributes:
        dropped: How many datagrams were of no use, by the reason.
    """

    def __init__(self, key: bytes, transfer: int) -> None:
        self._keyed = hashlib.blake2b(key=key, digest_size=TAG_BYTES)
        self.transfer = transfer
        self.dropped = Counter[str]()

    def pack(self, message: Message) -> bytes:
        kind = _KIND_OF[type(message)]
        transfer = 0 if kind.is_handshake else self.transfer
        data = _HEADER.pack(MAGIC, kind.version, kind.number, transfer)
        if isinstance(tail := message[-1], bytes) and kind.has_tail:
            data += kind.fields.pack(*message[:-1]) + tail
        else:
            data += kind.fields.pack(*message)
        return data + self._tag(data)

    def open(self, datagram: bytes) -> Message | None:
        """None for one that is dropped. Nothing in it is used before its tag is right."""
        data = datagram[:-TAG_BYTES]
        if len(data) < _HEADER.size or not data.startswith(MAGIC):
            return self.drop("stray")
        _, version, number, transfer = _HEADER.unpack_from(data)
        if not compare_digest(self._tag(data), datagram[-TAG_BYTES:]):
            is_call = number == _KIND_OF[Hello].number and len(datagram) == bytes_of(Hello)
            return self.drop("foreign" if is_call else "damaged")
        if (kind := _KINDS.get(number)) is None or version != kind.version:
            return self.drop("damaged")
        end = _HEADER.size + kind.fields.size
        if len(data) < end or (len(data) > end and not kind.has_tail):
            return self.drop("damaged")
        if transfer != (0 if kind.is_handshake else self.transfer or None):
            return self.drop("stale")
        fields = kind.fields.unpack_from(data, _HEADER.size)
        return kind.type._make((*fields, data[end:]) if kind.has_tail else fields)

    def drop(self, reason: str) -> Message | None:
        self.dropped[reason] += 1
        return None

    def _tag(self, data: bytes) -> bytes:
        keyed = self._keyed.copy()
        keyed.update(data)
        return keyed.digest()
