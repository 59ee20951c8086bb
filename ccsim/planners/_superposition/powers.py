"""The power that superposed layers need. Layers are in order from the strongest user's."""

import math

import numpy as np

from ccsim._values import FloatArray, IntArray

_MOST_BITS = 400  # for each symbol. No SNR carries as much, and the sums stay finite.


class LayerPowers:
    """A user decodes the layers of weaker users first, and takes those of stronger ones as noise.

    Args:
        snr: Of the weakest user of each layer, falling.
        gap: Real codes need this many times the SINR of Shannon's limit.
        codewords_per_bit: The codewords in a second at 1 bit/s/Hz.
    """

    def __init__(self, snr: FloatArray, gap: float, codewords_per_bit: float) -> None:
        self._noise = 1 / snr
        self._gap = gap
        self._codewords_per_bit = codewords_per_bit

    def shares(self, loads: IntArray | FloatArray, seconds: float) -> FloatArray:
        """Each layer's share of the power, for loads with a row of codewords for each layer."""
        bits = np.minimum(loads / (self._codewords_per_bit * seconds), _MOST_BITS)
        shares: FloatArray = self._gap * np.expm1(bits * math.log(2))
        stronger = np.zeros(loads.shape[1:])
        for layer, noise in enumerate(self._noise):
            shares[layer] *= noise + stronger
            stronger = np.minimum(stronger + shares[layer], 1e100)
        return shares

    def total(self, loads: IntArray | FloatArray, seconds: float) -> FloatArray:
        total: FloatArray = self.shares(loads, seconds).sum(axis=0)
        return total

    def least_seconds(self, loads: IntArray) -> float:
        """The shortest time in which all power is enough. Each round narrows it 64 times."""
        alone = loads / (
            self._codewords_per_bit * np.log1p(1 / (self._noise * self._gap)) / math.log(2)
        )
        low = float(alone.max()) * (1 - 1e-9)
        high = 2 * float(alone.sum())
        while self.total(loads, high) > 1:
            high *= 2
        for _ in range(10):
            times = np.linspace(low, high, 65)
            first = int(np.argmax(self.total(loads[:, None] / times, 1) <= 1)) or 64
            low = times[first - 1]
            high = times[first]
        return float(high)

    def tangent(self, loads: IntArray | FloatArray, seconds: float) -> tuple[FloatArray, float]:
        """Slopes g and a limit, such that g @ x is within the limit for all loads x that fit.

        Here the gap only lowers the SNRs, which can only need less power. That power is convex.
        """
        per_codeword = math.log(2) / (self._codewords_per_bit * seconds)
        exponents = np.minimum(np.cumsum(loads[::-1])[::-1] * per_codeword, _MOST_BITS)
        steps = np.diff(self._gap * self._noise, prepend=0)
        slopes = per_codeword * np.cumsum(steps * np.exp(exponents))
        return slopes, 1 - float(steps @ np.expm1(exponents)) + float(slopes @ loads)
