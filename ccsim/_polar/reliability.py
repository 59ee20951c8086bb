"""How reliable each bit of a block is, by taking every LLR to be Gaussian."""

import math
from functools import cache

import numpy as np

from ccsim._values import FloatArray

STAGES = 12
SAMPLES = 1 << STAGES  # the real ones of a block
_STEP, _TAIL = 0.1, 9  # of integrals over the noise, in standard deviations


def spacing(levels: int) -> float:
    """The distance between the 2 ** levels points of PAM with a mean power of 1."""
    return math.sqrt(12 / (4**levels - 1))


def mean_llrs(levels: int, snr_db: float) -> FloatArray:
    """(levels, samples): each bit's, once all bits before it are known."""
    distance = spacing(levels) * 10 ** (snr_db / 20)
    doubts = [_doubt(2 ** (levels - level), distance * 2**level) for level in range(levels)]
    # Each level is taken for the binary channel that leaves the same doubt.
    means = np.exp(np.interp(-np.log(doubts), *_binary_channels()))[:, None]
    log_means, log_log_phi = _phi()
    for _ in range(STAGES):
        log_phi = -np.exp(np.interp(np.log(means), log_means, log_log_phi))
        # This is the logarithm of 1 - (1 - phi)², in the form that is precise.
        near_one = np.log1p(-np.minimum(np.expm1(log_phi) ** 2, 0.5))
        checked = np.where(log_phi > -1, near_one, log_phi + np.log(2 - np.exp(log_phi)))
        worse = np.exp(np.interp(np.log(-checked), log_log_phi, log_means))
        means = np.stack([worse, 2 * means], axis=2).reshape(levels, -1)
    return means


def bit_errors(means: FloatArray) -> FloatArray:
    """The chance that an LLR of such a mean has the wrong sign."""
    errors: FloatArray = np.exp(np.interp(np.sqrt(means) / 2, *_log_erfc())) / 2
    return errors


def _doubt(points: int, distance: float) -> float:
    """The entropy of the lowest bit of a point, given that point plus noise of variance 1."""
    distance = min(distance, 60)
    heard = np.arange(-_TAIL, (points - 1) * distance + _TAIL, _STEP)
    each = np.exp(-np.minimum((heard - distance * np.arange(points)[:, None]) ** 2 / 2, 600))
    even = each[::2].sum(axis=0)
    odd = each[1::2].sum(axis=0)
    nats = (even * np.log1p(odd / even) + odd * np.log1p(even / odd)).sum()
    return float(nats * _STEP / (points * math.sqrt(2 * math.pi) * math.log(2)))


@cache
def _binary_channels() -> tuple[FloatArray, FloatArray]:
    """Minus the logarithm of the doubt, and the logarithm of the mean LLR."""
    distances = np.geomspace(0.01, 60, 600)
    return -np.log([_doubt(2, distance) for distance in distances]), np.log(distances**2 / 2)


@cache
def _phi() -> tuple[FloatArray, FloatArray]:
    """The logarithms of m and of -log phi(m), where phi is 1 - E tanh(L / 2) for L ~ N(m, 2m).

    That is exp(-m / 4) times the mean of sech(L / 2) for L ~ N(0, 2m), which never underflows.
    """
    means = np.geomspace(1e-7, 1e7, 1000)[:, None]
    llrs = np.linspace(-1, 1, 321) * np.minimum(10 * np.sqrt(2 * means), 80)
    density = np.exp(-(llrs**2) / (4 * means)) / np.sqrt(4 * np.pi * means)
    sech = (density / np.cosh(llrs / 2)).sum(axis=1) * (llrs[:, 1] - llrs[:, 0])
    return np.log(means[:, 0]), np.log(means[:, 0] / 4 - np.log(sech))


@cache
def _log_erfc() -> tuple[FloatArray, FloatArray]:
    values = np.linspace(0, 26, 2601)
    return values, np.log([math.erfc(value) for value in values.tolist()])
