"""Several antennas: each group's terms go out together, each on a beam of its own."""

import math
import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _size_limits as limits
from ccsim._solvers.arguments import checked_aim
from ccsim._solvers.floors import proving_only
from ccsim._solvers.knapsack import Aim
from ccsim._solvers.listed import IN_ORDER_OF_DROPPING, best_listed
from ccsim._solvers.time_table import ListedTimes
from ccsim._time_limit import allowance
from ccsim._values import BoolArray, ComplexArray, IntArray
from ccsim.channels._channel import Channel
from ccsim.planners._beamforming.arguments import FAINTEST, checked_arguments, plan_on_beams
from ccsim.planners._beamforming.beams import max_min_beams
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation
from ccsim.planners._slots import GroupCodewords, Layer, Slot
from ccsim.schemes._scheme import Scheme


def beamforming(
    scheme: Scheme | Situation,
    gains: ArrayLike | None = None,
    time_limit: float | str = math.inf,
    *,
    snr_db: float = 0,
    gap_db: float = 0,
    bandwidth_hz: float | None = None,
    file_bits: float | None = None,
    weights: float | Iterable[float] | None = None,
    floors: int | Iterable[int] | None = None,
    utility: str | ArrayLike | None = None,
    held: ArrayLike | None = None,
) -> Plan:
    """Serve each group with the beams that give its members the highest common rate.

    A member rebuilds the terms that it stores, and subtracts their signals. The beams deal with
    the rest. Under a limit, each group drops its dearest members one at a time, and the best mix of
    those choices is found exactly. So the beams are optimal for the members served, and the plan is
    optimal for that order of dropping, but not over all sets of members. Where the scheme allows
    it, `multicast` is usually faster.

    Args:
        scheme: Any scheme with no more spatial streams than there are antennas; or a `Situation`,
            which has the other arguments too.
        gains: Complex, with a row for each user and a column for each antenna.
        time_limit: Seconds, or a share such as `"40%"` of this planner's time for everything.
        snr_db: The SNR at a gain of 1, as for `channels.from_gains`.
        gap_db: The gap to capacity.
        bandwidth_hz: As for `superposition`.
        file_bits: As for `superposition`.
        weights: As for `solve`.
        floors: As for `solve`.
        utility: As for `solve`.
        held: As for `solve`.

    Returns:
        A plan. It has an `upper_bound` only if everything fits.

    Raises:
        ValueError: If the scheme has more streams than there are antennas, or is too large, if
            a user's SNR is past 120 dB, or if the floors cannot be met.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.multi_antenna(users=2, t=0, spatial_streams=2, kind="grouped")
        >>> plan = beamforming(scheme, gains=[[2**0.5, 0], [0, 2**0.5]])
        >>> plan.qoe, round(plan.duration, 6)
        (2, 1.0)
    """
    given = gains, time_limit, snr_db, gap_db, bandwidth_hz, file_bits
    is_direct = isinstance(scheme, Scheme)
    if isinstance(scheme, Situation):
        held = scheme._held_or(held)
    scheme, channel, limit, amplitude = checked_arguments(scheme, *given)
    _require_able(scheme, channel.antennas)
    planner = _Beamforming(scheme, channel, checked_aim(scheme, weights, floors, utility, held))
    if is_direct:
        warn_of_one_stream(scheme)
    return planner.plan(limit.seconds(planner.full_duration), amplitude)


def warn_of_one_stream(scheme: Scheme) -> None:
    if scheme.spatial_streams == 1 and scheme._tables.width > 1:
        warnings.warn(
            "with one spatial stream, beamforming shares the power among terms that one XOR could "
            "carry: planners.multicast (--planner multicast) is faster",
            stacklevel=1,
        )


class _Beamforming:
    """`_seconds[j, g]` serve j members of group g with `_signals[j, g]`; infinite if not known.

    `_dropped[j, g]` is the user who is among j + 1 members, but not among j.
    """

    def __init__(self, scheme: Scheme, channel: Channel, aim: Aim) -> None:
        self._scheme = scheme
        self._channel = channel
        self._aim = aim
        members = scheme._tables.members
        width = scheme._tables.width
        self._gains = channel.required_gains()[members]
        lacks = ~scheme.placement[scheme._tables.wanted[:, :, None], members[:, None, :]]
        self._hurts = lacks & ~np.eye(width, dtype=bool)
        self._served: BoolArray = aim.rest._tables.members >= 0
        self._served &= channel.snr[members] > FAINTEST
        self._most = np.bincount(members[self._served], minlength=scheme.users)
        self._reach: IntArray = self._served.sum(axis=1)
        self._uplink = 1 / np.maximum(channel.snr[members], FAINTEST)
        self._seconds = np.full((width + 1, len(members)), np.inf)
        self._seconds[0] = 0
        self._signals: ComplexArray = np.zeros((width + 1, *self._gains.shape), complex)
        self._dropped = np.zeros((width, len(members)), np.int16)
        self._steer_and_drop()
        self.full_duration = math.fsum(self._seconds[self._reach, np.arange(len(members))].tolist())

    def plan(self, time_limit: float, amplitude: float) -> Plan:
        choices = self._reach
        if self.full_duration > allowance(time_limit) or not self._aim.is_plain:
            while self._served.any():
                self._steer_and_drop()
            # Rounding must not let fewer members take longer.
            rising = np.maximum.accumulate(self._seconds)
            table = ListedTimes(self._scheme.users, rising, self._dropped)
            with proving_only(IN_ORDER_OF_DROPPING):
                choices = best_listed(self._aim, table, time_limit).choices
        slots = [self._slot(group, int(choices[group])) for group in choices.nonzero()[0].tolist()]
        made = self._scheme, self._channel, slots, amplitude
        return plan_on_beams("beamforming", *made, time_limit, self._aim, self._most)

    def _steer_and_drop(self) -> None:
        """Find each group's beams for its present members, and then drop the dearest of them."""
        groups = np.flatnonzero(self._served.any(axis=1))
        if not groups.size:
            return
        served = self._served[groups]
        beams = max_min_beams(
            self._gains[groups], self._hurts[groups], served, self._uplink[groups]
        )
        cells = served.sum(axis=1), groups
        self._seconds[cells] = 1 / (self._scheme.descriptors * self._channel.rates(beams.sinr))
        self._signals[cells], self._uplink[groups] = beams.signals, beams.uplink
        dearest = beams.uplink.argmax(axis=1)
        self._dropped[cells[0] - 1, groups] = self._scheme._tables.members[groups, dearest]
        self._served[groups, dearest] = False

    def _slot(self, group: int, count: int) -> Slot:
        signals = self._signals[count, group]
        seconds = float(self._seconds[count, group])
        places = signals.any(axis=1).nonzero()[0]
        index = np.array([group])
        # Rounding must not take the rate past a member's capacity, or a link would drop it.
        weakest = float(self._channel.capacities[self._scheme._tables.members[group, places]].min())
        rate = min(1 / (self._scheme.descriptors * seconds), weakest)
        alone = np.eye(len(signals), dtype=bool)
        layers = (
            Layer(rate, GroupCodewords(index, alone[place : place + 1]), signals[place].copy())
            for place in places.tolist()
        )
        return Slot(tuple(layers), seconds)


def _require_able(scheme: Scheme, antennas: int) -> None:
    size = (
        scheme.group_count
        * scheme._tables.width**2
        * max(antennas, scheme._tables.width)
        * scheme.spatial_streams
    )
    if size > limits.BEAM_WORK:
        raise ValueError(
            "scheme must be smaller for beamforming: it has "
            f"{limits.count_text(scheme.group_count)} groups of {scheme._tables.width}. Use the "
            "kind cyclic or grouped, or fewer users"
        )
