"""The multiple-description split: which samples go to which descriptor.

Each run of P consecutive samples is shuffled, and gives one sample to each descriptor. So every
descriptor is an even, random sample of the whole clip.
"""

from functools import lru_cache

import numpy as np

from ccsim._values import BoolArray, ByteArray, IntArray, frozen

_PERIOD_SAMPLES = 2**18


@lru_cache(maxsize=2)
def _positions(seed: int, descriptors: int) -> IntArray:
    """Where descriptor p's sample of run r lies, as (P, runs). The shuffles then repeat."""
    runs = _PERIOD_SAMPLES // descriptors | 1
    # SplitMix64, since stored packets need shuffles that no numpy release can change.
    keys = np.arange(1, runs * descriptors + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    keys += np.uint64(seed)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        keys = (keys ^ keys >> np.uint64(shift)) * np.uint64(factor)
    shuffles = np.argsort(keys.reshape(runs, descriptors), axis=1)  # The keys are distinct.
    return frozen((shuffles + descriptors * np.arange(runs)[:, None]).T.copy())


@lru_cache(maxsize=2)
def _origins(seed: int, descriptors: int) -> IntArray:
    """The inverse of `_positions`, as flat indices."""
    positions = _positions(seed, descriptors).ravel()
    origins = np.empty_like(positions)
    origins[positions] = np.arange(len(positions))
    return frozen(origins)


def split(samples: ByteArray, seed: int, out: ByteArray) -> None:
    """Deal a flat clip out to the rows of `out`, with zeros after its end."""
    descriptors, length = out.shape
    positions = _positions(seed, descriptors)
    for first in range(0, length, positions.shape[1]):
        target = out[:, first : first + positions.shape[1]]
        block = samples[first * descriptors :][: target.size]
        if len(block) < target.size:
            block = np.concatenate([block, np.zeros(target.size - len(block), np.uint8)])
        target[:] = block.take(positions[:, : target.shape[1]])


def merge(rows: ByteArray, seed: int, samples: int) -> ByteArray:
    """The inverse of `split`."""
    origins = _origins(seed, len(rows))
    block: ByteArray = np.zeros(len(origins), np.uint8).reshape(len(rows), -1)
    flat = np.empty(samples, np.uint8)
    for start in range(0, samples, block.size):
        first = start // len(rows)
        target = flat[start : start + block.size]
        source: ByteArray = rows[:, first : first + block.shape[1]]
        block[:, : source.shape[1]] = source
        block.take(origins[: len(target)], out=target, mode="clip")
    return flat


def known_samples(held: BoolArray, seed: int, samples: int) -> BoolArray:
    """Which samples of a flat clip lie in the descriptors held."""
    origins = _origins(seed, len(held))
    return np.resize(held.repeat(len(origins) // len(held)).take(origins[:samples]), samples)
