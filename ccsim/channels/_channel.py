"""Every user's channel at one moment."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._values import ComplexArray, FloatArray, Value
from ccsim.channels._capacity import MOST_DB, power_ratio

_MOST_EFFICIENCY = MOST_DB / 10 * math.log2(10)  # bit/s/Hz


@dataclass(frozen=True, eq=False)
class Channel(Value):
    """User k receives `gains[k] @ x` plus noise of power 1, and x has a power of at most 1.

    Attributes:
        capacities: In files per second, with all power on the best beam for that user alone.
        has_snr: Whether the capacities come from SNRs. A channel of mere rates has no gains.
        gap_db: Real codes need so much more SINR than Shannon's limit does.
        bandwidth_hz: With `file_bits`, it turns bit/s/Hz into files per second.
        given_gains: The gains, unless the capacities tell them.
    """

    capacities: FloatArray
    has_snr: bool = False
    gap_db: float = 0
    bandwidth_hz: float | None = None
    file_bits: float | None = None
    given_gains: ComplexArray | None = None

    @classmethod
    def of_gains(
        cls, gains: ComplexArray, gap_db: Any = 0, bandwidth_hz: Any = None, file_bits: Any = None
    ) -> Channel:
        if (bandwidth_hz is None) != (file_bits is None):
            raise ValueError(
                "bandwidth_hz must come with file_bits, and file_bits must come with it"
            )
        if bandwidth_hz is not None:
            bandwidth_hz = checks.bandwidth("bandwidth_hz", bandwidth_hz)
            file_bits = checks.real("file_bits", file_bits, 1, 1e30)
        model = cls(
            np.zeros(0), True, checks.gap_db("gap_db", gap_db), bandwidth_hz, file_bits, gains
        )
        rates = model.rates(model.snr)
        return replace(model, capacities=np.where(rates < 1 / limits.MAGNITUDE, 0, rates))

    @classmethod
    def of_shannon(
        cls,
        rates: FloatArray,
        gap_db: float = 0,
        bandwidth_hz: float | None = None,
        file_bits: float | None = None,
        antennas: ComplexArray | None = None,
    ) -> Channel:
        """The channel whose antenna 0 alone has these capacities, before any gap.

        Args:
            antennas: A row of gains for each user, of which only the ratios to antenna 0 count.
                So every planner sees the same channel there.
        """
        plain = cls(rates, True, 0, bandwidth_hz, file_bits if bandwidth_hz else None)
        gains = None
        if antennas is not None and antennas.shape[1] > 1:
            gains = plain.required_gains() * (antennas / abs(antennas[:, :1]))
        elif gap_db:
            gains = plain.required_gains()
        return (
            plain if gains is None else cls.of_gains(gains, gap_db, bandwidth_hz, plain.file_bits)
        )

    @property
    def scale(self) -> float:
        """Files per second for each bit/s/Hz."""
        return self.bandwidth_hz / self.file_bits if self.bandwidth_hz and self.file_bits else 1

    @property
    def gap(self) -> float:
        return float(10 ** (self.gap_db / 10))

    @property
    def antennas(self) -> int:
        return 1 if self.given_gains is None else self.given_gains.shape[1]

    @cached_property
    def gains(self) -> ComplexArray | None:
        """A row for each user, and a column for each antenna."""
        if self.given_gains is not None or not self.has_snr:
            return self.given_gains
        if self.capacities.max() / self.scale > _MOST_EFFICIENCY:
            return None
        return one_antenna(self._snr_for(self.capacities))

    @property
    def snr(self) -> FloatArray:
        snr: FloatArray = (abs(self.required_gains()) ** 2).sum(axis=1)
        return snr

    def required_gains(self) -> ComplexArray:
        if self.gains is not None:
            return self.gains
        if not self.has_snr:
            raise ValueError(
                "powers and beams need each user's SNR, which rates in bit/s do not tell: give "
                "bandwidth_hz= (--bandwidth)"
            )
        raise ValueError(
            f"rates of {self.capacities.max() / self.scale:.3g} bit/s/Hz are past an SNR of "
            f"{MOST_DB} dB: check the bandwidth"
        )

    def rates(self, sinr: FloatArray) -> FloatArray:
        """In files per second."""
        rates: FloatArray = self.scale * np.log1p(sinr / self.gap) / math.log(2)
        return rates

    def with_gains(self, gains: ComplexArray) -> Channel:
        return Channel.of_gains(gains, self.gap_db, self.bandwidth_hz, self.file_bits)

    def with_capacities(self, capacities: FloatArray) -> Channel:
        """The same directions, made stronger or weaker."""
        is_told = self.given_gains is None and capacities.max() / self.scale <= _MOST_EFFICIENCY
        if is_told or self.gains is None:
            return replace(self, capacities=capacities)
        factors = np.sqrt(self._snr_for(capacities) / np.where(self.snr > 0, self.snr, np.inf))
        factors[capacities == self.capacities] = 1
        return replace(self, capacities=capacities, given_gains=self.gains * factors[:, None])

    def with_estimate(self, capacities: FloatArray) -> Channel:
        """The same, for capacities that a margin or an error may have taken out of range."""
        rates = capacities.clip(0, limits.MAGNITUDE)
        rates[rates < 1 / limits.MAGNITUDE] = 0
        return self.with_capacities(rates)

    def _snr_for(self, capacities: FloatArray) -> FloatArray:
        efficiency = np.minimum(capacities / self.scale, _MOST_EFFICIENCY)
        snr: FloatArray = self.gap * np.expm1(efficiency * math.log(2))
        return snr


def one_antenna(snr: FloatArray) -> ComplexArray:
    return np.sqrt(snr).astype(complex)[:, None]


def steady_antennas(users: int, antennas: int, rng: np.random.Generator) -> ComplexArray:
    """Without Rayleigh fading, each antenna has the user's SNR, and a random phase."""
    gains: ComplexArray = np.exp(2j * np.pi * rng.random((antennas, users))).T
    return gains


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
        found = checks.shown(gains) if is_table or not table.size else f"the shape {table.shape}"
        raise ValueError(
            f"{name} must be finite numbers, with a row for each of {users} users and a column for "
            f"each of up to {limits.ANTENNAS} antennas, not {found}"
        )
    return table.astype(complex)
