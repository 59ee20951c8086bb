"""What a solver decides."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from ccsim._files import PathLike
from ccsim._solvers.knapsack import Answer, RateKnapsack
from ccsim._solvers.most_descriptors import most_descriptors
from ccsim._solvers.objectives import Utility, WorstUser
from ccsim._solvers.rate_times import RateTimes
from ccsim._solvers.solvers import SOLVERS
from ccsim._text import counted
from ccsim._values import IntArray, comparable, frozen
from ccsim.channels._channel import Channel
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._plan import Plan
from ccsim.planners._slots import (
    AddressedCodewords,
    Codewords,
    GroupCodewords,
    Layer,
    Slot,
    one_after_another,
)
from ccsim.schemes._scheme import Scheme


class Schedule(Plan):
    """The plan that `solve` makes: how many members each group's codeword serves.

    Its codewords go out one after another, fastest rate first. It has all that a `Plan` has.

    Raises:
        ValueError: If you call the class yourself. Use `solve` instead.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> schedule = ccsim.solve(scheme, [1, 0.25], time_limit=1)
        >>> schedule.qoe_per_user, schedule.duration
        ((1, 0), 0.5)
    """

    _maker = "ccsim.solve or Schedule.load"

    def __init__(
        self, *, _scheme: Scheme, _knapsack: RateKnapsack, _solver: str, _answer: Answer
    ) -> None:
        choices = frozen(np.asarray(_answer.choices, np.int64))
        broadcast = Broadcast(
            _scheme,
            Channel(_knapsack.capacities),
            partial(slots_by_rate, _knapsack.table, choices),
            held=_knapsack.aim.held(_scheme),
        )
        super().__init__(
            _broadcast=broadcast,
            _time_limit=_knapsack.time_limit,
            _made_by=f"solver {_solver}",
            _objective=_knapsack.objective,
        )
        self._knapsack = _knapsack
        self._solver = _solver
        self._choices = choices
        self._found_bound = _answer.bound
        self._per_user = _answer.per_user or tuple(_knapsack.table.per_user(choices).tolist())
        self._duration = _answer.duration or _knapsack.table.duration(choices)

    @property
    def choices(self) -> IntArray:
        """A read-only j for each group: its codeword serves its j strongest members in need."""
        return self._choices

    @property
    def qoe_per_user(self) -> tuple[int, ...]:
        """The descriptors allotted to each user."""
        return self._per_user

    @property
    def duration(self) -> float:
        """Seconds to send all codewords."""
        return self._duration

    @property
    def solver(self) -> str:
        """The solver's name; `"custom"` for a function."""
        return self._solver

    @property
    def upper_bound(self) -> float:
        """No schedule has a higher objective.

        For a heuristic or a loaded schedule, reading this solves the problem.
        """
        return self._as_upper_bound(self._solvers_bound)

    def save(self, path: PathLike) -> None:
        """Write the schedule and its scheme as versioned JSON.

        Args:
            path: The file to write. It appears only once it is complete.

        Raises:
            ValueError: If the file cannot be written.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> ccsim.solve(scheme, [1, 0.25], time_limit=1).save("schedule.json")
            >>> Schedule.load("schedule.json").scheme == scheme
            True
        """
        from ccsim.planners._time_sharing import schedule_file

        answer = Answer(self._choices, self._found_bound)
        schedule_file.save(path, self.scheme, self._knapsack, self._solver, answer)

    @classmethod
    def load(cls, path: PathLike) -> Schedule:
        """Read a file that `save` wrote. Nothing in it is taken on trust.

        The scheme and the choices are checked again, and the bound is found again.

        Args:
            path: The JSON file.

        Returns:
            The schedule, with its scheme.

        Raises:
            ValueError: If the file cannot be read, has an unknown version, or does not hold a valid
                schedule.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> ccsim.solve(scheme, [1, 0.25], time_limit=1).save("schedule.json")
            >>> Schedule.load("schedule.json").qoe_per_user
            (1, 0)
        """
        from ccsim.planners._time_sharing import schedule_file

        scheme, knapsack, solver, answer = schedule_file.load(path)
        return cls(_scheme=scheme, _knapsack=knapsack, _solver=solver, _answer=answer)

    @cached_property
    def _solvers_bound(self) -> float:
        """The bound found in this process, or else found again."""
        knapsack = self._knapsack
        solver = SOLVERS.get(self._solver)
        bound = self._found_bound
        if bound is None and solver:
            exact = solver if solver.is_exact else SOLVERS["optimal"]
            with suppress(ImportError, ValueError):  # The solver may not run on this machine.
                bound = exact.run(knapsack).bound
        if bound is None:
            most = int(most_descriptors(knapsack).sum())
            bound = knapsack.objective.loose_bound(knapsack.table.most_per_user, most)
        return bound

    @property
    def _codeword_count(self) -> int:
        """Without listing the slots, which a study that only plans never needs."""
        return int(np.count_nonzero(self._choices))

    def _on_the_worst_user(self) -> str:
        """Why max-min's objective is zero, if users out of reach are the reason."""
        if not isinstance(self._knapsack.objective, WorstUser):
            return ""
        lacks = self._knapsack.scheme._tables.missing > 0
        reached = lacks & (self._knapsack.capacities > 0)
        if not 0 < reached.sum() < lacks.sum():
            return ""
        least = counted(int(np.array(self._per_user)[reached].min()), "descriptor")
        return (
            f"max-min cannot serve user {np.argmax(lacks & ~reached)}, whose capacity is zero, so "
            f"its objective is 0. The worst user that it can serve gets {least}"
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schedule)
            and self._problem() == other._problem()
            and np.array_equal(self.choices, other.choices)
        )

    def __hash__(self) -> int:
        return hash(self._problem())

    def _problem(self) -> Hashable:
        knapsack = self._knapsack
        given = knapsack.capacities, knapsack.time_limit, knapsack.weights, knapsack.floors
        table = knapsack.objective.table if isinstance(knapsack.objective, Utility) else None
        held = self._broadcast.follows_a_round
        return self.scheme, comparable((*given, table, knapsack.scheme.placement if held else None))

    def __repr__(self) -> str:
        times = f"duration={self.duration:.6g}, time_limit={self.time_limit:.6g}"
        return f"Schedule({self.solver}: qoe={self.qoe}, {times})"


def slots_by_rate(table: RateTimes, choices: IntArray) -> tuple[Slot, ...]:
    return one_after_another(layers_by_rate(table, choices), table.scheme.descriptors)


def addressed_layers(table: RateTimes, choices: IntArray) -> list[Layer]:
    """For groups that users do not know."""

    def addressed(codewords: GroupCodewords) -> AddressedCodewords:
        wanted = table.scheme._tables.wanted[codewords.groups]
        return AddressedCodewords.of(codewords.users_by_row(table.scheme), wanted)

    return layers_by_rate(table, choices, addressed)


def layers_by_rate(
    table: RateTimes,
    choices: IntArray,
    written: Callable[[GroupCodewords], Codewords] = lambda codewords: codewords,
) -> list[Layer]:
    """A layer for each rate in use, from the fastest, with its groups in rising order."""
    sent = np.flatnonzero(choices)
    ranked = table.capacities[table.order].tolist()
    level_of = {rate: level for level, rate in enumerate(dict.fromkeys(ranked))}
    levels = np.array([level_of[rate] for rate in ranked], np.int16)[table.weakest(choices)[sent]]
    groups = sent[np.argsort(levels, kind="stable")]
    codewords = written(GroupCodewords(groups, table.served(choices).take(groups, axis=0)))
    layers = []
    start = 0
    for rate, count in zip(level_of, np.bincount(levels).tolist(), strict=False):
        if count:
            layers.append(Layer(rate, codewords[start : start + count]))
        start += count
    return layers
