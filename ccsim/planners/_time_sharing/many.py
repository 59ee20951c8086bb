"""Solving for many draws of the channel at once."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._bit_rates import warn_if_marked
from ccsim._solvers.across_draws.draws import Draws
from ccsim._solvers.across_draws.rules import RULES
from ccsim._solvers.solvers import SolverChoice, find_solver
from ccsim._text import counted
from ccsim._time_limit import TOLERANCE, TimeLimit, checked_time_limit
from ccsim._values import FloatArray, IntArray, MadeByCcsim, Value
from ccsim.channels._trace import Trace
from ccsim.planners._slots import GroupCodewords, Layer, Slot, one_after_another
from ccsim.planners._time_sharing.schedule import Schedule
from ccsim.planners._time_sharing.solve import solved
from ccsim.schemes._scheme import Scheme

_MOST_TERMS, _FEWEST_DRAWS = 12_000, 8  # Past these, one draw at a time is quicker.
_BLOCK_TERMS = 100_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Schedules(Value, metaclass=MadeByCcsim):
    """What `solve_many` found, as read-only arrays. `schedules[n]` is draw n's `Schedule`.

    Attributes:
        qoe: The descriptors allotted to all users together, in each draw.
        qoe_per_user: A row for each draw, and a column for each user.
        duration: The seconds that each schedule takes.
        time_limit: Each draw's limit, in seconds.

    Raises:
        ValueError: If you call the class yourself. Use `solve_many` instead.

    Examples:
        >>> import ccsim
        >>> many = solve_many(ccsim.schemes.centralized(2, 1), [[1, 1], [1, 0.25]], time_limit=1)
        >>> len(many), many[1].qoe_per_user
        (2, (1, 0))
    """

    qoe: IntArray
    qoe_per_user: IntArray
    duration: FloatArray
    time_limit: FloatArray
    _scheme: Scheme
    _capacities: FloatArray
    _solver: SolverChoice
    # A function may not answer twice alike, so its choices are kept. Others are found again.
    _choices: IntArray | None

    _maker = "ccsim.solve_many"

    def __len__(self) -> int:
        return len(self.qoe)

    def __getitem__(self, draw: int) -> Schedule:
        draw = range(len(self))[operator.index(draw)]
        problem = self._scheme, self._capacities[draw], float(self.time_limit[draw])
        kept = None if self._choices is None else self._choices[draw]
        return solved(*problem, self._solver if kept is None else lambda _: kept, {})

    def __iter__(self) -> Iterator[Schedule]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        return f"Schedules({counted(len(self), 'draw')}, mean qoe={self.qoe.mean():.6g})"


def solve_many(
    scheme: Scheme,
    capacities: ArrayLike,
    time_limit: float | str | ArrayLike = math.inf,
    solver: SolverChoice = "optimal",
) -> Schedules:
    """What `solve` gives for each of many draws, ties included, but much faster on small schemes.

    `"optimal"` and the three heuristics work on all draws together. It takes them in blocks, so it
    needs little more memory than its arguments and its answer.

    Args:
        scheme: Any scheme.
        capacities: A row for each draw, with each user's files per second.
        time_limit: Seconds, for all draws or for each; or a share such as `"40%"` of each draw's
            time for full delivery.
        solver: As for `solve`.

    Returns:
        The QoE and the duration of each draw, and any draw's `Schedule` on request.

    Raises:
        ValueError: If an argument is not valid, or the scheme is too large for the solver.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> solve_many(scheme, [[1, 1], [1, 0.25], [0, 0]], time_limit=1).qoe.tolist()
        [2, 1, 0]
    """
    checks.instance("scheme", scheme, Scheme)._tables.require_plain_delivery()
    scheme._tables.require_listable()
    find_solver(solver)
    rates = checked_capacities(capacities, scheme.users)
    values, is_share = _checked_limits(time_limit, len(rates))
    size = len(rates) * (8 * scheme.users + 24 + 2 * scheme.group_count * callable(solver))
    limits.require_memory(size, f"the answer for {len(rates):,} draws", "give fewer")
    per_user, (duration, seconds) = np.empty(rates.shape, np.int64), np.empty((2, len(rates)))
    choices = np.empty((len(rates), scheme.group_count), np.int16) if callable(solver) else None
    step = block_size(scheme, solver, len(rates))
    for first in range(0, len(rates), step or 1):
        rows = slice(first, first + (step or 1))
        if step:
            block = solved_block(scheme, rates[rows], values[rows], is_share, str(solver))
            per_user[rows], duration[rows], seconds[rows] = block[:3]
            continue
        one = solved(scheme, rates[first], TimeLimit(float(values[first]), is_share), solver, {})
        per_user[rows] = one.qoe_per_user
        duration[rows] = one.duration
        seconds[rows] = one.time_limit
        if choices is not None:
            choices[rows] = one.choices
    return Schedules(
        qoe=per_user.sum(axis=1),
        qoe_per_user=per_user,
        duration=duration,
        time_limit=seconds,
        _scheme=scheme,
        _capacities=rates,
        _solver="" if callable(solver) else solver,
        _choices=choices,
    )


class Block(NamedTuple):
    """A row for each draw. The choices are in the order of `draws`."""

    per_user: IntArray
    duration: FloatArray
    time_limit: FloatArray
    choices: IntArray
    draws: Draws


def block_size(scheme: Scheme, solver: object, draws: int) -> int:
    """How many draws to solve together; zero if one at a time is quicker."""
    terms = scheme.group_count * scheme._tables.width
    has_rule = isinstance(solver, str) and solver in RULES
    is_quick = has_rule and 0 < terms <= _MOST_TERMS and draws >= _FEWEST_DRAWS
    return max(_BLOCK_TERMS // (terms + scheme.users), 1) if is_quick else 0


def solved_block(
    scheme: Scheme, rates: FloatArray, values: FloatArray, is_share: bool, solver: str
) -> Block:
    draws = Draws(scheme, rates)
    seconds = values * draws.full_durations() if is_share else values
    with np.errstate(over="ignore"):
        choices, is_unsure = RULES[solver](draws, seconds * (1 + TOLERANCE))
    for row in np.flatnonzero(is_unsure).tolist():
        one = solved(scheme, rates[row], float(seconds[row]), solver, {})
        choices[row] = one.choices[one._knapsack.table.in_rank_order(np.arange(scheme.group_count))]
    return Block(draws.per_user(choices), draws.durations(choices), seconds, choices, draws)


def slots_of_each(block: Block) -> list[tuple[Slot, ...]]:
    """Those of each draw's `Schedule`."""
    found = []
    for groups, served, rates in zip(*block.draws.codewords(block.choices), strict=True):
        layers = []
        start = 0
        for rate, alike in itertools.groupby(filter(None, rates.tolist())):
            run = slice(start, start := start + len(list(alike)))
            layers.append(Layer(rate, GroupCodewords(groups[run], served[run])))
        found.append(one_after_another(layers, block.draws.scheme.descriptors))
    return found


def checked_capacities(capacities: Any, users: int) -> FloatArray:
    checks.require_room("capacities", capacities)
    try:
        rates = np.asarray(capacities)
    except ValueError:
        rates = np.empty(())
    if rates.ndim != 2 or rates.shape[1] != users or not len(rates):
        rule = f"a row for each of one or more draws, and {counted(users, 'column')}"
        found = f"the shape {rates.shape}" if rates.ndim else checks.shown(capacities)
        advice = ": give its rates" if isinstance(capacities, Trace) else ""
        raise ValueError(f"capacities must have {rule}, not {found}{advice}")
    if rates.dtype.kind not in "iuf":
        rates = checks.reals("capacities", capacities, -math.inf, math.inf)
    rates = rates.astype(float, order="C")
    is_valid = (rates == 0) | ((rates >= 1 / limits.MAGNITUDE) & (rates <= limits.MAGNITUDE))
    for row in np.flatnonzero(~is_valid.all(axis=1))[:1]:
        checks.rates(f"capacities[{row}]", rates[row])
    warn_if_marked("capacities", capacities, stacklevel=4)
    return rates


def _checked_limits(time_limit: Any, draws: int) -> tuple[FloatArray, bool]:
    if isinstance(time_limit, str) or not np.iterable(time_limit):
        limit = checked_time_limit(time_limit)
        return np.broadcast_to(limit.value, draws), limit.is_share
    if isinstance(time_limit, list | tuple) and any(isinstance(each, str) for each in time_limit):
        raise ValueError(
            f"time_limit must be one share for all draws, not {checks.shown(time_limit)}"
        )
    seconds = checks.reals("time_limit", time_limit, 0, math.inf)
    if seconds.shape != (draws,):
        rule = f"one number, a share, or a number for each of {counted(draws, 'draw')}"
        raise ValueError(f"time_limit must be {rule}, not have the shape {seconds.shape}")
    return seconds, False
