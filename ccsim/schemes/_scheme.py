"""The one kind of value that every scheme is."""

from __future__ import annotations

import hashlib
import operator
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ccsim._checks import shown
from ccsim._values import BoolArray, ByteArray, IntArray, Value
from ccsim.schemes._tables import checked_tables, tables_from_labels

Group = tuple[tuple[int, int], ...]


class Scheme(Value):
    """Who stores each descriptor, and which missing descriptors may share a codeword.

    Args:
        placement: A boolean array with a row per descriptor and a column per user: true where
            the user stores that descriptor of every file.
        groups: Lists of (user, descriptor) terms. Each member must store the other terms of its
            group, and each missing (user, descriptor) must be in exactly one group.

    Attributes:
        users: The number of users, K.
        descriptors: The number of descriptors in a file, P.
        group_count: The number of groups, G.

    Examples:
        >>> Scheme([[True, False], [False, True]], [[(0, 1), (1, 0)]])
        Scheme(custom: users=2, descriptors=2, groups=1)
    """

    users: int
    descriptors: int
    group_count: int
    _name: str
    _placement: BoolArray
    # Both (groups, largest size): terms in order of user, then -1 for padding.
    _members: IntArray
    _wanted: IntArray

    def __init__(self, placement: ArrayLike, groups: Iterable[Iterable[tuple[int, int]]]) -> None:
        self._fill("custom", *checked_tables(placement, groups))

    @classmethod
    def _from_labels(cls, name: str, labels: IntArray) -> Self:
        """From a valid (P, K) array of group labels, with -1 where the user stores the row."""
        scheme = cls.__new__(cls)
        scheme._fill(name, labels < 0, *tables_from_labels(labels))
        return scheme

    def _fill(self, name: str, placement: BoolArray, members: IntArray, wanted: IntArray) -> None:
        self._set(users=placement.shape[1], descriptors=len(placement), group_count=len(members))
        self._set(_name=name, _placement=placement, _members=members, _wanted=wanted)

    @property
    def placement(self) -> BoolArray:
        """A read-only (descriptors, users) array: true where the user stores the descriptor."""
        return self._placement

    @property
    def groups(self) -> Sequence[Group]:
        """For each group, its (user, descriptor) terms in order of user."""
        return _Groups(self._members, self._wanted)

    @property
    def _width(self) -> int:
        """The size of the largest group, and at least one."""
        return int(self._members.shape[1])

    @cached_property
    def _member_bits(self) -> ByteArray:
        """For each group, a bit for each place that holds a member."""
        return np.packbits(self._members >= 0, axis=1)

    @cached_property
    def _missing(self) -> IntArray:
        """How many descriptors of a file each user lacks."""
        counts: IntArray = self.descriptors - self.placement.sum(axis=0)
        return counts

    def _labels(self) -> IntArray:
        """The inverse of `_from_labels`."""
        labels = np.full((self.descriptors, self.users), -1, np.int32)
        real = self._members >= 0
        labels[self._wanted[real], self._members[real]] = real.nonzero()[0]
        return labels

    @cached_property
    def _digest(self) -> bytes:
        digest = hashlib.sha256(f"{self.users} {self.descriptors} {self.group_count}".encode())
        digest.update(np.ascontiguousarray(self._members, "<i2").data)
        digest.update(np.ascontiguousarray(self._wanted, "<i4").data)
        return digest.digest()

    def _counts(self) -> tuple[int, int, int]:
        return self.users, self.descriptors, self.group_count

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scheme) and (
            self is other or (self._counts() == other._counts() and self._digest == other._digest)
        )

    def __hash__(self) -> int:
        return hash(self._counts())

    def __repr__(self) -> str:
        users, descriptors, groups = map(shown, self._counts())
        return f"Scheme({self._name}: users={users}, descriptors={descriptors}, groups={groups})"


class _Groups(Sequence[Group]):
    def __init__(self, members: IntArray, wanted: IntArray) -> None:
        self._members, self._wanted = members, wanted

    def __len__(self) -> int:
        return len(self._members)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return tuple(self[g] for g in range(len(self))[index])
        g = operator.index(index)
        terms = zip(self._members[g].tolist(), self._wanted[g].tolist(), strict=True)
        return tuple(term for term in terms if term[0] >= 0)

    def __repr__(self) -> str:
        return f"<{len(self):,} groups of (user, descriptor) terms>"
