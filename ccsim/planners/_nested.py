"""A rate for each member of a slot, since each stores what the others get."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _size_limits as limits
from ccsim._solvers.arguments import checked_aim, checked_knapsack
from ccsim._solvers.listed import best_listed
from ccsim._solvers.time_table import ListedTimes
from ccsim._time_limit import checked_time_limit
from ccsim._values import BoolArray, FloatArray, IntArray
from ccsim.channels._channel import Channel
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation
from ccsim.planners._slots import GroupCodewords, Layer, Slot
from ccsim.planners._true_channel import read_capacities
from ccsim.schemes._scheme import Scheme


def nested(
    scheme: Scheme | Situation,
    capacities: Iterable[float] | None = None,
    time_limit: float | str = math.inf,
    *,
    weights: float | Iterable[float] | None = None,
    floors: int | Iterable[int] | None = None,
    utility: str | ArrayLike | None = None,
    held: ArrayLike | None = None,
) -> Plan:
    """Serve each member of a slot at its own rate.

    Groups with the same members share a slot. In s seconds, a member of capacity c gets up to
    s P c of its descriptors, whatever the others get, since it can rebuild the codewords that it is
    not in. With one group in each slot this is the paper's optimum, so use `schemes.refined`.

    Args:
        scheme: Any single-antenna scheme; or a `Situation`, which has the other arguments too.
        capacities: Each user's capacity, in files per second. Zero is never served.
        time_limit: Seconds, or a share such as `"40%"` of the time for all that is missing.
        weights: As for `solve`.
        floors: As for `solve`.
        utility: As for `solve`.
        held: As for `solve`.

    Returns:
        A plan whose `upper_bound` holds for these slots. For the plain QoE it always reaches it.

    Raises:
        ValueError: If the scheme has several spatial streams or is too large, or if the floors
            cannot be met.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.refined(ccsim.schemes.centralized(users=2, t=1), parts=4)
        >>> nested(scheme, [1, 0.25], time_limit=0.5).qoe_per_user
        (4, 1)
        >>> ccsim.solve(scheme, [1, 0.25], time_limit=0.5).qoe_per_user
        (4, 0)
    """
    if isinstance(scheme, Situation):
        situation = scheme
        scheme, time_limit = situation._arguments(time_limit, capacities=capacities)
        capacities = situation.capacities
        held = situation._held_or(held)
    rates = checked_knapsack(scheme, capacities).capacities
    limit = checked_time_limit(time_limit)
    slots = _groups_by_slot(scheme)
    aim = checked_aim(scheme, weights, floors, utility, held)
    members = scheme._tables.members[slots[:, 0]]
    # For each slot, each of its groups and each member:
    lacks = (aim.rest._tables.members[slots] >= 0) & (slots >= 0)[..., None]
    times, served = _arrival_times(members, lacks, scheme.descriptors * rates)
    table = ListedTimes(scheme.users, times, served)
    seconds = limit.seconds(table.full_duration())
    best = best_listed(aim, table, seconds)
    sent = [
        _slot(scheme, slots[n], lacks[n], served[:count, n], rates, float(times[count, n]))
        for n, count in enumerate(best.choices.tolist())
        if count
    ]
    return Plan(
        _broadcast=Broadcast(
            scheme, Channel(rates), sent, held=aim.held(scheme), read_channel=read_capacities
        ),
        _time_limit=seconds,
        _made_by="planner nested",
        _objective=aim.objective,
        _bound=best.bound,
    )


def _groups_by_slot(scheme: Scheme) -> IntArray:
    """A row for each set of members, with its groups in rising order and then -1."""
    tables = scheme._tables
    if tables.group_count * tables.width > limits.NESTED_CELLS:  # before any table is built
        _require_small(tables.group_count, tables.width)
    _, slot_of, sizes = np.unique(tables.members, axis=0, return_inverse=True, return_counts=True)
    most = int(sizes.max(initial=1))
    _require_small(len(sizes), most * tables.width)
    slots = np.full((len(sizes), most), -1)
    slots[np.arange(most) < sizes[:, None]] = np.argsort(slot_of.ravel(), kind="stable")
    return slots


def _arrival_times(
    members: IntArray, lacks: BoolArray, descriptors_a_second: FloatArray
) -> tuple[FloatArray, IntArray]:
    """When the j-th descriptor of each slot arrives, and whose it is.

    A member of capacity c has its i-th descriptor after i / (P c) seconds.
    """
    nth = np.arange(1, lacks.shape[1] + 1)
    with np.errstate(divide="ignore"):
        by_member = nth / np.append(descriptors_a_second, 0)[members][..., None]
    by_member = np.where(nth <= lacks.sum(axis=1)[..., None], by_member, np.inf)
    unsorted = by_member.reshape(len(members), members.shape[1] * len(nth))
    order = np.argsort(unsorted, axis=1, kind="stable")
    times = np.take_along_axis(unsorted, order, axis=1)
    served = np.take_along_axis(members, order // len(nth), axis=1)
    return np.vstack([np.zeros(len(members)), times.T]), served.T


def _slot(
    scheme: Scheme,
    groups: IntArray,
    lacks: BoolArray,
    served: IntArray,
    capacities: FloatArray,
    seconds: float,
) -> Slot:
    """Each member gets the first terms that it lacks. A layer's codewords have the same members."""
    members = scheme._tables.members[groups[0]]
    counts = (served[:, None] == members).sum(axis=0)
    is_in = lacks & (lacks.cumsum(axis=0) <= counts)
    alike = defaultdict[bytes, list[int]](list)
    for row in is_in.any(axis=1).nonzero()[0].tolist():
        alike[is_in[row].tobytes()].append(row)
    layers = []
    for rows in alike.values():
        weakest = float(capacities[members[is_in[rows[0]]]].min())
        rate = min(len(rows) / (scheme.descriptors * seconds), weakest)
        layers.append(Layer(rate, GroupCodewords(groups[rows], is_in[rows])))
    return Slot(tuple(layers), seconds)


def warn_of_one_part(scheme: Scheme) -> None:
    if scheme.name == "centralized":
        warnings.warn(
            "nested rates gain nothing on the centralized scheme until it is cut finer: use "
            "schemes.refined (--scheme refined:4)",
            stacklevel=1,
        )


def _require_small(slots: int, terms: int) -> None:
    """Equal capacities make the exact search take the square of its cells."""
    is_quick = terms <= limits.NESTED_SLOT and min(slots, 2 * terms) * terms <= limits.NESTED_SEARCH
    if not is_quick or slots * terms > limits.NESTED_CELLS:
        raise ValueError(
            f"scheme must be smaller for nested rates: it has {limits.count_text(slots)} slots of "
            f"up to {terms:,} terms. Use fewer users, parts or descriptors"
        )
