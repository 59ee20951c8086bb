"""Leaving out the codewords that users with repeated demands can work out for themselves.

A user hears every codeword that is slow enough for it, even one that is meant for others. The
planner goes from the slowest rate to the fastest, and drops each codeword that is an XOR of those
it has kept. Each codeword is an equation in descriptors, and a user is allotted every descriptor
that follows from its cache and the equations it hears. It solves them in whatever order they
arrive, so a lost packet costs only what depended on it. On a better channel than the planned one, a
user may work out more than it was allotted.

Without a time limit, the centralized scheme then reaches the least load that Yu, Maddah-Ali and
Avestimehr found, even on uneven channels. With a limit, dropping codewords frees time for others.
The planner therefore solves for longer limits, ten in all, and keeps the best result that fits once
the needless codewords are gone. It never delivers less than `solve`, but it is not proved optimal.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._demands import checked_demands
from ccsim._gf2 import Span, as_row
from ccsim._solvers.arguments import checked_knapsack
from ccsim._time_limit import allowance, checked_time_limit
from ccsim._values import BoolArray, FloatArray, IntArray
from ccsim.channels._channel import Channel
from ccsim.planners._allotment import are_few_equations
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation
from ccsim.planners._slots import GroupCodewords, Layer, NamedCodewords, one_after_another
from ccsim.planners._time_sharing.schedule import layers_by_rate
from ccsim.planners._time_sharing.solve import solve
from ccsim.schemes._scheme import Scheme, scheme_from_labels

_BISECTIONS = 10


def shared_demands(
    scheme: Scheme | Situation,
    capacities: Iterable[float] | None = None,
    demands: Iterable[int] | None = None,
    time_limit: float | str = math.inf,
    *,
    held: ArrayLike | None = None,
) -> Plan:
    """Plan for known demands, and leave out every codeword that is an XOR of others.

    A user hears each codeword at or below its capacity, and is allotted all that those and its
    cache determine. Without a limit, the centralized scheme gets the least load of Yu, Maddah-Ali
    and Avestimehr. With one, the time saved is spent, and no less arrives than with `solve`.

    Args:
        scheme: Any single-antenna scheme; or a `Situation`, which has the other arguments too.
        capacities: Each user's capacity, in files per second.
        demands: The file that each user wants.
        time_limit: Seconds, or a share such as `"40%"` of this planner's time for everything.
        held: As for `solve`.

    Returns:
        A plan for these demands alone. It has an `upper_bound` only if everything fits.

    Raises:
        ValueError: If the scheme is too large: the centralized one may have up to 16 users.

    Examples:
        >>> import ccsim
        >>> plan = shared_demands(ccsim.schemes.centralized(4, 0), [1, 1, 1, 1], demands=[0] * 4)
        >>> plan.qoe, plan.duration
        (4, 1.0)
    """
    if isinstance(scheme, Situation):
        situation = scheme
        scheme, time_limit = situation._arguments(
            time_limit, capacities=capacities, demands=demands
        )
        capacities = situation.capacities
        held = situation._held_or(held)
        demands = situation.demands
    users = checks.instance("scheme", scheme, Scheme).users
    wanted = checked_demands(checks.per_user("demands", demands, users), users, limits.FILES)
    planner = _SharedDemands(scheme, capacities, wanted, held)
    return planner.plan(checked_time_limit(time_limit).seconds(planner.full.duration))


class _Pruned(NamedTuple):
    """A schedule without its needless codewords. `rows` has each layer's codewords as bits."""

    layers: list[Layer]
    rows: list[list[int]]
    duration: float
    served: BoolArray  # (users, descriptors): what the schedule itself gave


class _SharedDemands:
    def __init__(self, scheme: Scheme, capacities: object, demands: IntArray, held: object) -> None:
        self._scheme = scheme
        self._demands = demands
        # A row has a bit for each descriptor of each file that is wanted.
        self._files, self._slot_of = np.unique(demands, return_inverse=True)
        self._scheme._tables.require_one_antenna()
        _require_small(self._scheme, self._files)
        self._knapsack = checked_knapsack(_groups_for(scheme, demands), capacities, held=held)
        self._groups = self._knapsack.scheme
        self._held = None if held is None else self._groups.placement
        self._capacities: FloatArray = self._knapsack.capacities
        self.full = self._pruned(self._knapsack.table.reach)

    def plan(self, time_limit: float) -> Plan:
        fits = self.full.duration <= allowance(time_limit)
        best, allotted = (self.full, self.full.served) if fits else self._best_within(time_limit)
        most = int(self.full.served.sum())
        broadcast = Broadcast(
            self._scheme,
            Channel(self._capacities),
            one_after_another(best.layers[::-1], self._scheme.descriptors),
            demands=tuple(self._demands.tolist()),
            held=self._held,
            allotted=allotted,
        )
        return Plan(
            _broadcast=broadcast,
            _time_limit=time_limit,
            _made_by="planner shared-demands",
            _bound=most if allotted.sum() == most else None,
        )

    def _best_within(self, time_limit: float) -> tuple[_Pruned, BoolArray]:
        """Solve for a longer limit, such that what is left after pruning still fits."""
        low = time_limit
        high = self._knapsack.table.full_duration()
        fitting = [self._pruned(solve(self._groups, self._capacities, low).choices)]
        for _ in range(_BISECTIONS if len(self._files) < len(self._demands) else 0):
            middle = (low + high) / 2
            pruned = self._pruned(solve(self._groups, self._capacities, middle).choices)
            if pruned.duration <= allowance(time_limit):
                low = middle
                fitting.append(pruned)
            else:
                high = middle
        tried = ((pruned, self._allotted(pruned)) for pruned in fitting)
        return max(tried, key=lambda pair: (pair[1].sum(), -pair[0].duration))

    def _pruned(self, choices: IntArray) -> _Pruned:
        """From the slowest rate up, keep what is new. Who hears a rate hears all slower ones."""
        scheme = self._knapsack.scheme
        span = Span()
        layers = []
        rows = []
        served = np.zeros((scheme.users, scheme.descriptors), bool)
        for rate, codewords, _ in reversed(layers_by_rate(self._knapsack.table, choices)):
            assert isinstance(codewords, GroupCodewords)
            served[codewords.receivers(scheme)] = True
            bits = _distinct(*codewords.terms(scheme, self._slot_of), self._scheme._tables.width)
            as_rows = [as_row(bit for bit in row if bit >= 0) for row in bits.tolist()]
            kept = [index for index, row in enumerate(as_rows) if span.add(row)]
            if kept:
                slots, descriptors = np.divmod(bits[kept], scheme.descriptors)
                names = np.where(
                    slots < 0, -1, self._files[slots] * scheme.descriptors + descriptors
                )
                layers.append(Layer(rate, NamedCodewords(names)))
                rows.append([as_rows[index] for index in kept])
        duration = math.fsum(slot.seconds for slot in one_after_another(layers, scheme.descriptors))
        return _Pruned(layers, rows, duration, served)

    def _allotted(self, pruned: _Pruned) -> BoolArray:
        allotted = pruned.served.copy()
        count = self._scheme.descriptors
        are_cached = self._scheme._tables.are_cached(self._files)
        # A file that one user wants is only in codewords that serve that user.
        for user in np.flatnonzero(np.bincount(self._slot_of)[self._slot_of] > 1):
            stored = np.outer(are_cached, self._scheme.placement[:, user])
            own = self._slot_of[user]
            stored[own] = self._groups.placement[:, user]
            lacking = np.flatnonzero(~stored[own] & ~allotted[user]).tolist()
            unknown = int.from_bytes(np.packbits(~stored.ravel(), bitorder="little"), "little")
            span = Span()
            for layer, rows in zip(pruned.layers, pruned.rows, strict=True):
                for row in rows if lacking and layer.rate <= self._capacities[user] else ():
                    span.add(row & unknown)
            first = int(own) * count
            allotted[user, lacking] = [
                span.combination(1 << first + p) is not None for p in lacking
            ]
        return allotted


def _groups_for(scheme: Scheme, demands: IntArray) -> Scheme:
    """The scheme itself, unless some wanted files are not cached.

    Each descriptor of such a file is then a group of all who want it, since one codeword at the
    rate of the j-th strongest of them serves j.
    """
    if scheme._tables.cached_files is None:
        return scheme
    labels = scheme._tables.labels()
    is_cached = scheme._tables.are_cached(demands)
    slots = np.unique(demands[~is_cached], return_inverse=True)[1]
    descriptors = np.arange(scheme.descriptors)[:, None]
    labels[:, ~is_cached] = scheme.group_count + slots * scheme.descriptors + descriptors
    return scheme_from_labels(scheme.name, labels)


def _distinct(terms: IntArray, used: BoolArray, width: int) -> IntArray:
    """Each row's terms once, in rising order and then -1, as many columns as a packet has."""
    last = np.iinfo(np.int64).max
    rows = np.sort(np.where(used, terms.astype(np.int64), last), axis=1)
    rows[:, 1:][rows[:, 1:] == rows[:, :-1]] = last
    rows = np.pad(rows, ((0, 0), (0, width)), constant_values=last)[:, :width]
    return np.where(rows == last, -1, rows)


def _require_small(scheme: Scheme, files: IntArray) -> None:
    codewords = scheme.group_count + scheme.descriptors * int(
        (~scheme._tables.are_cached(files)).sum()
    )
    unknowns = scheme.descriptors * len(files)
    if not are_few_equations(codewords, unknowns, codewords * scheme._tables.width):
        raise ValueError(
            f"scheme must be smaller for shared demands, which solve at most "
            f"{limits.EQUATION_BITS:,} bits of equations with {limits.EQUATION_TERMS:,} terms. "
            f"It has {limits.count_text(codewords)} codewords: use schemes.grouped or schemes.yan"
        )
