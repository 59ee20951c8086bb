"""The one kind of value that every scheme is."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from numpy.typing import ArrayLike

from ccsim._checks import shown
from ccsim._notebook import html_of
from ccsim._values import BoolArray, IntArray
from ccsim.schemes._cover import cover_labels
from ccsim.schemes._custom import checked_placement, checked_tables
from ccsim.schemes._tables import Tables, tables_from_labels

Group = tuple[tuple[int, int], ...]


class Scheme:
    """Who stores each descriptor, and which missing descriptors may share a codeword.

    Args:
        placement: A boolean array with a row per descriptor and a column per user: true where
            the user stores that descriptor of every file.
        groups: Lists of (user, descriptor) terms. Each member must store the other terms of its
            group, and each missing (user, descriptor) must be in exactly one group. By default
            a greedy clique cover finds them, with no more groups than grouping by the set of users
            who store a descriptor. Past 500,000 missing terms it warns, and groups by those sets.

    Raises:
        ValueError: If the groups would not decode. The message names the terms.

    Examples:
        >>> Scheme([[True, False], [False, True]], [[(0, 1), (1, 0)]])
        Scheme(custom: users=2, descriptors=2, groups=1)
        >>> list(Scheme([[True, False], [False, True]]).groups)
        [((0, 1), (1, 0))]
    """

    def __init__(
        self, placement: ArrayLike, groups: Iterable[Iterable[tuple[int, int]]] | None = None
    ) -> None:
        self._name = "custom"
        if groups is None:
            self._tables = tables_from_labels(cover_labels(checked_placement(placement)))
        else:
            self._tables = checked_tables(placement, groups)

    @property
    def name(self) -> str:
        """The construction, such as `"centralized"`; `"custom"` for one made from its tables."""
        return self._name

    @property
    def users(self) -> int:
        """The number of users, K."""
        return self._tables.users

    @property
    def t(self) -> int | Fraction:
        """How many users store a descriptor, on average: K M / N."""
        missing = Fraction(sum(self._tables.missing.tolist()), self.descriptors)
        return self.users - (int(missing) if missing.denominator == 1 else missing)

    @property
    def spatial_streams(self) -> int:
        """How many members of a group may lack each term. Above 1, the scheme needs antennas."""
        return self._tables.spatial_streams

    @property
    def descriptors(self) -> int:
        """The number of descriptors in a file, P."""
        return self._tables.descriptors

    @property
    def group_count(self) -> int:
        """The number of groups, G."""
        return self._tables.group_count

    @property
    def placement(self) -> BoolArray:
        """A read-only (descriptors, users) array: true where the user stores the descriptor."""
        return self._tables.placement

    @property
    def groups(self) -> Sequence[Group]:
        """For each group, its (user, descriptor) terms in order of user."""
        return _Groups(self._tables.members, self._tables.wanted)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scheme) and self._tables.equals(other._tables)

    def __hash__(self) -> int:
        return hash(self._tables.counts)

    def _repr_html_(self) -> str:
        return html_of("scheme", self)

    def __repr__(self) -> str:
        users, descriptors, groups = map(shown, self._tables.counts)
        return f"Scheme({self.name}: users={users}, descriptors={descriptors}, groups={groups})"


class NamedScheme(Scheme):
    """The scheme of a construction, whose tables need no check."""

    def __init__(self, name: str, tables: Tables) -> None:
        self._name, self._tables = name, tables


def scheme_from_labels(name: str, labels: IntArray) -> Scheme:
    """From a valid (P, K) array of group labels, with -1 where the user stores the row."""
    return NamedScheme(name, tables_from_labels(labels))


def tables_of(scheme: Scheme) -> Tables:
    return scheme._tables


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
