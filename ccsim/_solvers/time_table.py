"""What each choice of each group takes and gives: the table that every solver works on."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ccsim._values import BoolArray, FloatArray, IntArray, Value

_BLOCK_CELLS = 65_536


def column_counts(table: BoolArray) -> IntArray:
    """Adding in 16 bits is several times as fast as in numpy's default 64."""
    return np.array(table.sum(axis=0, dtype=np.int16), np.intp)


class TimeTable(Value, ABC):
    """For each group and each choice j from 0 to `width`: the seconds, and who is served.

    Each step from j - 1 to j gives one user one more descriptor, and never takes less time. Arrays
    have a row for each j and a column for each group, so that work across groups runs on
    contiguous memory. A user is known by its *rank*, which is its place in `order`.
    """

    users: int
    group_count: int
    width: int

    @property
    @abstractmethod
    def order(self) -> IntArray:
        """The user at each rank."""

    @property
    @abstractmethod
    def ranks(self) -> IntArray:
        """The rank that the step to j serves; K where there is no such step, and K + 1 at j = 0."""

    @property
    @abstractmethod
    def seconds(self) -> FloatArray:
        """The times that choices take. That of an impossible one is infinite."""

    @property
    @abstractmethod
    def cells(self) -> IntArray:
        """Which of `seconds` each choice takes."""

    @property
    @abstractmethod
    def reach(self) -> IntArray:
        """The largest possible choice of each group."""

    @property
    @abstractmethod
    def seconds_each(self) -> FloatArray:
        """For each rank: choices that give it n descriptors take at least n times this."""

    @abstractmethod
    def in_rank_order(self, groups: IntArray) -> IntArray:
        """The groups in the order that breaks ties."""

    @abstractmethod
    def time_of(self, counts: IntArray) -> float:
        """The sum of `seconds`, each taken so many times."""

    @cached_property
    def sizes(self) -> IntArray:
        """The number of steps in each group, possible or not."""
        return column_counts(self.ranks[1:] < self.users)

    @cached_property
    def most_per_user(self) -> IntArray:
        """The descriptors that `reach` gives each user."""
        return self.per_user(self.reach)

    def blocks(self) -> Iterator[slice]:
        """Runs of groups whose tables fit the processor's cache."""
        step = max(_BLOCK_CELLS // self.width, 1)
        return (slice(start, start + step) for start in range(0, self.group_count, step))

    def times(self, groups: slice | IntArray = slice(None)) -> FloatArray:
        """The seconds of each choice of these groups."""
        cells = self.cells[:, groups] if isinstance(groups, slice) else self.cells.take(groups, 1)
        return self.seconds.take(cells)

    def at_ranks(self, per_user: FloatArray | IntArray) -> FloatArray:
        """For each choice, the sum of `per_user` over its steps."""
        return np.cumsum(np.append(per_user[self.order], [0.0, 0.0])[self.ranks], axis=0)

    def chosen_cells(self, choices: IntArray) -> IntArray:
        return self.cells.take(choices * np.intp(len(choices)) + self._columns)

    def tally(self, cells: IntArray) -> IntArray:
        """How often each of `seconds` is taken."""
        return np.bincount(cells, minlength=len(self.seconds))

    def duration(self, choices: IntArray) -> float:
        return self.time_of(self.tally(self.chosen_cells(choices)))

    def full_duration(self) -> float:
        return self.duration(self.reach)

    def per_user(self, choices: IntArray) -> IntArray:
        """The number of descriptors that each user is allotted."""
        by_rank = np.zeros(self.users + 2, np.intp)
        for j in range(1, int(choices.max(initial=0)) + 1):
            by_rank += np.bincount(self.ranks[j][choices >= j], minlength=len(by_rank))
        return by_rank[np.argsort(self.order)]

    @cached_property
    def _columns(self) -> IntArray:
        return np.arange(self.group_count)


class ListedTimes(TimeTable):
    """Any times, as nested rates and beams give them. A user's rank is its own number.

    Args:
        times: The seconds of each choice. They rise from zero, and may become infinite.
        served: For each choice from 1 up, the user whom its step serves.
    """

    def __init__(self, users: int, times: FloatArray, served: IntArray) -> None:
        self.users = users
        self.width, self.group_count = served.shape
        self._times = times
        self._served = served

    @property
    def order(self) -> IntArray:
        return np.arange(self.users)

    @cached_property
    def ranks(self) -> IntArray:
        ranks = np.full(self._times.shape, self.users + 1, np.int16)
        ranks[1:] = np.where(self._times[1:] < np.inf, self._served, self.users)
        return ranks

    @cached_property
    def seconds(self) -> FloatArray:
        return self._times.ravel()

    @cached_property
    def cells(self) -> IntArray:
        return np.arange(self._times.size).reshape(self._times.shape)

    @cached_property
    def reach(self) -> IntArray:
        return column_counts(self._times[1:] < np.inf)

    @cached_property
    def seconds_each(self) -> FloatArray:
        j, groups = (self.ranks < self.users).nonzero()
        ranks = self.ranks[j, groups]
        members = groups * self.users + ranks
        order = np.argsort(members, kind="stable")
        nth = np.arange(1, len(order) + 1) - np.searchsorted(members[order], members[order])
        least = np.full(self.users, np.inf)
        np.minimum.at(least, ranks[order], self._times[j, groups][order] / nth)
        return least

    def in_rank_order(self, groups: IntArray) -> IntArray:
        return np.sort(groups)

    def duration(self, choices: IntArray) -> float:
        return math.fsum(self.seconds.take(self.chosen_cells(choices)).tolist())

    def time_of(self, counts: IntArray) -> float:
        return math.fsum(self.seconds[counts > 0].tolist())
