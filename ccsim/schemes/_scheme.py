"""The one kind of value that every scheme is."""

from __future__ import annotations

import hashlib
import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ccsim._checks import shown
from ccsim._values import BoolArray, ByteArray, IntArray, Value, frozen
from ccsim.schemes._cover import cover_labels
from ccsim.schemes._custom import checked_placement, checked_tables
from ccsim.schemes._tables import Tables, tables_from_labels

Group = tuple[tuple[int, int], ...]

_FEW_CELLS = 100_000
_MOST_CELLS_SHOWN = 1_000_000  # A larger array is not listed merely to show its corner.


class UserView(NamedTuple):
    """One user's part of a scheme.

    Attributes:
        stored: Whether it stores each descriptor.
        stored_indices: The descriptors that it stores.
        row_of: Each descriptor's place among the stored ones, or else among the missing ones.
        places: Its place in each group, or -1.
    """

    stored: BoolArray
    stored_indices: IntArray
    row_of: IntArray
    places: IntArray


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Scheme(Value):
    """Who stores each descriptor, and which missing descriptors may share a codeword.

    Args:
        placement: A boolean array with a row per descriptor and a column per user: true where
            the user stores that descriptor of every file.
        groups: Lists of (user, descriptor) terms. Each member must store the other terms of its
            group, and each missing (user, descriptor) must be in exactly one group. By default
            a greedy clique cover finds them, with no more groups than grouping by the set of users
            who store a descriptor. Past 500,000 missing terms it warns, and groups by those sets.

    Attributes:
        name: The construction, such as `"centralized"`; `"custom"` for one made from its tables.
        users: The number of users, K.
        descriptors: The number of descriptors in a file, P.
        group_count: The number of groups, G.
        placement: Read-only: true where a descriptor (row) is stored by a user (column).
        spatial_streams: How many members of a group may lack each term. Above 1, it needs antennas.

    Raises:
        ValueError: If the groups would not decode. The message names the terms.

    Examples:
        >>> Scheme([[True, False], [False, True]], [[(0, 1), (1, 0)]])
        Scheme(custom: users=2, descriptors=2, groups=1)
        >>> list(Scheme([[True, False], [False, True]]).groups)
        [((0, 1), (1, 0))]
    """

    name: str
    users: int
    descriptors: int
    group_count: int
    placement: BoolArray
    _members: IntArray  # This and the next are those of `Tables`.
    _wanted: IntArray
    _width: int  # the size of the largest group, and at least one
    spatial_streams: int = 1
    _cached_files: int | None = None  # Only so many files, from the first, are stored at all.

    def __init__(
        self, placement: ArrayLike, groups: Iterable[Iterable[tuple[int, int]]] | None = None
    ) -> None:
        if groups is None:
            tables = tables_from_labels(cover_labels(checked_placement(placement)))
        else:
            tables = checked_tables(placement, groups)
        vars(self).update(vars(scheme_from_tables("custom", tables)))

    @property
    def t(self) -> int | Fraction:
        """How many users store a descriptor, on average: K M / N."""
        missing = Fraction(sum(self._missing.tolist()), self.descriptors)
        return self.users - (int(missing) if missing.denominator == 1 else missing)

    @property
    def groups(self) -> Sequence[Group]:
        """For each group, its (user, descriptor) terms in order of user."""
        return _Groups(self._members, self._wanted)

    @cached_property
    def _missing(self) -> IntArray:
        """How many descriptors of a file each user lacks."""
        counts: IntArray = self.descriptors - self.placement.sum(axis=0)
        return counts

    @cached_property
    def _member_bits(self) -> ByteArray:
        """For each group, a bit for each place that holds a member."""
        return np.packbits(self._members >= 0, axis=1)

    @cached_property
    def _groups_of_users(self) -> list[list[int]]:
        """Each user's groups, as plain lists. It is for small schemes."""
        return [(self._members == user).nonzero()[0].tolist() for user in range(self.users)]

    @cached_property
    def _digest(self) -> bytes:
        """Stored packets carry this, so what goes into it must never change."""
        digest = hashlib.sha256(f"{self.users} {self.descriptors} {self.group_count}".encode())
        digest.update(np.ascontiguousarray(self._members, "<i2").data)
        digest.update(np.ascontiguousarray(self._wanted, "<i4").data)
        if self._cached_files is not None:
            digest.update(f"first {self._cached_files} files".encode())
        if self.spatial_streams > 1:
            digest.update(f"{self.spatial_streams} streams".encode())
        return digest.digest()

    def _are_cached(self, files: IntArray) -> BoolArray:
        return files < (math.inf if self._cached_files is None else self._cached_files)

    def _missing_for(self, demands: Sequence[int]) -> IntArray:
        """How many descriptors of its own file each user lacks."""
        if self._cached_files is None:
            return self._missing
        return np.where(self._are_cached(np.array(demands)), self._missing, self.descriptors)

    def _require_plain_delivery(self) -> None:
        """Refuse a scheme whose groups cannot be sent as the paper sends them."""
        self._require_one_antenna()
        if self._cached_files is not None:
            raise ValueError(
                "scheme stores only some files, so what to send depends on the demands: use "
                "planners.shared_demands (--planner shared-demands)"
            )

    def _require_one_antenna(self) -> None:
        if self.spatial_streams > 1:
            raise ValueError(
                f"scheme has {self.spatial_streams} spatial streams, which only beams can keep "
                "apart: use planners.beamforming (--planner beamforming)"
            )

    @property
    def _counts(self) -> tuple[int, int, int]:
        return self.users, self.descriptors, self.group_count

    def _view_of(self, user: int) -> UserView:
        if user in self._views:
            return self._views[user]
        stored = self.placement[:, user].copy()
        before = np.cumsum(stored)
        row_of = np.where(stored, before - 1, np.arange(len(before)) - before)
        places = np.full(self.group_count, -1, np.int16)
        groups, own_places = np.divmod(np.flatnonzero(self._members == user), self._width)
        places[groups] = own_places
        view = UserView(frozen(stored), frozen(np.flatnonzero(stored)), frozen(row_of), places)
        if self.users * (self.descriptors + self.group_count) <= _FEW_CELLS:
            self._views[user] = view
        return view

    @cached_property
    def _views(self) -> dict[int, UserView]:
        """Those of a small scheme are kept, since a study delivers with it many times."""
        return {}

    def _require_listable(self) -> None:
        """Refuse tables that are too large to build. These ones are built already."""

    def _labels(self) -> IntArray:
        """Each (descriptor, user)'s group, or -1 where the user stores it."""
        labels = np.full((self.descriptors, self.users), -1, np.int32)
        real = self._members >= 0
        labels[self._wanted[real], self._members[real]] = real.nonzero()[0]
        return labels

    def _without(self, held: BoolArray) -> Scheme:
        """What is left to deliver: the same groups, less the members who hold their terms."""
        members = np.where(held[self._wanted, self._members], np.int16(-1), self._members)
        return scheme_from_tables(self.name, Tables(held | self.placement, members, self._wanted))

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Scheme)
            and self._counts == other._counts
            and self._digest == other._digest
        )

    def __hash__(self) -> int:
        return hash(self._counts)

    def _repr_html_(self) -> str:
        from ccsim import _html as html

        if self.descriptors * self.users > _MOST_CELLS_SHOWN:
            return html.view(self, html.line("The array is too large to show."))
        labels = self._labels()[: html.MOST_ROWS, : html.MOST_USERS]
        columns = {"descriptor": [str(row) for row in range(len(labels))]}
        for user, column in enumerate(labels.T.tolist()):
            columns[f"user {user}"] = ["*" if group < 0 else str(group) for group in column]
        key = "A star: the user stores the descriptor. A number: the group that delivers it."
        rows = html.cut(html.MOST_ROWS, self.descriptors, "descriptors")
        users = html.cut(html.MOST_USERS, self.users, "users")
        return html.view(self, html.table(columns), html.line(key), rows, users)

    def __repr__(self) -> str:
        users, descriptors, groups = map(shown, self._counts)
        return f"Scheme({self.name}: users={users}, descriptors={descriptors}, groups={groups})"


def scheme_from_tables(
    name: str, tables: Tables, spatial_streams: int = 1, cached_files: int | None = None
) -> Scheme:
    """The scheme of a construction, whose tables need no check."""
    scheme, (placement, members, wanted) = Scheme.__new__(Scheme), tables
    vars(scheme).update(
        name=name,
        users=placement.shape[1],
        descriptors=len(placement),
        group_count=len(members),
        placement=frozen(placement),
        _members=frozen(members),
        _wanted=frozen(wanted),
        _width=members.shape[1],
        spatial_streams=spatial_streams,
        _cached_files=cached_files,
    )
    return scheme


def scheme_from_labels(name: str, labels: IntArray) -> Scheme:
    """From a valid (P, K) array of group labels, with -1 where the user stores the row."""
    return scheme_from_tables(name, tables_from_labels(labels))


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
