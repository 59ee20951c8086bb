"""The one kind of value that every scheme is."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from numpy.typing import ArrayLike

from ccsim._checks import shown
from ccsim._values import BoolArray, IntArray, Value
from ccsim.schemes._cover import cover_labels
from ccsim.schemes._custom import checked_placement, checked_tables
from ccsim.schemes._tables import Tables, tables_from_labels

Group = tuple[tuple[int, int], ...]

_MOST_CELLS_SHOWN = 1_000_000  # A larger array is not listed merely to show its corner.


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
    spatial_streams: int
    _tables: Tables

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
        missing = Fraction(sum(self._tables.missing.tolist()), self.descriptors)
        return self.users - (int(missing) if missing.denominator == 1 else missing)

    @property
    def groups(self) -> Sequence[Group]:
        """For each group, its (user, descriptor) terms in order of user."""
        return _Groups(self._tables.members, self._tables.wanted)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Scheme)
            and self._tables.counts == other._tables.counts
            and self._tables.digest == other._tables.digest
        )

    def __hash__(self) -> int:
        return hash(self._tables.counts)

    def _repr_html_(self) -> str:
        from ccsim import _html as html

        if self.descriptors * self.users > _MOST_CELLS_SHOWN:
            return html.view(self, html.line("The array is too large to show."))
        labels = self._tables.labels()[: html.MOST_ROWS, : html.MOST_USERS]
        columns = {"descriptor": [str(row) for row in range(len(labels))]}
        for user, column in enumerate(labels.T.tolist()):
            columns[f"user {user}"] = ["*" if group < 0 else str(group) for group in column]
        key = "A star: the user stores the descriptor. A number: the group that delivers it."
        rows = html.cut(html.MOST_ROWS, self.descriptors, "descriptors")
        users = html.cut(html.MOST_USERS, self.users, "users")
        return html.view(self, html.table(columns), html.line(key), rows, users)

    def __repr__(self) -> str:
        users, descriptors, groups = map(shown, self._tables.counts)
        return f"Scheme({self.name}: users={users}, descriptors={descriptors}, groups={groups})"


def scheme_from_tables(
    name: str, tables: Tables, spatial_streams: int = 1, cached_files: int | None = None
) -> Scheme:
    """The scheme of a construction, whose tables need no check."""
    tables = Tables(tables.placement, tables.members, tables.wanted, spatial_streams, cached_files)
    scheme = Scheme.__new__(Scheme)
    vars(scheme).update(fields_of(name, tables), placement=tables.placement)
    return scheme


def fields_of(name: str, tables: Tables) -> dict[str, Any]:
    """All but the placement, which may be too large to list."""
    return {
        "name": name,
        "users": tables.users,
        "descriptors": tables.descriptors,
        "group_count": tables.group_count,
        "spatial_streams": tables.spatial_streams,
        "_tables": tables,
    }


def scheme_from_labels(name: str, labels: IntArray) -> Scheme:
    """From a valid (P, K) array of group labels, with -1 where the user stores the row."""
    return scheme_from_tables(name, tables_from_labels(labels))


class _Groups(Sequence[Group]):
    def __init__(self, members: IntArray, wanted: IntArray) -> None:
        self._members = members
        self._wanted = wanted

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
