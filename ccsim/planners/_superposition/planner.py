"""Sending all layers at once, each with a share of the power."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._solvers.arguments import checked_knapsack
from ccsim._time_limit import allowance, checked_time_limit
from ccsim._values import FloatArray, IntArray
from ccsim.channels._channel import Channel, checked_snr, one_antenna
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation
from ccsim.planners._slots import Slot, one_after_another
from ccsim.planners._superposition.powers import LayerPowers
from ccsim.planners._superposition.search import LayerSearch
from ccsim.planners._time_sharing.schedule import layers_by_rate
from ccsim.planners._time_sharing.solve import solve
from ccsim.planners._true_channel import read_snrs
from ccsim.schemes._scheme import Scheme

_FILLS = 64  # about as many batches make the first plan
_TANGENTS = 4


def superposition(
    scheme: Scheme | Situation,
    snr_db: float | Iterable[float] | None = None,
    time_limit: float | str = math.inf,
    *,
    gap_db: float = 0,
    bandwidth_hz: float | None = None,
    file_bits: float | None = None,
    held: ArrayLike | None = None,
) -> Plan:
    """Send the codewords for weak and strong users at the same time, with different powers.

    A layer holds the codewords whose weakest served member is one user. A user decodes and
    subtracts the layers of weaker users, and hears those of stronger ones as noise. Where time
    sharing is better, as it can be with a gap, the plan is time sharing.

    Args:
        scheme: Any single-antenna scheme; or a `Situation`, which has the other arguments too.
        snr_db: Each user's SNR with all of the power. Minus infinity is no signal.
        time_limit: Seconds, or a share such as `"40%"` of this planner's time for everything.
        gap_db: The gap to capacity, which every layer pays.
        bandwidth_hz: With `file_bits`, gives real seconds. Without those two, log2(1 + SINR) is in
            files per second.
        file_bits: The bits of all descriptors of a file.
        held: As for `solve`.

    Returns:
        A plan, whose `upper_bound` holds for any codewords of the scheme and any powers.

    Raises:
        ValueError: If the scheme has several spatial streams, or is too large.

    Examples:
        >>> import ccsim
        >>> scheme, snr_db = ccsim.schemes.centralized(4, 1), [30, 20, 10, 0]
        >>> superposition(scheme, snr_db, time_limit=0.15).qoe
        7
        >>> ccsim.solve(scheme, ccsim.channels.from_snr_db(snr_db), time_limit=0.15).qoe
        5
    """
    if isinstance(scheme, Situation):
        channel = scheme._radio(gap_db, bandwidth_hz, file_bits)
        held = scheme._held_or(held)
        scheme, time_limit = scheme._arguments(time_limit, snr_db=snr_db)
        if channel.antennas > 1:
            channel = channel.with_gains(channel.required_gains()[:, :1])
    else:
        snr = checked_snr("snr_db", snr_db, checks.instance("scheme", scheme, Scheme).users)
        channel = Channel.of_gains(one_antenna(snr), gap_db, bandwidth_hz, file_bits)
    limit = checked_time_limit(time_limit)
    planner = _Superposition(scheme, channel, held)
    return planner.plan(limit.seconds(planner.full_duration))


class _Superposition:
    def __init__(self, scheme: Scheme, channel: Channel, held: object) -> None:
        self._scheme = scheme
        self._channel = channel
        scheme._tables.require_plain_delivery()
        _require_small(scheme)
        self._knapsack = knapsack = checked_knapsack(scheme, channel.capacities, held=held)
        # Users of equal capacity share a layer.
        ranked = knapsack.capacities[knapsack.table.order]
        self._rates, layer_of = np.unique(-ranked[ranked > 0], return_inverse=True)
        self._layer_of = np.full(len(ranked) + 2, -1)
        self._layer_of[: len(layer_of)] = layer_of
        snr = np.full(len(self._rates), np.inf)
        np.minimum.at(snr, layer_of, channel.snr[knapsack.table.order][: len(layer_of)])
        self._powers = LayerPowers(snr, channel.gap, scheme.descriptors * channel.scale)

    @cached_property
    def full_duration(self) -> float:
        return math.fsum(slot.seconds for slot in self._slots(self._knapsack.table.reach))

    def plan(self, time_limit: float) -> Plan:
        choices = self._knapsack.table.reach
        bound = int(self._knapsack.table.reach.sum())
        if self.full_duration > allowance(time_limit):
            choices, bound = self._best_within(time_limit)
        return Plan(
            _broadcast=Broadcast(
                self._scheme,
                self._channel,
                self._slots(choices),
                held=self._knapsack.aim.held(self._scheme),
                read_channel=read_snrs,
            ),
            _time_limit=time_limit,
            _made_by="planner superposition",
            _bound=bound,
        )

    def _slots(self, choices: IntArray) -> tuple[Slot, ...]:
        """All layers in one slot, or else one after another if that is no slower."""
        descriptors = self._scheme.descriptors
        full_power = np.ones(1, complex)
        layers = [
            layer._replace(signal=full_power)
            for layer in layers_by_rate(self._knapsack.table, choices)
        ]
        if len(layers) < 2:
            return one_after_another(layers, descriptors)
        places = np.searchsorted(self._rates, [-layer.rate for layer in layers])
        loads = np.zeros(len(self._rates), np.intp)
        loads[places] = [len(layer.codewords) for layer in layers]
        seconds = self._powers.least_seconds(loads)
        if self._knapsack.table.duration(choices) <= seconds:
            return one_after_another(layers, descriptors)
        amplitudes = np.sqrt(self._powers.shares(loads, seconds)[places])
        together = tuple(
            layer._replace(
                rate=min(len(layer.codewords) / (descriptors * seconds), layer.rate),
                signal=amplitude * full_power,
            )
            for layer, amplitude in zip(layers, amplitudes, strict=True)
        )
        return (Slot(together, seconds),)

    def _best_within(self, time_limit: float) -> tuple[IntArray, int]:
        shared = solve(self._knapsack.scheme, self._knapsack.capacities, time_limit)
        if not shared.qoe:  # A codeword goes no faster beside others than alone.
            return shared.choices, 0
        # A hair of the limit's tolerance is left for rounding in the duration.
        search = LayerSearch(self._knapsack, self._layer_of, self._powers, time_limit * (1 + 5e-13))
        choices = search.filled(max(shared.qoe // _FILLS, 1))
        if shared.qoe > choices.sum() and search.power(shared.choices) <= 1:
            choices = shared.choices
        bound = self._bound(search.loads(choices), time_limit)[0]
        if bound > choices.sum():
            choices = search.improved(choices, max((bound - int(choices.sum())) // 2, 1))
        loads = search.loads(choices).astype(float)
        for step in range(_TANGENTS):
            if bound <= choices.sum():
                break
            tighter, hint = self._bound(loads, time_limit)
            if hint.sum() > choices.sum() and search.power(hint) <= 1:
                choices = search.improved(hint, 1)
            bound = min(bound, tighter)
            loads = loads + (search.loads(hint) - loads) / (4 + 4 * step)
        return max(choices, shared.choices, key=lambda each: each.sum()), max(bound, shared.qoe)

    def _bound(self, loads: IntArray | FloatArray, time_limit: float) -> tuple[int, IntArray]:
        """The exact optimum under the power's tangent, which is a problem of time sharing."""
        slopes, limit = self._powers.tangent(loads, allowance(time_limit))
        rates = np.append(1 / (self._scheme.descriptors * slopes), 0)[self._layer_of[:-2]]
        capacities = np.where(rates > 0, rates.clip(1e-99, 1e99), 0)[
            self._knapsack.table.rank_of[:-1]
        ]
        schedule = solve(self._knapsack.scheme, capacities, limit * (1 + 1e-11))
        return schedule.qoe, np.minimum(schedule.choices, self._knapsack.table.reach)


def _require_small(scheme: Scheme) -> None:
    terms = scheme.group_count * scheme._tables.width
    if terms > limits.SUPERPOSED_TERMS or scheme.users > limits.SUPERPOSED_USERS:
        raise ValueError(
            f"scheme must have at most {limits.SUPERPOSED_TERMS:,} terms and "
            f"{limits.SUPERPOSED_USERS} users for superposition, not {limits.count_text(terms)} "
            f"and {scheme.users:,}: use fewer users, or schemes.yan"
        )
