"""Noticing bit/s where files per second are meant."""

import warnings

import numpy as np

from ccsim._values import FloatArray

_ADVICE = "Server.capacities converts bit/s to files per second."
# No radio carries this many bit/s, and no study sends this many files in a second.
_UNREAL_BIT_RATE = 1e10
_UNREAL_FILE_RATE = 1e4


class _BitRates(np.ndarray[tuple[int, ...], np.dtype[np.float64]]):
    """Owns the memory of an array of bit rates, and remembers their sum."""

    total: float


def marked(bit_rates: FloatArray) -> FloatArray:
    """An ordinary array that `is_marked` knows. Slices keep the mark, and arithmetic drops it."""
    if not bit_rates.ndim:
        return bit_rates
    owner = _BitRates(bit_rates.shape)
    owner[:] = bit_rates
    rates: FloatArray = owner.view(np.ndarray)
    owner.total = float(rates.sum())
    return rates


def is_marked(values: object) -> bool:
    while isinstance(values, np.ndarray):
        if isinstance(values, _BitRates):
            # A different sum means that the rates were converted in place.
            return 0 < getattr(values, "total", 0) == float(np.asarray(values).sum())
        values = values.base
    return False


def warn_if_marked(name: str, values: object, stacklevel: int = 3) -> None:
    if is_marked(values):
        note = f"{name} are taken as files per second, but these are in bit/s. {_ADVICE}"
        warnings.warn(note, stacklevel=stacklevel)


def warn_if_unreal(files_per_second: float, file_bits: int) -> None:
    """For rates that have lost their mark, or never had one."""
    bit_rate = files_per_second * file_bits
    if files_per_second >= _UNREAL_FILE_RATE and bit_rate >= _UNREAL_BIT_RATE:
        warnings.warn(
            f"capacities are in files per second, so {files_per_second:.3g} means {bit_rate:.3g} "
            f"bit/s for these files. Are they in bit/s? {_ADVICE}",
            stacklevel=3,
        )
