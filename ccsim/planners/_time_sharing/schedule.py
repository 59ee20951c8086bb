"""What a solver decides."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ccsim._files import PathLike
from ccsim._notebook import html_of
from ccsim._solvers.objectives import Utility
from ccsim._time_limit import TOLERANCE
from ccsim._values import IntArray, comparable
from ccsim.planners._time_sharing.solution import Solution
from ccsim.schemes._scheme import Scheme


class Schedule:
    """How many members each group's codeword serves. `solve` makes one.

    Raises:
        ValueError: If you call the class yourself. Use `solve` instead.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> schedule = ccsim.solve(scheme, [1, 0.25], time_limit=1)
        >>> schedule.qoe_per_user, schedule.duration
        ((1, 0), 0.5)
    """

    def __init__(self, _solution: Solution | None = None, /) -> None:
        if not isinstance(_solution, Solution):
            raise ValueError("make a Schedule with ccsim.solve or Schedule.load")
        self._solution = _solution

    @property
    def choices(self) -> IntArray:
        """A read-only j for each group: its codeword serves the j strongest members, if any."""
        return self._solution.choices

    @property
    def qoe(self) -> int:
        """The descriptors allotted to all users together. Cached ones do not count."""
        return sum(self.qoe_per_user)

    @property
    def qoe_per_user(self) -> tuple[int, ...]:
        """The descriptors allotted to each user."""
        return self._solution.per_user

    @property
    def duration(self) -> float:
        """Seconds to send all codewords."""
        return self._solution.duration

    @property
    def solver(self) -> str:
        """The solver's name; `"custom"` for a function."""
        return self._solution.solver

    @property
    def scheme(self) -> Scheme:
        """The scheme that was solved."""
        return self._solution.knapsack.scheme

    @property
    def capacities(self) -> tuple[float, ...]:
        """Each user's planned capacity, in files per second."""
        return tuple(self._solution.knapsack.capacities.tolist())

    @property
    def time_limit(self) -> float:
        """The limit on `duration`, in seconds."""
        return self._solution.knapsack.time_limit

    @property
    def objective(self) -> float:
        """The weighted sum of QoE or utility. For max-min, the worst user's QoE.

        That is zero if a user's capacity is, though max-min then does its best for the others.
        """
        return _plain(self._solution.worth)

    @property
    def upper_bound(self) -> float:
        """No schedule has a higher objective.

        For a heuristic or a loaded schedule, reading this solves the problem.
        """
        return _plain(self._solution.upper_bound)

    @property
    def proved_optimal(self) -> bool:
        """Whether `objective` reaches `upper_bound`."""
        return self.upper_bound <= self.objective + abs(self.objective) * TOLERANCE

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

        schedule_file.save(path, self._solution)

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

        return cls(schedule_file.load(path))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schedule)
            and self._problem() == other._problem()
            and np.array_equal(self.choices, other.choices)
        )

    def __hash__(self) -> int:
        return hash(self._problem())

    def _problem(self) -> Hashable:
        knapsack = self._solution.knapsack
        given = knapsack.capacities, knapsack.time_limit, knapsack.weights, knapsack.floors
        table = knapsack.objective.table if isinstance(knapsack.objective, Utility) else None
        return self.scheme, comparable((*given, table))

    def _repr_html_(self) -> str:
        return html_of("plan", self)

    def __repr__(self) -> str:
        times = f"duration={self.duration:.6g}, time_limit={self.time_limit:.6g}"
        return f"Schedule({self.solver}: qoe={self.qoe}, {times})"


def solution_of(schedule: Schedule) -> Solution:
    return schedule._solution


def _plain(number: float) -> float:
    """A whole number as an int, so that a count prints as one."""
    return int(number) if number % 1 == 0 and abs(number) < 2**53 else float(number)
