"""The bytes of a packet. `docs/formats.md` specifies them."""

import io
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from zlib_ng.zlib_ng import crc32

from ccsim._checks import shown
from ccsim._codecs.bits import pad_mask, row_bytes
from ccsim._delivery.layout import Layout
from ccsim._values import ByteArray, IntArray
from ccsim.planners._broadcast import GroupCodewords

MAGIC, VERSION = b"CCSP", 1
# Magic, version, mask bytes, users, codewords, descriptor bits, digest.
_HEADER = struct.Struct("<4sHHHIQ16s")
_CRC_BYTES = 4
_QUICK_COPY = 2**16


class Frame(NamedTuple):
    """The sections of a packet whose lengths, checksum and origin are right."""

    demands: bytes
    groups: bytes | memoryview
    masks: bytes | memoryview
    payloads: bytes | memoryview


class Contents(NamedTuple):
    """What a packet says."""

    demands: IntArray
    codewords: GroupCodewords
    payloads: ByteArray


def packet_bytes(layout: Layout, codewords: int) -> int:
    each = 4 + row_bytes(layout.tables.width) + layout.row_bytes
    return _HEADER.size + 2 * layout.tables.users + codewords * each + _CRC_BYTES


def pack(layout: Layout, contents: Contents) -> bytes:
    demands, codewords, payloads = contents
    masks = np.packbits(codewords.served, axis=1)
    counts = masks.shape[1], len(demands), len(masks), layout.descriptor_bits
    header = _HEADER.pack(MAGIC, VERSION, *counts, layout.digest)
    indices = demands.astype("<u2").tobytes() + codewords.groups.astype("<u4").tobytes()
    head = header + indices + masks.tobytes()
    checksum = crc32(payloads.ravel().data, crc32(head)).to_bytes(_CRC_BYTES, "little")
    if payloads.size < _QUICK_COPY:
        return head + payloads.tobytes() + checksum
    parts = np.frombuffer(head, np.uint8), payloads, np.frombuffer(checksum, np.uint8)
    # Unlike `bytes.join`, numpy lets other threads run while it copies.
    packet = io.BytesIO(bytes(packet_bytes(layout, len(masks))))
    np.concatenate([part.ravel() for part in parts], out=np.asarray(packet.getbuffer()))
    return packet.getvalue()


def open_frame(layout: Layout, data: Any) -> Frame:
    """Check a packet from the outside in. No length is used before it matches the bytes there."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise ValueError(f"data must be a packet's bytes, not {shown(data)}")
    view = memoryview(bytes(data))
    if len(view) < _HEADER.size + _CRC_BYTES:
        raise ValueError(f"the packet is cut: {len(view)} bytes cannot hold a header")
    magic, version, mask_bytes, users, count, bits, digest = _HEADER.unpack_from(view)
    if magic != MAGIC:
        raise ValueError(f"not a ccsim packet, or damaged: it starts with {magic!r}")
    if version != VERSION:
        raise ValueError(f"the packet is damaged or too new: version {version}, not {VERSION}")
    groups = _HEADER.size + 2 * users
    masks = groups + 4 * count
    payloads = masks + mask_bytes * count
    end = payloads + row_bytes(bits) * count
    if len(view) != end + _CRC_BYTES:
        raise ValueError(
            f"the packet is cut or damaged: it has {len(view):,} bytes, and its header says "
            f"{end + _CRC_BYTES:,}"
        )
    if crc32(view[:end]) != int.from_bytes(view[end:], "little"):
        raise ValueError("the packet is damaged: its checksum does not match")
    tables = layout.tables
    ours = layout.digest, tables.users, layout.descriptor_bits, row_bytes(tables.width)
    if (digest, users, bits, mask_bytes) != ours:
        raise ValueError("the packet is foreign: it belongs to another library or scheme")
    demands = bytes(view[_HEADER.size : groups])
    return Frame(demands, view[groups:masks], view[masks:payloads], view[payloads:end])


def demand_of(demands: bytes, user: int) -> int:
    return int.from_bytes(demands[2 * user : 2 * user + 2], "little")


def joined(frames: Sequence[Frame]) -> Frame:
    """One frame with the codewords of several that have the same demands."""
    if len(frames) == 1:
        return frames[0]
    _, *sections = zip(*frames, strict=True)
    return Frame(frames[0].demands, *(b"".join(parts) for parts in sections))


def unpack(layout: Layout, frame: Frame) -> Contents:
    """The demands and the codewords, once every index in them is shown to exist."""
    tables, mask_bytes = layout.tables, row_bytes(layout.tables.width)
    demands = np.frombuffer(frame.demands, "<u2").astype(np.intp)
    groups = np.frombuffer(frame.groups, "<u4").astype(np.intp)
    payloads = np.frombuffer(frame.payloads, np.uint8).reshape(len(groups), layout.row_bytes)
    if max(demands.tolist()) >= layout.file_count:
        raise ValueError(f"the packet is malformed: there is no file {demands.max()}")
    if groups.size and groups.max() >= tables.group_count:
        raise ValueError(f"the packet is malformed: there is no group {groups.max()}")
    masks = np.frombuffer(frame.masks, np.uint8)
    if np.count_nonzero(masks & ~tables.member_bits.take(groups, axis=0).ravel()):
        raise ValueError("the packet is malformed: it serves a member that its group lacks")
    padding = pad_mask(layout.descriptor_bits)
    if padding and (payloads[:, -1] & padding).any():
        raise ValueError("the packet is malformed: a payload's padding is not zero")
    served = np.unpackbits(masks).view(bool).reshape(len(groups), 8 * mask_bytes)
    return Contents(demands, GroupCodewords(groups, served[:, : tables.width]), payloads)
