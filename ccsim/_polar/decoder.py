"""Successive cancellation on many blocks at once. A column is a block, and a sign is a bit."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ccsim._values import BoolArray

Floats = NDArray[np.float32]
Decoder = Callable[[Floats], Floats]  # from LLRs to the codeword, with +1 for 0 and -1 for 1


def transform(bits: BoolArray) -> None:
    """Multiply each column by the Kronecker power of [[1, 0], [1, 1]], which is its own inverse."""
    half = len(bits) // 2
    while half:
        pairs = bits.reshape(-1, 2, half * bits.shape[1])
        pairs[:, 0] ^= pairs[:, 1]
        half //= 2


def decoder_for(is_data: BoolArray) -> Decoder:
    """Four kinds of node have a direct answer, which is that of their whole subtree."""
    count = int(is_data.sum())
    half = len(is_data) // 2
    if count == 0:
        return np.ones_like
    if count == len(is_data):
        return _signs
    if count == 1 and is_data[-1]:
        return _repetition
    if count == len(is_data) - 1 and not is_data[0]:
        return _parity_check
    if not is_data[:half].any():
        return partial(_after_frozen_half, decoder_for(is_data[half:]))
    return partial(_halves, decoder_for(is_data[:half]), decoder_for(is_data[half:]))


def _signs(llrs: Floats) -> Floats:
    signs: Floats = np.copysign(np.float32(1), llrs)
    return signs


def _repetition(llrs: Floats) -> Floats:
    return _signs(llrs.sum(axis=0, keepdims=True)).repeat(len(llrs), axis=0)


def _parity_check(llrs: Floats) -> Floats:
    signs = _signs(llrs)
    odd = (signs.prod(axis=0) < 0).nonzero()[0]
    if odd.size:
        signs[abs(llrs[:, odd]).argmin(axis=0), odd] *= -1
    return signs


def _after_frozen_half(second: Decoder, llrs: Floats) -> Floats:
    signs = second(llrs[: len(llrs) // 2] + llrs[len(llrs) // 2 :])
    return np.concatenate([signs, signs])


def _halves(first: Decoder, second: Decoder, llrs: Floats) -> Floats:
    upper = llrs[: len(llrs) // 2]
    lower = llrs[len(llrs) // 2 :]
    # Min-sum: the product of the signs, times the smaller size.
    work = np.maximum(upper, lower)
    np.maximum(np.negative(work, out=work), np.minimum(upper, lower), out=work)
    left = first(work)
    right = second(np.add(np.multiply(left, upper, out=work), lower, out=work))
    return np.concatenate([np.multiply(left, right, out=left), right])


def lowest_bit_llrs(heard: Floats, points: int, precision: Floats) -> Floats:
    """Exact LLRs for the points 0, 1, 2 and so on. `precision` is 1 / (2 variance), by block."""
    if points == 2:
        return (1 - 2 * heard) * precision
    nearest = (heard - np.rint(heard).clip(0, points - 1)) ** 2
    sums = np.zeros((2, *heard.shape), np.float32)
    for point in range(points):
        work = np.square(heard - point)
        np.multiply(np.subtract(nearest, work, out=work), precision, out=work)
        # Smaller terms count for nothing, and would be slow subnormal numbers.
        sums[point % 2] += np.exp(np.maximum(work, -80, out=work), out=work)
    llrs: Floats = np.log(sums[0] / sums[1])
    return llrs
