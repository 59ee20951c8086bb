"""Grouping the terms anew, and solving the paper's problem on those groups, in turns."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _size_limits as limits
from ccsim._solvers.arguments import checked_knapsack
from ccsim._solvers.floors import floors_not_found, is_about_floors, require_reachable_floors
from ccsim._solvers.knapsack import RateKnapsack
from ccsim._solvers.objectives import Utility
from ccsim._solvers.quick import quick_choices
from ccsim._solvers.rate_times import RateTimes
from ccsim._solvers.solvers import SOLVERS
from ccsim._values import BoolArray, FloatArray, IntArray
from ccsim.channels._channel import Channel
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._plan import Plan
from ccsim.planners._regrouped.align import aligned
from ccsim.planners._regrouped.bound import upper_bound
from ccsim.planners._regrouped.first_fit import first_fit
from ccsim.planners._situation import Situation
from ccsim.planners._slots import one_after_another
from ccsim.planners._time_sharing.schedule import addressed_layers
from ccsim.schemes._scheme import Scheme, scheme_from_tables
from ccsim.schemes._tables import Tables, tables_from_labels

Cover = Callable[[Tables, BoolArray, FloatArray, BoolArray], IntArray]

_ALIGN_ROUNDS = 3
_FIRST_FIT_ROUNDS = 8
_FIRST_FIT_WORK = 16_000_000  # in all rounds: the wanted terms times the users
_DESCRIPTORS_PER_USER = 100  # So many make a set as slow to work on as one more user does.
_MOST_SEARCHED_TERMS = 200
_BYTES_PER_CELL = 150


def regrouped(
    scheme: Scheme | Situation,
    capacities: Iterable[float] | None = None,
    time_limit: float | str = math.inf,
    *,
    weights: float | Iterable[float] | None = None,
    floors: int | Iterable[int] | None = None,
    utility: str | ArrayLike | None = None,
    held: ArrayLike | None = None,
) -> Plan:
    """Choose for this channel which users share a codeword, in place of the scheme's own groups.

    The caches stay as they are, and the plan is never worse than that of `solve`. It gains most
    with shared, grouped and decentralized caches, and in a repair round. Its packets tell only the
    users whom they serve what they want, so give a `User` of your own its `demand`.

    Args:
        scheme: Any scheme that `solve` takes; or a `Situation`, which has the other arguments too.
        capacities: Each user's capacity, in files per second. Zero is never served.
        time_limit: Seconds, or a share such as `"40%"` of the time that `solve` needs for all that
            is missing.
        weights: As for `solve`.
        floors: As for `solve`.
        utility: As for `solve`.
        held: As for `solve`.

    Returns:
        A plan for any demands. Its `upper_bound` holds for all XORs that their users can cancel at
        once, in any groups, if all demands differ.

    Raises:
        ValueError: If the scheme is too large, or no groups were found that meet the floors.

    Examples:
        >>> import ccsim
        >>> problem = ccsim.schemes.shared_caches([0, 0, 1, 1], t=1), [10, 1, 1, 10], 0.05
        >>> ccsim.solve(*problem).qoe_per_user, regrouped(*problem).qoe_per_user
        ((1, 0, 0, 0), (1, 0, 0, 1))
    """
    if isinstance(scheme, Situation):
        situation = scheme
        scheme, time_limit = situation._arguments(time_limit, capacities=capacities)
        capacities = situation.capacities
        held = situation._held_or(held)
    own = checked_knapsack(
        scheme, capacities, time_limit, weights=weights, floors=floors, utility=utility, held=held
    )
    size = _BYTES_PER_CELL * scheme.placement.size
    limits.require_memory(size, "regrouping this scheme", "use fewer users or descriptors")
    require_reachable_floors(own)
    wanted = ~own.scheme.placement & (own.capacities > 0)
    seconds = own.table.seconds[own.table.rank_of[:-1]]
    best = max(_rounds(scheme._tables, own, wanted, seconds), key=lambda each: each.merit)
    if not best.meets_floors:
        raise floors_not_found(own.time_limit, "by any of the groups that were tried")
    return Plan(
        _broadcast=Broadcast(
            scheme,
            Channel(own.capacities),
            one_after_another(
                addressed_layers(best.knapsack.table, best.choices), scheme.descriptors
            ),
            held=own.aim.held(scheme),
            allotted=best.served().T.copy(),
        ),
        _time_limit=own.time_limit,
        _made_by="planner regrouped",
        _objective=own.objective,
        _bound=upper_bound(scheme._tables, wanted, seconds, own.objective, own.time_limit),
    )


class _Solved(NamedTuple):
    """The best choices for one set of groups."""

    knapsack: RateKnapsack
    choices: IntArray
    meets_floors: bool

    @property
    def merit(self) -> tuple[bool, float, float]:
        duration = self.knapsack.table.duration(self.choices)
        return self.meets_floors, self.knapsack.worth(self.choices), -duration

    def served(self) -> BoolArray:
        """(descriptors, users)."""
        tables = self.knapsack.scheme._tables
        is_served = self.knapsack.table.served(self.choices)
        served = np.zeros(tables.placement.shape, bool)
        served[tables.wanted[is_served], tables.members[is_served]] = True
        return served


def _rounds(
    tables: Tables, own: RateKnapsack, wanted: BoolArray, seconds: FloatArray
) -> Iterator[_Solved]:
    """Each round favours the terms that the one before it served. A later one may be worse."""
    yield _solved(own)
    needs_search = own.floors.any() or isinstance(own.objective, Utility)
    is_exact = not needs_search or np.count_nonzero(wanted) <= _MOST_SEARCHED_TERMS
    for cover, rounds in _covers(tables, wanted):
        favoured = np.zeros_like(wanted)
        tried = set[bytes]()
        while len(tried) < rounds and (key := np.packbits(favoured).tobytes()) not in tried:
            tried.add(key)
            knapsack = _with_groups(own, cover(tables, wanted, seconds, favoured))
            solved = _solved(knapsack) if is_exact else _solved_quickly(knapsack)
            yield solved
            favoured = solved.served()


def _covers(tables: Tables, wanted: BoolArray) -> Iterator[tuple[Cover, int]]:
    """Those that apply, with the most rounds for each."""
    if terms := int(np.count_nonzero(wanted)):
        if len(tables.first_of_class) < tables.users:
            yield aligned, _ALIGN_ROUNDS
        work = terms * (tables.users + tables.descriptors // _DESCRIPTORS_PER_USER)
        yield first_fit, min(_FIRST_FIT_ROUNDS, _FIRST_FIT_WORK // work)


def _with_groups(own: RateKnapsack, labels: IntArray) -> RateKnapsack:
    groups = tables_from_labels(labels)
    scheme = scheme_from_tables(
        "regrouped", Tables(own.scheme.placement, groups.members, groups.wanted)
    )
    return replace(own, table=RateTimes(scheme, own.capacities))


def _solved_quickly(knapsack: RateKnapsack) -> _Solved:
    choices = quick_choices(knapsack)
    return _Solved(knapsack, choices, meets_floors=knapsack.fits(choices))


def _solved(knapsack: RateKnapsack) -> _Solved:
    """Groups that miss the floors still say which terms to favour next."""
    try:
        return _Solved(knapsack, SOLVERS["optimal"].run(knapsack).choices, meets_floors=True)
    except ValueError as error:
        if not is_about_floors(error):
            raise
    return _solved_quickly(knapsack)
