"""Several antennas: each group's terms go out together, each on a beam of its own."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._solvers.time_table import best_for_table
from ccsim._time_limit import allowance, checked_time_limit
from ccsim._values import BoolArray, ComplexArray, IntArray
from ccsim.channels._capacity import MOST_DB
from ccsim.planners._beamforming.beams import max_min_beams
from ccsim.planners._broadcast import Broadcast, GroupCodewords, Layer, Slot
from ccsim.planners._plan import Plan
from ccsim.planners._radio import Radio, checked_gains, checked_scale_and_gap
from ccsim.planners._request import Planner, Request
from ccsim.schemes._scheme import Scheme, tables_of
from ccsim.schemes._tables import Tables

_FAINTEST = 1e-60  # An SNR below this is silence.
_LOUDEST_DB = 120  # Far past this, rounding in the beams leaks more than the noise.


def beamforming(
    scheme: Scheme,
    gains: ArrayLike,
    time_limit: float | str = math.inf,
    *,
    snr_db: float = 0,
    gap_db: float = 0,
    bandwidth_hz: float | None = None,
    file_bits: float | None = None,
) -> Plan:
    """Serve each group with the beams that give its members the highest common rate.

    A member rebuilds the terms that it stores, and subtracts their signals. The beams deal with
    the rest. Under a limit, each group drops its dearest members one at a time, and the best mix of
    those choices is found exactly. So the beams are optimal for the members served, and the plan is
    optimal for that order of dropping, but not over all sets of members.

    Args:
        scheme: Any scheme with no more spatial streams than there are antennas.
        gains: Complex, with a row for each user and a column for each antenna.
        time_limit: Seconds, or a share such as `"40%"` of this planner's time for everything.
        snr_db: The SNR at a gain of 1, as for `channels.from_gains`.
        gap_db: The gap to capacity.
        bandwidth_hz: As for `superposition`.
        file_bits: As for `superposition`.

    Returns:
        A plan. It has an `upper_bound` only if everything fits.

    Raises:
        ValueError: If the scheme has more streams than there are antennas, or is too large, or
            if a user's SNR is past 120 dB.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.multi_antenna(users=2, t=0, spatial_streams=2, kind="grouped")
        >>> plan = beamforming(scheme, gains=[[2**0.5, 0], [0, 2**0.5]])
        >>> plan.qoe, round(plan.duration, 6)
        (2, 1.0)
    """
    table = checked_gains("gains", gains, checks.instance("scheme", scheme, Scheme).users)
    amplitude = 10 ** (checks.real("snr_db", snr_db, -math.inf, MOST_DB) / 20)
    scale, gap = checked_scale_and_gap(gap_db, bandwidth_hz, file_bits)
    deadline = checked_time_limit(time_limit)
    planner = _Planner(scheme, Radio(table * amplitude, scale, gap, amplitude))
    return planner.plan(deadline.seconds(planner.full_duration))


class _Planner:
    """`_seconds[j, g]` serve j members of group g with `_signals[j, g]`; infinite if not known."""

    def __init__(self, scheme: Scheme, radio: Radio) -> None:
        self._scheme, self._radio, tables = scheme, radio, tables_of(scheme)
        _require_able(tables, antennas=radio.gains.shape[1])
        _require_precise(radio)
        members, width = tables.members, tables.width
        self._gains = radio.gains[members]
        lacks = ~tables.placement[tables.wanted[:, :, None], members[:, None, :]]
        self._hurts = lacks & ~np.eye(width, dtype=bool)
        self._served: BoolArray = (members >= 0) & (radio.snr[members] > _FAINTEST)
        self._reach: IntArray = self._served.sum(axis=1)
        self._uplink = 1 / np.maximum(radio.snr[members], _FAINTEST)
        self._seconds = np.full((width + 1, len(members)), np.inf)
        self._seconds[0] = 0
        self._signals: ComplexArray = np.zeros((width + 1, *self._gains.shape), complex)
        self._aim_and_drop()
        self.full_duration = math.fsum(self._seconds[self._reach, np.arange(len(members))].tolist())

    def plan(self, time_limit: float) -> Plan:
        choices = self._reach
        if self.full_duration > allowance(time_limit):
            while self._served.any():
                self._aim_and_drop()
            # Rounding must not let fewer members take longer.
            rising = np.maximum.accumulate(self._seconds)
            choices = best_for_table(self._scheme, rising, time_limit)
        sent = np.flatnonzero(choices).tolist()
        slots = tuple(self._slot(group, int(choices[group])) for group in sent)
        capacities, made_by = tuple(self._radio.capacities.tolist()), f"planner {PLANNER.name}"
        broadcast = Broadcast(
            self._scheme, capacities, time_limit, slots, made_by, "air", radio=self._radio
        )
        most = int(self._reach.sum())
        return Plan(broadcast, most if choices.sum() == most else None)

    def _aim_and_drop(self) -> None:
        """Find each group's beams for its present members, and then drop the dearest of them."""
        groups = np.flatnonzero(self._served.any(axis=1))
        if not groups.size:
            return
        served = self._served[groups]
        beams = max_min_beams(
            self._gains[groups], self._hurts[groups], served, self._uplink[groups]
        )
        cells = served.sum(axis=1), groups
        self._seconds[cells] = 1 / (self._scheme.descriptors * self._radio.rates(beams.sinr))
        self._signals[cells], self._uplink[groups] = beams.signals, beams.uplink
        self._served[groups, beams.uplink.argmax(axis=1)] = False

    def _slot(self, group: int, count: int) -> Slot:
        signals, seconds = self._signals[count, group], float(self._seconds[count, group])
        rate, alone = 1 / (self._scheme.descriptors * seconds), np.eye(len(signals), dtype=bool)
        index = np.array([group])
        layers = (
            Layer(rate, GroupCodewords(index, alone[place : place + 1]), signals[place].copy())
            for place in signals.any(axis=1).nonzero()[0].tolist()
        )
        return Slot(tuple(layers), seconds)


def _require_able(tables: Tables, antennas: int) -> None:
    if tables.cached_files is not None:
        tables.require_plain_delivery()
    if tables.spatial_streams > antennas:
        raise ValueError(
            f"gains must be for at least {tables.spatial_streams} antennas, the scheme's spatial "
            f"streams, not {antennas}"
        )
    size = (
        tables.group_count * tables.width**2 * max(antennas, tables.width) * tables.spatial_streams
    )
    if size > limits.BEAM_WORK:
        raise ValueError(
            "scheme must be smaller for beamforming: it has "
            f"{limits.count_text(tables.group_count)} groups of {tables.width}. Use the kind "
            "cyclic or grouped, or fewer users"
        )


def _require_precise(radio: Radio) -> None:
    user = int(radio.snr.argmax())
    if radio.snr[user] > 10 ** (_LOUDEST_DB / 10):
        raise ValueError(
            f"gains and snr_db must give SNRs of at most {_LOUDEST_DB} dB for beamforming, not "
            f"{10 * math.log10(radio.snr[user]):.4g} dB for user {user}"
        )


def _planner_for(request: Request) -> _Planner:
    assert request.radio is not None
    return _Planner(request.scheme, request.radio)


PLANNER = Planner(
    "beamforming",
    plan=lambda request, time_limit: _planner_for(request).plan(time_limit),
    full_duration=lambda request: _planner_for(request).full_duration,
    needs="gains",
)
