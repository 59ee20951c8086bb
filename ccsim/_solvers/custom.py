"""Solvers that users write: what they are given, and the check on what they answer."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ccsim._checks import shown
from ccsim._solvers.knapsack import Answer, RateKnapsack
from ccsim._values import FloatArray, IntArray, Value, frozen


class Problem(Value):
    """What a custom solver is given. It answers with a choice j for each group.

    `times` and `members` are read-only 2-D arrays if all groups have one size, and otherwise
    tuples of rows.

    Raises:
        ValueError: If you call the class yourself. Use `solve` with a function as its `solver`
            instead.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> def serve_one_in_each_group(problem):
        ...     return [1] * len(problem.times)
        >>> ccsim.solve(scheme, [2, 1], solver=serve_one_in_each_group).qoe_per_user
        (1, 0)
    """

    def __init__(self, _knapsack: RateKnapsack, /) -> None:
        self._knapsack = _knapsack

    @property
    def time_limit(self) -> float:
        """Seconds."""
        return self._knapsack.time_limit

    @property
    def weights(self) -> FloatArray:
        """Each user's weight; ones by default."""
        return self._knapsack.weights

    @property
    def floors(self) -> IntArray:
        """The least descriptors that each user must get; zeros by default."""
        return self._knapsack.floors

    @cached_property
    def times(self) -> Sequence[FloatArray]:
        """`times[g][j]` seconds serve the j strongest members of group g; infinite if never."""
        return self._rows(self._knapsack.table.times(), extra=1)

    @cached_property
    def members(self) -> Sequence[IntArray]:
        """`members[g]` are the users of group g, strongest first."""
        return self._rows(
            np.append(self._knapsack.table.order, -1)[self._knapsack.table.ranks[1:]], extra=0
        )

    def _rows(self, table: Any, extra: int) -> Sequence[Any]:
        rows: Sequence[Any] = frozen(table.T.copy())
        sizes = self._knapsack.table.sizes + extra
        if (sizes == len(table)).all():
            return rows
        return tuple(row[:size] for row, size in zip(rows, sizes, strict=True))

    def __repr__(self) -> str:
        return f"Problem({self._knapsack.table.group_count} groups, time_limit={self.time_limit})"


def ask(function: Callable[[Problem], object], knapsack: RateKnapsack) -> Answer:
    return Answer(checked_choices(knapsack, function(Problem(knapsack)), "the solver's choices"))


def checked_choices(knapsack: RateKnapsack, answer: Any, name: str) -> IntArray:
    """`answer` as an array, once it is shown to be a schedule that fits and meets the floors."""
    groups = knapsack.table.group_count
    try:
        array = np.asarray(answer)
    except ValueError:
        array = np.empty(())
    if array.shape != (groups,) or array.dtype.kind not in "iuf":
        found = (
            f"{len(array)} values" if array.ndim == 1 and len(array) != groups else shown(answer)
        )
        raise ValueError(f"{name} must be {groups} whole numbers, one per group, not {found}")
    valid = (array >= 0) & (array <= knapsack.table.sizes) & (array == np.floor(array))
    if not valid.all():
        g = np.argmin(valid)
        rule = f"a whole number between 0 and its size, {knapsack.table.sizes[g]}"
        raise ValueError(f"{name}: the choice for group {g} must be {rule}, not {shown(array[g])}")
    choices = array.astype(np.intp)
    if (choices > knapsack.table.reach).any():
        g = np.argmax(choices > knapsack.table.reach)
        raise ValueError(f"{name}: the choice {choices[g]} for group {g} serves a zero capacity")
    if not knapsack.fits(choices):
        raise ValueError(
            f"{name} must fit time_limit={knapsack.time_limit:.13g}, "
            f"but take {knapsack.table.duration(choices):.13g} s"
        )
    served = knapsack.table.per_user(choices)
    if (served < knapsack.floors).any():
        k = np.argmax(served < knapsack.floors)
        raise ValueError(f"{name} must meet floors[{k}]={knapsack.floors[k]}, not give {served[k]}")
    return choices
