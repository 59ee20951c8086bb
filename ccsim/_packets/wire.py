"""The bytes of a packet. `docs/formats.md` specifies them."""

import io
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from zlib_ng.zlib_ng import crc32

from ccsim._checks import shown
from ccsim._codecs.bits import pad_mask, row_bytes
from ccsim._packets.layout import Layout, Placed
from ccsim._packets.wire_terms import BY_GROUP, BY_NAME, BY_USER, VERSIONS, Sections, packed_terms
from ccsim._values import ByteArray, IntArray
from ccsim.planners._slots import Codewords
from ccsim.schemes._scheme import Scheme

MAGIC = b"CCSP"
# Magic, version, width, users, codewords, descriptor bits, digest.
_HEADER = struct.Struct("<4sHHHIQ16s")
_CRC_BYTES = 4
_CRC_OF_WHOLE = 0x2144DF1C  # that of any bytes with their own CRC-32 after them
_BUFFERS = bytes, bytearray, memoryview
_QUICK_COPY = 2**16


class Frame(NamedTuple):
    """The sections of a packet whose lengths, checksum and origin are right.

    Attributes:
        demands: Empty in a version that does not list them.
    """

    version: int
    width: int
    demands: bytes
    terms: Sections
    payloads: bytes | memoryview


class Contents(NamedTuple):
    """What a packet says."""

    demands: IntArray
    codewords: Codewords
    payloads: ByteArray


def packet_bytes(layout: Layout, codewords: int) -> int:
    """In version 1."""
    return header_bytes(layout.scheme, codewords) + codewords * layout.row_bytes


def header_bytes(scheme: Scheme, codewords: int = 1) -> int:
    """All but the payloads, in version 1."""
    terms = codewords * sum(BY_GROUP.sizes(BY_GROUP.width(scheme)))
    return _HEADER.size + 2 * scheme.users + terms + _CRC_BYTES


def longest_packet_bytes(server: Placed) -> int:
    """Of one codeword of the plans that this server is about to send."""
    layout = server._layout
    tables = layout.scheme._tables
    if server._names_users:
        return _HEADER.size + sum(BY_USER.sizes(tables.widest_xor)) + layout.row_bytes + _CRC_BYTES
    return packet_bytes(layout, 0) + sum(BY_NAME.sizes(tables.width)) + layout.row_bytes


def pack(layout: Layout, contents: Contents) -> bytes:
    demands, codewords, payloads = contents
    version, width, terms = packed_terms(layout, codewords, demands)
    counts = width, layout.scheme.users, len(codewords), layout.descriptor_bits
    listed = demands.astype("<u2").tobytes() if VERSIONS[version].lists_demands else b""
    head = _HEADER.pack(MAGIC, version, *counts, layout.digest) + listed + terms
    checksum = crc32(payloads.ravel().data, crc32(head)).to_bytes(_CRC_BYTES, "little")
    if payloads.size < _QUICK_COPY:
        return head + payloads.tobytes() + checksum
    parts = np.frombuffer(head, np.uint8), payloads, np.frombuffer(checksum, np.uint8)
    # Unlike `bytes.join`, numpy lets other threads run while it copies.
    packet = io.BytesIO(bytes(len(head) + payloads.size + _CRC_BYTES))
    np.concatenate([part.ravel() for part in parts], out=np.asarray(packet.getbuffer()))
    return packet.getvalue()


def has_its_checksum(data: bytes | memoryview) -> bool:
    return len(data) >= _CRC_BYTES and bool(crc32(data) == _CRC_OF_WHOLE)


def open_frame(layout: Layout, data: Any) -> Frame:
    """Check a packet from the outside in. No length is used before it matches the bytes there."""
    if not isinstance(data, _BUFFERS):
        raise ValueError(f"data must be a packet's bytes, not {shown(data)}")
    view = memoryview(bytes(data))
    if len(view) < _HEADER.size + _CRC_BYTES:
        raise ValueError(f"the packet is cut: {len(view)} bytes cannot hold a header")
    magic, version, width, users, count, bits, digest = _HEADER.unpack_from(view)
    if magic != MAGIC:
        raise ValueError(f"not a ccsim packet, or damaged: it starts with {magic!r}")
    if version not in VERSIONS:
        raise ValueError(f"the packet is damaged or too new: it has version {version}")
    kind = VERSIONS[version]
    first = _HEADER.size + 2 * users * kind.lists_demands
    first_size, second_size = kind.sizes(width)
    second = first + first_size * count
    payloads = second + second_size * count
    end = payloads + row_bytes(bits) * count
    if len(view) != end + _CRC_BYTES:
        raise ValueError(
            f"the packet is cut or damaged: it has {len(view):,} bytes, and its header says "
            f"{end + _CRC_BYTES:,}"
        )
    if not has_its_checksum(view):
        raise ValueError("the packet is damaged: its checksum does not match")
    ours = layout.digest, layout.scheme.users, layout.descriptor_bits
    if (digest, users, bits) != ours or not kind.allows(layout, width):
        raise ValueError("the packet is foreign: it belongs to another library or scheme")
    demands = bytes(view[_HEADER.size : first])
    terms = (view[first:second], view[second:payloads])
    return Frame(version, width, demands, terms, view[payloads:end])


def demand_of(demands: bytes, user: int) -> int:
    return int.from_bytes(demands[2 * user : 2 * user + 2], "little")


def joined(frames: Sequence[Frame]) -> Frame:
    """One frame with the codewords of several that have the same version, width and demands."""
    if len(frames) == 1:
        return frames[0]
    firsts, seconds = zip(*[frame.terms for frame in frames], strict=True)
    payloads = b"".join([frame.payloads for frame in frames])
    return Frame(*frames[0][:3], (b"".join(firsts), b"".join(seconds)), payloads)


def excerpt(layout: Layout, frame: Frame, rows: IntArray) -> Frame:
    """The frame with only these of its codewords."""
    sizes = *VERSIONS[frame.version].sizes(frame.width), layout.row_bytes
    first, second, payloads = (
        np.frombuffer(section, np.uint8).reshape(-1, size).take(rows, axis=0).tobytes()
        for section, size in zip((*frame.terms, frame.payloads), sizes, strict=True)
    )
    return Frame(*frame[:3], (first, second), payloads)


def unpack(layout: Layout, frame: Frame) -> Contents:
    """The demands and the codewords, once every index in them is shown to exist."""
    demands = np.frombuffer(frame.demands, "<u2").astype(np.intp)
    if frame.demands and (last := demands[demands.argmax()]) >= layout.file_count:
        raise ValueError(f"the packet is malformed: there is no file {last}")
    codewords = VERSIONS[frame.version].unpack(layout, frame.width, frame.terms)
    payloads = np.frombuffer(frame.payloads, np.uint8).reshape(len(codewords), layout.row_bytes)
    padding = pad_mask(layout.descriptor_bits)
    if padding and (payloads[:, -1] & padding).any():
        raise ValueError("the packet is malformed: a payload's padding is not zero")
    return Contents(demands, codewords, payloads)


def read(layout: Layout, data: bytes) -> Contents:
    return unpack(layout, open_frame(layout, data))
