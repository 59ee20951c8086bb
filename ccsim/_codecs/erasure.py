"""A Reed-Solomon code over GF(2^16): any k of up to 65,536 rows give back the first k.

Row i holds the values, at the field's i-th point, of polynomials of degree below k. Missing rows
are found by the additive FFT of Lin, Chung and Han (2014), in n log n steps.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccsim._values import BoolArray, IntArray

Words = NDArray[np.uint16]
MOST_ROWS = 2**16
_MODULUS = 0x1002D  # x^16 + x^5 + x^3 + x^2 + 1
_ORDER = MOST_ROWS - 1
_TILE_WORDS = 2**16


class _Field(NamedTuple):
    """The logarithm of zero is so large that any sum with it is a power of zero."""

    logarithms: IntArray
    powers: Words
    points: Words


def completed(rows: Words, known: BoolArray, k: int) -> Words:
    """All rows of a codeword, from the known ones."""
    _require_enough(int(np.count_nonzero(known)), k)
    if known.all():
        return rows
    field = _field()
    size = 1 << (len(rows) - 1).bit_length()
    is_lost = np.ones(size, bool)
    is_lost[: len(rows)] = ~known
    # With L zero at the lost points, f L is known everywhere, and there f = (f L)' / L'.
    logarithms = _locator_logarithms(is_lost)[: len(rows), None]
    whole = rows.copy()
    step = max(_TILE_WORDS // size, 1)
    for start in range(0, rows.shape[1], step):
        tile = whole[:, start : start + step]
        product = np.zeros((size, tile.shape[1]), np.uint16)
        product[: len(rows)][known] = _times(field, tile[known], logarithms[known])
        slopes = _values(field, _derivative(_coefficients(field, product)))[: len(rows)]
        tile[~known] = _times(field, slopes[~known], _ORDER - logarithms[~known])
    return whole


def rows_at(rows: Words, known: Sequence[int], wanted: Sequence[int], k: int) -> Words:
    """Some further rows, by Lagrange's formula. For a few rows this is faster than `completed`.

    Args:
        known: The index of each row that is given.
        wanted: Other indices.
    """
    _require_enough(len(set(known[:k])), k)
    field = _field()
    given = np.array(known[:k])
    # The points add as their indices do, and a zero distance has a logarithm that is 0 here.
    weights = field.logarithms[field.points[given[:, None] ^ given]].sum(axis=1)
    distances = field.logarithms[field.points[np.array(wanted)[:, None] ^ given]]
    factors = (distances.sum(axis=1, keepdims=True) - distances - weights) % _ORDER
    logarithms = field.logarithms.take(rows[:k])
    found = np.empty((len(wanted), rows.shape[1]), np.uint16)
    for row, factor in zip(found, factors.astype(np.int32), strict=True):
        np.bitwise_xor.reduce(field.powers.take(logarithms + factor[:, None]), out=row)
    return found


def _require_enough(count: int, k: int) -> None:
    if count < k:
        raise ValueError(f"the erasure code needs {k:,} different rows, and has {count:,}")


@cache
def _field() -> _Field:
    cycle = []
    value = 1
    for _ in range(_ORDER):
        cycle.append(value)
        value = value << 1 ^ (_MODULUS if value >> 15 else 0)
    powers = np.zeros(4 * _ORDER + 1, np.uint16)
    powers[: 2 * _ORDER] = cycle * 2
    logarithms = np.full(MOST_ROWS, 2 * _ORDER, np.int32)
    logarithms[cycle] = np.arange(_ORDER)
    # The points are the sums of Cantor's basis, in which b[i]^2 + b[i] = b[i - 1].
    squares_plus_selves = powers[2 * logarithms] ^ np.arange(MOST_ROWS)
    points = np.zeros(1, np.uint16)
    basis = 1
    for _ in range(16):
        points = np.concatenate([points, points ^ np.uint16(basis)])
        basis = int(np.argmax(squares_plus_selves == basis))
    return _Field(logarithms, powers, points)


def _times(field: _Field, words: Words, logarithms: IntArray) -> Words:
    return field.powers.take(field.logarithms.take(words) + logarithms)


def _halves(rows: NDArray[np.integer], half: int) -> tuple[NDArray[np.integer], ...]:
    """Views of the first and the second halves of all blocks of 2 * `half` rows."""
    blocks = rows.reshape(len(rows) // (2 * half), 2, -1)
    return blocks[:, 0], blocks[:, 1]


def _twist(field: _Field, low: NDArray[np.integer], high: NDArray[np.integer]) -> None:
    factors = field.logarithms[field.points[2 : 2 * len(low) : 2], None]  # Block 0's is zero.
    low[1:] ^= _times(field, high[1:].view(np.uint16), factors)


def _values(field: _Field, rows: Words) -> Words:
    """From coefficients to values, in place."""
    for level in reversed(range((len(rows) - 1).bit_length())):
        low, high = _halves(rows, 1 << level)
        _twist(field, low, high)
        high ^= low
    return rows


def _coefficients(field: _Field, rows: Words) -> Words:
    """The inverse of `_values`."""
    for level in range((len(rows) - 1).bit_length()):
        low, high = _halves(rows, 1 << level)
        high ^= low
        _twist(field, low, high)
    return rows


def _derivative(rows: Words) -> Words:
    """A basis polynomial is a product of factors whose derivatives are all 1."""
    derivative = np.zeros_like(rows)
    for level in range((len(rows) - 1).bit_length()):
        low = _halves(derivative, 1 << level)[0]
        low ^= _halves(rows, 1 << level)[1]
    return derivative


def _locator_logarithms(is_lost: BoolArray) -> IntArray:
    """At each point, the logarithm of the product of its distances to the other lost points."""
    field = _field()
    size = len(is_lost)
    distances = field.logarithms[field.points[:size]] % _ORDER
    spectrum = _walsh(is_lost.astype(np.int64)) * _walsh(distances.astype(np.int64)) % _ORDER
    return (_walsh(spectrum) * (MOST_ROWS // size) % _ORDER).astype(np.int32)


def _walsh(numbers: IntArray) -> IntArray:
    """The transform that turns a convolution over XOR into a product."""
    for level in range((len(numbers) - 1).bit_length()):
        low, high = _halves(numbers, 1 << level)
        low[:], high[:] = low + high, low - high
    return numbers % _ORDER
