"""A rate for each member of a slot, since each stores what the others get."""

import math
import warnings
from collections.abc import Iterable

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._solvers.arguments import checked_knapsack
from ccsim._solvers.time_table import best_for_table
from ccsim._time_limit import checked_time_limit
from ccsim._values import FloatArray, IntArray
from ccsim.channels._channel import Channel
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation
from ccsim.planners._slots import GroupCodewords, Layer, Slot
from ccsim.schemes._scheme import Scheme


def nested(
    scheme: Scheme | Situation,
    capacities: Iterable[float] | None = None,
    time_limit: float | str = math.inf,
) -> Plan:
    """Serve each member of a slot at its own rate. It is exact.

    Groups with the same members share a slot. In s seconds, a member of capacity c gets up to
    s P c of its descriptors, whatever the others get, since it can rebuild the codewords that it is
    not in. With one group in each slot this is the paper's optimum, so use `schemes.refined`.

    Args:
        scheme: Any single-antenna scheme; or a `Situation`, which has the other arguments too.
        capacities: Each user's capacity, in files per second. Zero is never served.
        time_limit: Seconds, or a share such as `"40%"` of the time for everything.

    Returns:
        A plan, which no other with these slots beats.

    Raises:
        ValueError: If the scheme has several spatial streams, or is too large.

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
    rates, limit = checked_knapsack(scheme, capacities).capacities, checked_time_limit(time_limit)
    if scheme.group_count * scheme._width > limits.NESTED_CELLS:  # before any table is built
        _require_small(scheme.group_count, scheme._width)
    members, slot_of, sizes = np.unique(
        scheme._members, axis=0, return_inverse=True, return_counts=True
    )
    terms = int(sizes.max(initial=1)) * scheme._width
    _require_small(len(sizes), terms)
    # A slot's j-th descriptor arrives at the j-th smallest of the times i / (P c).
    counts, own_rates = np.arange(1, terms // scheme._width + 1), np.append(rates, 0)[members]
    with np.errstate(divide="ignore"):
        times = counts / (scheme.descriptors * own_rates[..., None])
    times = np.where(counts <= sizes[:, None, None], times, np.inf).reshape(len(sizes), terms)
    order = np.argsort(times, axis=1, kind="stable")
    table = np.vstack([np.zeros(len(sizes)), np.take_along_axis(times, order, axis=1).T])
    seconds = limit.seconds(math.fsum(np.where(table < np.inf, table, 0).max(axis=0).tolist()))
    choices = best_for_table(table, seconds).tolist()
    groups = np.split(np.argsort(slot_of.ravel(), kind="stable"), sizes.cumsum()[:-1])
    slots = []
    for s in np.flatnonzero(choices).tolist():
        got = np.bincount(order[s, : choices[s]] // len(counts), minlength=scheme._width)
        slots.append(_slot(scheme, groups[s], got, own_rates[s], float(table[choices[s], s])))
    return _NestedPlan(
        _scheme=scheme,
        _channel=Channel(rates),
        _time_limit=seconds,
        _slots=tuple(slots),
        _made_by="planner nested",
        _bound=sum(choices),
    )


def _slot(
    scheme: Scheme, groups: IntArray, got: IntArray, rates: FloatArray, seconds: float
) -> Slot:
    """Codeword i serves the members who get more than i. A layer is a run with the same members."""
    layers, start = [], 0
    for stop in sorted(set(got.tolist()) - {0}):
        served = got >= stop
        rate = min((stop - start) / (scheme.descriptors * seconds), float(rates[served].min()))
        layers.append(
            Layer(rate, GroupCodewords(groups[start:stop], np.tile(served, (stop - start, 1))))
        )
        start = stop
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


class _NestedPlan(Plan):
    def _true_channel(self, given: object) -> Channel:
        return Channel(checks.rates("channel", given, self.scheme.users))
