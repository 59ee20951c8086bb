"""A channel in more detail than its capacities, for planners that choose powers and beams."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._values import ComplexArray, FloatArray
from ccsim.channels._capacity import MOST_DB, checked_gap, power_ratio


class Radio(NamedTuple):
    """User k receives `gains[k] @ x` plus noise of power 1, and x has a power of at most 1.

    Attributes:
        gains: A row for each user, and a column for each antenna.
        scale: Files per second for each bit/s/Hz.
        gap: Real codes need this many times the SINR that Shannon's limit does.
        amplitude: What the caller's gains were multiplied by; None if the caller gave SNRs.
    """

    gains: ComplexArray
    scale: float = 1
    gap: float = 1
    amplitude: float | None = 1

    @classmethod
    def of_snr(cls, snr: FloatArray, scale: float, gap: float) -> Radio:
        return cls(np.sqrt(snr).astype(complex)[:, None], scale, gap, amplitude=None)

    @classmethod
    def of_capacities(cls, capacities: FloatArray, scale: float, gap: float) -> Radio:
        """The channel that has these capacities without any gap."""
        efficiency = capacities / scale
        if efficiency.max() > MOST_DB / 10 * math.log2(10):
            raise ValueError(
                f"rates of {efficiency.max():.3g} bit/s/Hz are past an SNR of {MOST_DB} dB: check "
                "the bandwidth"
            )
        return cls.of_snr(np.expm1(efficiency * math.log(2)), scale, gap)

    @property
    def snr(self) -> FloatArray:
        """Each user's, with all power on the best beam for it alone."""
        snr: FloatArray = (abs(self.gains) ** 2).sum(axis=1)
        return snr

    @property
    def capacities(self) -> FloatArray:
        rates = self.rates(self.snr)
        return np.where(rates < 1 / limits.MAGNITUDE, 0, rates)

    def rates(self, sinr: FloatArray) -> FloatArray:
        """In files per second."""
        rates: FloatArray = self.scale * np.log1p(sinr / self.gap) / math.log(2)
        return rates

    def with_capacities(self, capacities: FloatArray) -> Radio:
        """The same directions, made stronger or weaker."""
        efficiency = np.minimum(capacities / self.scale, MOST_DB / 10 * math.log2(10))
        snr = self.gap * np.expm1(efficiency * math.log(2))
        factors = np.sqrt(snr / np.where(self.snr > 0, self.snr, np.inf))
        factors[capacities == self.capacities] = 1
        return self._replace(gains=self.gains * factors[:, None])

    def as_it_truly_is(self, channel: Any) -> Radio:
        """With other SNRs in dB, or other gains: whichever the planner was given."""
        if self.amplitude is None:
            return Radio.of_snr(
                checked_snr("channel", channel, len(self.gains)), self.scale, self.gap
            )
        gains = checked_gains("channel", channel, len(self.gains))
        if gains.shape != self.gains.shape:
            raise ValueError(f"channel must have the shape {self.gains.shape}, not {gains.shape}")
        return self._replace(gains=gains * self.amplitude)


def checked_snr(name: str, snr_db: object, users: int) -> FloatArray:
    each = checks.per_user(name, checks.one_or_each(snr_db, users), users)
    return power_ratio(
        [checks.real(f"{name}[{k}]", v, -math.inf, MOST_DB) for k, v in enumerate(each)]
    )


def checked_gains(name: str, gains: Any, users: int) -> ComplexArray:
    checks.require_room(name, gains)
    try:
        table = np.asarray(gains)
    except ValueError:
        table = np.empty(0)
    table = table[:, None] if table.ndim == 1 else table
    is_table = table.ndim == 2 and len(table) == users and 0 < table.shape[1] <= limits.ANTENNAS
    if not (is_table and table.dtype.kind in "iufc" and (abs(table) <= 1e15).all()):
        raise ValueError(
            f"{name} must be finite numbers, with a row for each of {users} users and a column for "
            f"each of up to {limits.ANTENNAS} antennas, not {checks.shown(gains)}"
        )
    return table.astype(complex)


def checked_scale_and_gap(
    gap_db: object, bandwidth_hz: object, file_bits: object
) -> tuple[float, float]:
    if (bandwidth_hz is None) != (file_bits is None):
        raise ValueError("bandwidth_hz must come with file_bits, and file_bits must come with it")
    if bandwidth_hz is None:
        return 1, checked_gap(gap_db)
    hertz = checks.bandwidth("bandwidth_hz", bandwidth_hz)
    return hertz / checks.real("file_bits", file_bits, 1, 1e30), checked_gap(gap_db)
