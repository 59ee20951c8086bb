"""Several antennas: each XOR goes out on a beam for the users whom it serves."""

import itertools
import math
import warnings
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._solvers.arguments import checked_aim
from ccsim._solvers.knapsack import Aim
from ccsim._solvers.listed import best_members
from ccsim._time_limit import allowance
from ccsim._values import BoolArray, ComplexArray, IntArray
from ccsim.channels._channel import Channel
from ccsim.planners._beamforming.arguments import FAINTEST, checked_arguments, plan_on_beams
from ccsim.planners._beamforming.xor_beams import xor_beams
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation
from ccsim.planners._slots import Codewords, GroupCodewords, Layer, Slot, UserCodewords
from ccsim.planners._time_sharing.solve import solved
from ccsim.planners._true_channel import read_gains
from ccsim.schemes._scheme import Scheme

_BEAMS = "optimized", "zero-forcing"
_BATCH_CELLS = 100_000


def multicast(
    scheme: Scheme | Situation,
    gains: ArrayLike | None = None,
    time_limit: float | str = math.inf,
    *,
    snr_db: float = 0,
    beams: str = "optimized",
    gap_db: float = 0,
    bandwidth_hz: float | None = None,
    file_bits: float | None = None,
    weights: float | Iterable[float] | None = None,
    floors: int | Iterable[int] | None = None,
    utility: str | ArrayLike | None = None,
    held: ArrayLike | None = None,
) -> Plan:
    """Send each XOR on a beam that suits the users whom it serves.

    A single-antenna scheme sends one XOR at a time. With the kind `subsets`, each set of
    t + streams users has a slot, in which the XORs of all t + 1 of them go out together. A user
    decodes its own jointly, and hears the others as noise. Under a limit, each slot drops its
    weakest members first, and the best mix of those choices is found exactly. With one antenna,
    that is the paper's optimum.

    Args:
        scheme: Any single-antenna scheme, or `multi_antenna(..., kind="subsets")`; or a
            `Situation`, which has the other arguments too.
        gains: As for `beamforming`.
        time_limit: Seconds, or a share such as `"40%"` of this planner's time for everything.
        snr_db: As for `beamforming`.
        beams: `"optimized"`; or `"zero-forcing"`, which keeps each XOR wholly away from the slot's
            other users, and leaves out users whom it cannot tell apart. For one XOR at a time the
            two are the same. Both are local optima.
        gap_db: The gap to capacity.
        bandwidth_hz: As for `superposition`.
        file_bits: As for `superposition`.
        weights: As for `solve`.
        floors: As for `solve`.
        utility: As for `solve`.
        held: As for `solve`. With several streams, a slot takes as long for a member who lacks
            one of its terms as for one who lacks all.

    Returns:
        A plan for any demands. It has an `upper_bound` if everything fits, or with one antenna.

    Raises:
        ValueError: If the scheme is of another kind, has more streams than there are antennas, or
            is too large, if a user's SNR is past 120 dB, or if the floors cannot be met.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> plan = multicast(scheme, gains=[[2**0.5, 0], [0, 2**0.5]])
        >>> plan.qoe, round(plan.duration, 2)
        (2, 0.5)
    """
    is_zero_forcing = checks.one_of("beams", beams, _BEAMS) == _BEAMS[1]
    given = gains, time_limit, snr_db, gap_db, bandwidth_hz, file_bits
    if isinstance(scheme, Situation):
        held = scheme._held_or(held)
    scheme, channel, limit, amplitude = checked_arguments(scheme, *given)
    if channel.antennas > 1:
        xors = _xors_of(scheme, channel.antennas)
        aim = checked_aim(scheme, weights, floors, utility, held)
        planner = _Multicast(scheme, xors, channel, aim, is_zero_forcing)
        seconds = limit.seconds(planner.full_duration)
        made = scheme, channel, planner.slots_within(seconds), amplitude
        return plan_on_beams("multicast", *made, seconds, aim, planner.most)
    aims = {"weights": weights, "floors": floors, "utility": utility}
    schedule = solved(scheme, channel.capacities, limit, "optimal", aims, held)
    full_power = np.ones(1, complex)
    slots = [
        slot._replace(layers=(slot.layers[0]._replace(signal=full_power),))
        for slot in schedule._broadcast.slots
    ]
    reader = partial(read_gains, amplitude)
    return Plan(
        _broadcast=Broadcast(
            scheme, channel, slots, held=schedule._broadcast.held, read_channel=reader
        ),
        _time_limit=schedule.time_limit,
        _made_by="planner multicast",
        _objective=schedule._objective,
        _bound=schedule._found_bound,
    )


class _Xors(NamedTuple):
    """Every slot has the same pattern of XORs.

    Attributes:
        members: (slots, places), with -1 for padding.
        wants: (places, XORs).
        wanted: (slots, places, XORs): each term's descriptor. None if the XORs are the groups.
    """

    members: IntArray
    wants: BoolArray
    wanted: IntArray | None = None

    def lacking(self, rest: Scheme) -> BoolArray:
        """(slots, places, XORs): the terms that are still to be delivered."""
        if self.wanted is None:
            return (rest._tables.members >= 0)[..., None]
        return self.wants & ~rest.placement[self.wanted, self.members[..., None]]

    def codewords(self, slot: int, xor: int, is_in: BoolArray) -> Codewords:
        if self.wanted is None:
            return GroupCodewords(np.array([slot]), is_in[None])
        users = np.where(is_in, self.members[slot], -1)
        return UserCodewords(users[None], self.wanted[None, slot, :, xor])


def _xors_of(scheme: Scheme, antennas: int) -> _Xors:
    size = scheme._tables.width
    t = scheme._tables.width - scheme.spatial_streams
    if scheme.spatial_streams > 1 and scheme.name != "subsets":
        raise ValueError(
            "scheme must have one spatial stream or be of the kind subsets for multicast, but is "
            f"{scheme.name}: use planners.beamforming (--planner beamforming)"
        )
    each = math.comb(size - 1, t)
    count = math.comb(size, t + 1)
    if scheme.group_count // each * count * size**2 * min(antennas, size) > limits.XOR_BEAM_WORK:
        raise ValueError(
            f"scheme must be smaller for multicast: it has "
            f"{limits.count_text(scheme.group_count // each * count)} XORs, in slots of {size} "
            "users. Use fewer users or spatial streams, or the scheme yan"
        )
    if scheme.spatial_streams == 1:
        return _Xors(scheme._tables.members, np.ones((size, 1), bool))
    wants = np.zeros((size, count), bool)
    for xor, places in enumerate(itertools.combinations(range(size), t + 1)):
        wants[places, xor] = True
    # A slot is a run of groups, which give each member its descriptors in the order of its XORs.
    wanted = np.zeros((scheme.group_count // each, size, count), np.int64)
    wanted[:, wants] = scheme._tables.wanted.reshape(-1, each, size).mT.reshape(len(wanted), -1)
    return _Xors(scheme._tables.members[::each], wants, wanted)


class _Multicast:
    """`_seconds[j, s]` serve the j strongest members of slot s, with `_signals[j, s]`.

    Attributes:
        most: The descriptors that each user lacks, or none if it cannot be heard.
    """

    def __init__(
        self, scheme: Scheme, xors: _Xors, channel: Channel, aim: Aim, is_zero_forcing: bool
    ) -> None:
        self._scheme = scheme
        self._channel = channel
        self._is_zero_forcing = is_zero_forcing
        self._xors = xors
        self._aim = aim
        self._lacking = xors.lacking(aim.rest)
        self.most = aim.rest._tables.missing * (channel.snr > FAINTEST)
        snr = np.where(self._lacking.any(axis=2), channel.snr[xors.members], 0)
        self._ranks = np.argsort(np.argsort(-snr, axis=1, kind="stable"), axis=1)
        self._seconds = np.full((scheme._tables.width + 1, len(snr)), np.inf)
        self._seconds[0] = 0
        self._signals: dict[tuple[int, int], ComplexArray] = {}
        self._reach: IntArray = (snr > FAINTEST).sum(axis=1)
        audible = int(self._reach.sum())
        slots = np.flatnonzero(self._reach)
        while slots.size:
            self._steer(self._reach[slots], slots)
            slots = slots[self._seconds[self._reach[slots], slots] == np.inf]
            self._reach[slots] -= 1
            slots = slots[self._reach[slots] > 0]
        if self._reach.sum() < audible:
            warnings.warn(
                "zero forcing cannot tell some users' channels apart, so even without a limit it "
                "leaves out some of their descriptors",
                stacklevel=1,
            )
        self.full_duration = math.fsum(self._seconds[self._reach, np.arange(len(snr))].tolist())

    def slots_within(self, time_limit: float) -> list[Slot]:
        choices = self._reach
        if self.full_duration > allowance(time_limit) or not self._aim.is_plain:
            fewer, slots = (np.arange(1, len(self._seconds))[:, None] < self._reach).nonzero()
            self._steer(fewer + 1, slots)
            # A local optimum must not let fewer members take longer.
            rising = np.maximum.accumulate(self._seconds)
            places = self._ranks.argsort(axis=1)
            served = np.take_along_axis(self._xors.members, places, axis=1)
            counts = np.take_along_axis(self._lacking.sum(axis=2), places, axis=1)
            choices = best_members(self._aim, rising, served.T, counts.T, time_limit)
        return [self._slot(s, int(choices[s])) for s in np.flatnonzero(choices).tolist()]

    def _steer(self, counts: IntArray, slots: IntArray) -> None:
        channel = self._channel
        wants = self._xors.wants
        step = max(_BATCH_CELLS // (wants.size * channel.antennas), 1)
        for first in range(0, len(slots), step):
            cells = counts[first : first + step], slots[first : first + step]
            gains = channel.required_gains()[self._xors.members[cells[1]]]
            served = self._ranks[cells[1]] < cells[0][:, None]
            signals, rates = xor_beams(gains, wants, served, channel.gap, self._is_zero_forcing)
            with np.errstate(divide="ignore", over="ignore"):
                self._seconds[cells] = 1 / (self._scheme.descriptors * channel.scale * rates)
            self._signals.update(
                zip(map(tuple, np.transpose(cells).tolist()), signals, strict=True)
            )

    def _slot(self, slot: int, count: int) -> Slot:
        served = self._ranks[slot] < count
        seconds = float(self._seconds[count, slot])
        # Rounding must not take the rate past a member's capacity, or a link would drop it.
        weakest = float(self._channel.capacities[self._xors.members[slot, served]].min())
        rate = min(1 / (self._scheme.descriptors * seconds), weakest)
        is_in = self._lacking[slot].T & served
        layers = (
            Layer(
                rate, self._xors.codewords(slot, xor, is_in[xor]), self._signals[count, slot][xor]
            )
            for xor in np.flatnonzero(is_in.any(axis=1)).tolist()
        )
        return Slot(tuple(layers), seconds, is_joint=True)
