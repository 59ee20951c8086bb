"""Picture quality against size, as measured, and the bound on delivery without coding."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ccsim._codecs.codec import EXACT_DB
from ccsim._values import FloatArray

_SIZES = 400
_HALVINGS = 50


class Curve(NamedTuple):
    """One clip's PSNR at rising bits, and that of a blank picture."""

    bits: FloatArray
    psnr_db: FloatArray
    blank_db: float

    def at(self, bits: ArrayLike) -> FloatArray:
        """It is linear in the logarithm of the size. Past its ends it keeps its mean slope."""
        known = np.log(self.bits)
        asked = np.log(np.maximum(bits, 1e-9))
        slope = np.ptp(self.psnr_db) / np.ptp(known) if np.ptp(known) else 0
        values = np.interp(asked, known, self.psnr_db) + slope * (
            asked - asked.clip(*known[[0, -1]])
        )
        found: FloatArray = np.where(asked > 0, values, 0).clip(self.blank_db, EXACT_DB)
        return found


def uncoded_bound_db(
    curves: list[Curve], cache_bits: float, bit_rates: FloatArray, time_limit: float
) -> float:
    """The best mean if each user had one stream, of its cache and its own share of the time.

    It is the least value of the Lagrangian dual, which a bisection on the price of time finds.
    """
    shares = np.append(0, np.geomspace(1e-4, 1, _SIZES))
    sent = np.where(bit_rates > 0, bit_rates * min(time_limit, 1e100), 0)
    worth = np.array(
        [curve.at(cache_bits + bits * shares) for curve, bits in zip(curves, sent, strict=True)]
    )
    low = 0.0
    high = EXACT_DB / shares[1]
    for _ in range(_HALVINGS):
        price = (low + high) / 2
        is_too_cheap = shares[(worth - price * shares).argmax(axis=1)].sum() > 1
        low, high = (price, high) if is_too_cheap else (low, price)
    return min(float((worth - high * shares).max(axis=1).sum() + high) / len(curves), EXACT_DB)
