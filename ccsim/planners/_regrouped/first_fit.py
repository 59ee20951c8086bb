"""The cover "first fit": users take turns to join groups. It suits any placement.

Python's integers serve as sets, of users or of descriptors.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ccsim._values import BoolArray, FloatArray, IntArray
from ccsim.schemes._tables import Tables


@dataclass(slots=True)
class _Group:
    """A group so far.

    Attributes:
        seconds: The time of its slowest member.
        storers: The users who store all its terms, and so may join it.
        common: The descriptors that all its members store, and so may be added.
    """

    number: int
    seconds: float
    size: int
    storers: int
    common: int


def first_fit(
    tables: Tables, wanted: BoolArray, seconds: FloatArray, favoured: BoolArray
) -> IntArray:
    """As `aligned`. The favoured terms go first, from the slowest user, and then the others."""
    counted = favoured.any(axis=0) | (not favoured.any())
    rarest_first = np.argsort(tables.placement[:, counted].sum(axis=1), kind="stable")
    cover = _Cover(tables.placement[rarest_first], seconds)
    cover.add(favoured[rarest_first], np.argsort(-seconds, kind="stable"))
    cover.add((wanted & ~favoured)[rarest_first], np.argsort(seconds, kind="stable"))
    return cover.labels[np.argsort(rarest_first)]


class _Cover:
    def __init__(self, placement: BoolArray, seconds: FloatArray) -> None:
        self.labels = np.full(placement.shape, -1, np.int64)
        self._seconds = seconds.tolist()
        self._stored_by = _sets(placement.T)
        self._storers_of = _sets(placement)
        self._open: list[_Group] = []
        self._group_count = 0

    def add(self, terms: BoolArray, turns: IntArray) -> None:
        """Put these terms into groups, one user after another."""
        waiting = _sets(terms.T)
        users = [user for user in turns.tolist() if waiting[user]]
        for turn, user in enumerate(users):
            mine = waiting[user]
            later = [(1 << k, waiting[k] & self._stored_by[user], k) for k in users[turn + 1 :]]
            for group in self._open_to(user):
                if candidates := mine & group.common:
                    descriptor = self._most_useful(candidates, group, later)
                    self._join(group, user, descriptor)
                    mine ^= 1 << descriptor
                    if not mine:
                        break
            for descriptor in _elements(mine):
                self._join(self._new_group(), user, descriptor)
            self._open = [group for group in self._open if group.storers and group.common]

    def _open_to(self, user: int) -> list[_Group]:
        """The slowest first, then the largest, and then the oldest."""
        found = [group for group in self._open if group.storers >> user & 1]
        return sorted(found, key=lambda group: (-group.seconds, -group.size))

    def _most_useful(
        self, candidates: int, group: _Group, later: list[tuple[int, int, int]]
    ) -> int:
        """The descriptor that leaves the group open to the next users who could join it.

        Args:
            later: For each such user: its bit, what it could add after this turn, and its number.
        """
        for bit, could_add, user in later:
            if group.storers & bit and could_add & group.common:
                candidates = candidates & self._stored_by[user] or candidates
        return next(_elements(candidates))

    def _new_group(self) -> _Group:
        everything = -1
        self._open.append(_Group(self._group_count, 0, 0, everything, everything))
        self._group_count += 1
        return self._open[-1]

    def _join(self, group: _Group, user: int, descriptor: int) -> None:
        self.labels[descriptor, user] = group.number
        group.seconds = max(group.seconds, self._seconds[user])
        group.size += 1
        group.storers &= self._storers_of[descriptor]
        group.common &= self._stored_by[user]


def _sets(table: BoolArray) -> list[int]:
    """For each row, the set of its true columns."""
    rows = np.packbits(table, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def _elements(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest
