"""The code at one rate, and the table of rates."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ccsim._polar.decoder import Decoder, decoder_for, lowest_bit_llrs, transform
from ccsim._polar.reliability import SAMPLES, bit_errors, mean_llrs, spacing
from ccsim._values import BoolArray, ByteArray, FloatArray, IntArray, frozen

SYMBOLS = SAMPLES // 2  # in a block
RATES = tuple(quarters / 4 for quarters in range(1, 33))  # in bits a symbol
Symbols = NDArray[np.complex64]

_MOST_BITS = 1, 2, 4, 6, 8  # for 4-QAM, 16-QAM and so on
_DESIGN_ERRORS = 0.05
_SCRAMBLERS = 61
_TILE = 256  # samples of each block, so that working out LLRs stays in the processor's cache


class Code:
    """A block is 2,048 QAM symbols. Each bit of a real sample's label has a polar codeword.

    Args:
        bits: The data in a symbol.
        design_db: The SNR at which the most reliable bits are chosen. By default it is that at
            which about one block in twenty fails.

    Attributes:
        is_data: (levels, samples). All other bits are frozen at zero.
    """

    def __init__(self, bits: float, design_db: float | None = None) -> None:
        self.bits = bits
        self.block_bytes = round(bits * SYMBOLS / 8)
        self.levels = 1 + sum(bits > most for most in _MOST_BITS)
        count = 8 * self.block_bytes

        def errors(snr_db: float) -> float:
            return float(bit_errors(np.sort(mean_llrs(self.levels, snr_db), None)[-count:]).sum())

        guess = 10 * math.log10(2**bits - 1) + 2
        self._design_db = (
            _snr_for(_DESIGN_ERRORS, errors, guess) if design_db is None else design_db
        )
        means = mean_llrs(self.levels, self._design_db)
        self.is_data: BoolArray = np.zeros(means.shape, bool)
        self.is_data.flat[np.argsort(means, None, kind="stable")[-count:]] = True

    def needed_snr_db(self, block_error: float) -> float:
        """By formula: a block fails if any of its data bits would, given the bits before it."""

        def hazard(snr_db: float) -> float:
            return -float(np.log1p(-bit_errors(mean_llrs(self.levels, snr_db)[self.is_data])).sum())

        return _snr_for(-math.log1p(-block_error), hazard, self._design_db)

    def encode(self, data: ByteArray, numbers: IntArray) -> Symbols:
        """A row of symbols for each row of bytes. Their mean power is 1, whatever the bytes are.

        Args:
            numbers: Any number for each block, which the decoder must be told too.
        """
        bits = np.zeros((self.levels, SAMPLES, len(data)), bool)
        bits[self.is_data] = np.unpackbits(data.T, axis=0).view(bool)
        labels = np.zeros(bits.shape[1:], np.uint8)
        for level, codewords in enumerate(bits):
            transform(codewords)
            labels |= (codewords ^ _scrambling(level, numbers)).view(np.uint8) << level
        samples = (labels.T.astype(np.float32, order="C") - self._middle) * self._step
        return samples.view(np.complex64)

    def decode(self, heard: Symbols, snr: FloatArray, numbers: IntArray) -> ByteArray:
        """The bytes, right or wrong. Each row of `heard` is symbols plus noise of power 1 / snr."""
        places = np.divide(heard.view(np.float32).T, self._step, order="C")
        places += self._middle
        precision = (np.minimum(snr, 1e8) * self._step**2).astype(np.float32)
        found = []
        for level, decoder in enumerate(self._decoders):
            points = 2 ** (self.levels - level)
            scrambling = _scrambling(level, numbers)
            tiles = places.reshape(-1, _TILE, len(heard))
            llrs = np.concatenate([lowest_bit_llrs(tile, points, precision) for tile in tiles])
            llrs *= 1 - 2 * scrambling.view(np.int8)
            codewords = decoder(llrs) < 0
            if points > 2:  # Those that remain are again 0, 1, 2 and so on.
                places = (places - (codewords ^ scrambling)) / 2
                precision = 4 * precision
            transform(codewords)
            found.append(codewords[self.is_data[level]])
        return np.packbits(np.ascontiguousarray(np.concatenate(found).T), axis=1)

    @property
    def _middle(self) -> float:
        return float(2**self.levels - 1) / 2

    @property
    def _step(self) -> float:
        return spacing(self.levels) / math.sqrt(2)

    @cached_property
    def _decoders(self) -> list[Decoder]:
        return list(map(decoder_for, self.is_data))


@cache
def code_at(bits: float) -> Code:
    return Code(bits)


@lru_cache(maxsize=32)
def needed_snrs_db(block_error: float) -> FloatArray:
    """For each of `RATES`."""
    return frozen(np.array([code_at(bits).needed_snr_db(block_error) for bits in RATES]))


def best_rates(snr_db: FloatArray, block_error: float) -> FloatArray:
    """The highest of `RATES` that each SNR carries, or zero."""
    reached = np.searchsorted(needed_snrs_db(block_error), snr_db, side="right")
    rates: FloatArray = np.array([0, *RATES])[reached]
    return rates


def _snr_for(target: float, falling: Callable[[float], float], guess: float) -> float:
    """By the secant method on the logarithm, which is nearly straight."""
    snr_db = guess
    miss = math.log(falling(guess) / target)
    slope = -5.0
    for _ in range(50):
        step = min(max(-miss / slope, -1), 1)
        if abs(step) < 0.002:
            break
        before = miss
        miss = math.log(falling(snr_db := snr_db + step) / target)
        slope = min((miss - before) / step, -0.1)
    return snr_db + step


def _scrambling(level: int, numbers: IntArray) -> BoolArray:
    """Without it, regular data would use only some points, and the LLRs would be wrong."""
    return _scramblers(level).take(numbers % _SCRAMBLERS, axis=1)


@cache
def _scramblers(level: int) -> BoolArray:
    return np.random.default_rng(level).integers(2, size=(SAMPLES, _SCRAMBLERS), dtype=bool)
