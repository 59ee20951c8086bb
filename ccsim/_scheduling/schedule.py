"""What a solver decides."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ccsim._files import PathLike
from ccsim._scheduling import fair, record
from ccsim._scheduling.exhaustive import exhaustive
from ccsim._scheduling.knapsack import TOLERANCE, Knapsack
from ccsim._values import IntArray, Value
from ccsim.schemes._scheme import Scheme


class Schedule(Value):
    """How many members each group's codeword serves. `solve` makes one.

    Attributes:
        choices: A read-only array with a j for each group: its codeword serves the j strongest
            members, and zero sends nothing.
        qoe: The descriptors allotted to all users together. Cached ones do not count.
        qoe_per_user: The descriptors allotted to each user.
        duration: Seconds to send all codewords.
        solver: The solver's name; `"custom"` for a callable.
    """

    choices: IntArray
    qoe: int
    qoe_per_user: tuple[int, ...]
    duration: float
    solver: str
    _knapsack: Knapsack
    _bound: float | None

    def __init__(self) -> None:
        raise ValueError("make a Schedule with ccsim.solve or Schedule.load")

    @classmethod
    def _of(
        cls, knapsack: Knapsack, choices: IntArray, solver: str, bound: float | None
    ) -> Schedule:
        schedule = cls.__new__(cls)
        per_user = tuple(knapsack.per_user(choices).tolist())
        schedule._set(choices=choices.astype(np.int64), duration=knapsack.duration(choices))
        schedule._set(qoe=sum(per_user), qoe_per_user=per_user, solver=solver)
        schedule._set(_knapsack=knapsack, _bound=bound)
        return schedule

    @property
    def scheme(self) -> Scheme:
        """The scheme that was solved."""
        return self._knapsack.scheme

    @property
    def capacities(self) -> tuple[float, ...]:
        """Each user's planned capacity, in files per second."""
        return tuple(self._knapsack.capacities.tolist())

    @property
    def time_limit(self) -> float:
        """The limit on `duration`, in seconds."""
        return self._knapsack.time_limit

    @property
    def objective(self) -> float:
        """The weighted sum of QoE. For max-min, the least QoE of a user who lacks anything."""
        if self.solver == "max-min":
            return fair.worst(self._knapsack, self.choices)
        return _plain(self._knapsack.gain(np.array(self.qoe_per_user)))

    @cached_property
    def upper_bound(self) -> float:
        """No schedule has a higher objective.

        For a heuristic or a loaded schedule, reading this solves the problem.
        """
        knapsack = self._knapsack
        if self._bound is not None:
            return _plain(max(self._bound, self.objective))
        if self.solver in ("optimal", "exhaustive", "max-min"):
            return _plain(max(_bound_found_again(knapsack, self.solver), self.objective))
        return _plain(fair.plain_bound(knapsack))

    @property
    def proved_optimal(self) -> bool:
        """Whether `objective` reaches `upper_bound`."""
        return self.upper_bound <= self.objective * (1 + TOLERANCE)

    def save(self, path: PathLike) -> None:
        """Write the schedule and its scheme as versioned JSON."""
        record.save(path, self._knapsack, self.choices, self.solver, self._bound)

    @classmethod
    def load(cls, path: PathLike) -> Schedule:
        """Read a file that `save` wrote. Nothing in it is taken on trust.

        The scheme and the choices are checked again, and the bound is found again.
        """
        knapsack, choices, solver, _ = record.load(path)
        return cls._of(knapsack, choices, solver, None)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schedule)
            and self._terms() == other._terms()
            and np.array_equal(self.choices, other.choices)
        )

    def __hash__(self) -> int:
        return hash(self._terms())

    def _terms(self) -> tuple[object, ...]:
        wishes = map(tuple, (self._knapsack.weights, self._knapsack.floors))
        return self.scheme, self.capacities, self.time_limit, *wishes

    def __repr__(self) -> str:
        times = f"duration={self.duration:.6g}, time_limit={self.time_limit:.6g}"
        return f"Schedule({self.solver}: qoe={self.qoe}, {times})"


def _bound_found_again(knapsack: Knapsack, solver: str) -> float:
    try:
        if solver == "exhaustive":
            best = exhaustive(knapsack)
            assert best is not None  # The loaded choices meet the floors.
            return knapsack.gain(knapsack.per_user(best))
        return (fair.max_min if solver == "max-min" else fair.weighted)(knapsack)[1]
    except (ImportError, ValueError):
        if solver == "max-min":
            return fair.worst(knapsack, knapsack.reach)
        return fair.plain_bound(knapsack)


def _plain(number: float) -> float:
    """A whole number as an int, so that a count prints as one."""
    return int(number) if number % 1 == 0 and number < 2**53 else number
