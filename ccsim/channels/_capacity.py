"""What a channel of known quality carries."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._bit_rates import marked
from ccsim._values import FloatArray

MOST_DB = 300
DEFAULT_CQI_TABLE = "64qam"
# Bit/s/Hz for CQI 0 to 15, from 3GPP TS 36.213, tables 7.2.3-1 and 7.2.3-2.
CQI_TABLES = {
    "64qam": np.array([
        0, 0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766,
        1.9141, 2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547,
    ]),
    "256qam": np.array([
        0, 0.1523, 0.3770, 0.8770, 1.4766, 1.9141, 2.4063, 2.7305,
        3.3223, 3.9023, 4.5234, 5.1152, 5.5547, 6.2266, 6.9141, 7.4063,
    ]),
}  # fmt: skip


def from_snr_db(
    snr_db: ArrayLike, bandwidth_hz: float | None = None, *, gap_db: float = 0
) -> FloatArray:
    """Shannon's capacity: `bandwidth_hz` * log2(1 + 10 ** (snr_db / 10)).

    Args:
        snr_db: An SNR for each user. Minus infinity is no signal.
        bandwidth_hz: With it the result is in bit/s, and without it in files per second.
        gap_db: The gap to capacity: real codes need so much more SNR than Shannon's limit.

    Returns:
        A capacity for each SNR.

    Raises:
        ValueError: If an SNR is not a number up to 300 dB, or the bandwidth is not positive.

    Examples:
        >>> from_snr_db([0, 11.76], bandwidth_hz=1000).round()
        array([1000., 4000.])
    """
    return shannon(power_ratio(snr_db) / checked_gap(gap_db), bandwidth_hz)


def from_gains(
    gains: ArrayLike, snr_db: float = 0, bandwidth_hz: float | None = None, *, gap_db: float = 0
) -> FloatArray:
    """The capacity of channels with amplitude gains h, whose SNR is |h| ** 2 times `snr_db`'s.

    Args:
        gains: A real or complex h for each user.
        snr_db: The SNR at a gain of 1.
        bandwidth_hz: As for `from_snr_db`.
        gap_db: As for `from_snr_db`.

    Returns:
        A capacity for each gain.

    Raises:
        ValueError: If a gain is not a finite number, or another argument is out of range.

    Examples:
        >>> from_gains([1, 1j, 0])
        array([1., 1., 0.])
    """
    checks.require_room("gains", gains, 32)
    try:
        amplitudes = np.abs(gains)
    except (TypeError, ValueError):
        raise ValueError(f"gains must be numbers, not {checks.shown(gains)}") from None
    ratio = power_ratio(checks.real("snr_db", snr_db, -math.inf, MOST_DB)) / checked_gap(gap_db)
    return shannon(checks.reals("gains", amplitudes, 0, 1e30) ** 2 * ratio, bandwidth_hz)


def from_cqi(
    cqi: ArrayLike, bandwidth_hz: float | None = None, *, table: str = DEFAULT_CQI_TABLE
) -> FloatArray:
    """The rate of the channel quality indicator (CQI) of LTE and 5G.

    Args:
        cqi: A whole number from 0 to 15 for each user. Zero is out of range, and carries nothing.
        bandwidth_hz: As for `from_snr_db`.
        table: `"64qam"` is table 7.2.3-1 of 3GPP TS 36.213. `"256qam"` is its table 7.2.3-2,
            which is also table 5.2.2.1-3 of TS 38.214.

    Returns:
        The table's bit/s/Hz for each CQI, times the bandwidth if there is one.

    Raises:
        ValueError: If a CQI is not a whole number from 0 to 15, or the table is unknown.

    Examples:
        >>> from_cqi([0, 1, 15])
        array([0.    , 0.1523, 5.5547])
        >>> from_cqi([0, 1, 15], table="256qam")
        array([0.    , 0.1523, 7.4063])
    """
    efficiency = CQI_TABLES[checks.one_of("table", table, CQI_TABLES)]
    indices = checks.reals("cqi", cqi, 0, 15)
    fractions = indices[indices % 1 != 0]
    if fractions.size:
        raise ValueError(f"cqi must be whole numbers, not {fractions[0]}")
    return _over_band(efficiency[indices.astype(np.intp)], bandwidth_hz)


def from_qam(
    snr_db: ArrayLike, bandwidth_hz: float | None = None, *, block_error: float = 1e-4
) -> FloatArray:
    """The rate of the code that `QamLink` sends with, by formula and without any symbols.

    It is a multiple of 0.25 bits a symbol, up to 8. Headers and padding are not counted.

    Args:
        snr_db: An SNR for each user. Below about -3.5 dB nothing is carried.
        bandwidth_hz: The symbols in a second. Without it the result is in files per second, as for
            `from_snr_db`.
        block_error: The chance that a block of 2,048 symbols may fail, from 1e-12 to 0.9.

    Returns:
        The highest rate that each SNR carries, times the bandwidth if there is one.

    Raises:
        ValueError: If an SNR is not a number up to 300 dB, or another argument is out of range.

    Examples:
        >>> from_qam([-10, 3, 15, 40])
        array([0., 1., 4., 8.])
    """
    from ccsim._polar.code import best_rates

    decibels = checks.reals("snr_db", snr_db, -math.inf, MOST_DB)
    chance = checks.real("block_error", block_error, 1e-12, 0.9)
    return _over_band(best_rates(decibels, chance), bandwidth_hz)


def checked_gap(gap_db: object) -> float:
    """As a power ratio."""
    return float(10 ** (checks.gap_db("gap_db", gap_db) / 10))


def power_ratio(snr_db: object) -> FloatArray:
    return 10 ** (checks.reals("snr_db", snr_db, -math.inf, MOST_DB) / 10)


def shannon(snr: FloatArray, bandwidth_hz: float | None) -> FloatArray:
    return _over_band(np.log1p(snr) / math.log(2), bandwidth_hz)


def _over_band(efficiency: FloatArray, bandwidth_hz: float | None) -> FloatArray:
    """Bit/s/Hz as bit/s, or as they are without a bandwidth."""
    if bandwidth_hz is None:
        return efficiency
    return marked(efficiency * checks.bandwidth("bandwidth_hz", bandwidth_hz))
