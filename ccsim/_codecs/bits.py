"""Files to rows of bits and back. A row is padded to whole bytes with zeros."""

import math

import numpy as np
from bitarray import bitarray

from ccsim._values import ByteArray

_TILE_BYTES = 2**21


def row_bytes(bits: int) -> int:
    return -(-bits // 8)


def pad_mask(bits: int) -> int:
    """The bits of a row's last byte that are padding."""
    return (1 << -bits % 8) - 1


def as_bitarray(row: ByteArray, bits: int) -> bitarray:
    """A copy, so that nobody can change a cache through it."""
    copy = bitarray(endian="big")
    copy.frombytes(row.tobytes())
    del copy[bits:]
    return copy


def _period(bits: int) -> tuple[int, int]:
    """After how many rows, and bytes, a row starts on a byte again."""
    rows = 8 // math.gcd(bits, 8)
    return rows, rows * bits // 8


def _windows(flat: ByteArray, offset: int, count: int, stride: int, width: int) -> ByteArray:
    return flat[offset : offset + count * stride].reshape(count, stride)[:, :width]


def cut(file: ByteArray, bits: int, out: ByteArray) -> None:
    """Write the file's consecutive runs of `bits` to the rows of `out`; zeros after its end."""
    period, stride = _period(bits)
    step = period * max(_TILE_BYTES // stride, 1)
    for first in range(0, len(out), step):
        tile = out[first : first + step]
        needed = (len(tile) // period + 2) * stride + 1
        source = file[first * bits // 8 :][:needed]
        if len(source) < needed:
            source = np.concatenate([source, np.zeros(needed - len(source), np.uint8)])
        for phase in range(period):
            rows, (offset, shift) = tile[phase::period], divmod(phase * bits, 8)
            high, low = (
                _windows(source, offset + i, len(rows), stride, rows.shape[1]) for i in (0, 1)
            )
            if shift:
                np.bitwise_or(high * np.uint8(1 << shift), low >> 8 - shift, out=rows)
            else:
                rows[:] = high
        tile[:, -1] &= 255 ^ pad_mask(bits)


def join(rows: ByteArray, bits: int, length: int) -> ByteArray:
    """The inverse of `cut`: the first `length` bytes."""
    period, stride = _period(bits)
    flat = np.zeros((len(rows) // period + 2) * stride + 1, np.uint8)
    for phase in range(period):
        part, (offset, shift) = rows[phase::period], divmod(phase * bits, 8)
        high, low = (_windows(flat, offset + i, len(part), stride, part.shape[1]) for i in (0, 1))
        high |= part >> shift
        if shift:
            low |= part << 8 - shift
    return flat[:length]
