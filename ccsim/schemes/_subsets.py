"""Schemes whose descriptors are the sets of t users. They are listed on first use."""

from functools import cached_property
from math import comb

import numpy as np

from ccsim._values import BoolArray, IntArray, frozen
from ccsim.schemes._scheme import Scheme, fields_of
from ccsim.schemes._tables import Tables, require_listable


class SubsetTables(Tables):
    """Knows its counts at any size, and builds each table when it is first needed.

    Args:
        t: The size of the sets.
        is_coded: Whether groups are the sets of t + 1 users, or single terms.
    """

    def __init__(self, users: int, t: int, is_coded: bool) -> None:
        self.users = users
        self.t = t
        self.is_coded = is_coded
        self.descriptors = comb(users, t)
        self.group_count = comb(users, t + 1) * (1 if is_coded else t + 1)
        self.width = t + 1 if is_coded and self.group_count else 1

    @cached_property
    def missing(self) -> IntArray:
        count = comb(self.users - 1, self.t)
        return np.full(self.users, count, np.int64 if count < 2**53 else object)

    @cached_property
    def placement(self) -> BoolArray:  # type: ignore[override]
        self.require_listable()
        return frozen(subset_masks(self.users, self.t))

    @cached_property
    def members(self) -> IntArray:  # type: ignore[override]
        self.require_listable()
        return frozen(subsets(self.users, self.t + 1).reshape(self.group_count, self.width))

    @cached_property
    def wanted(self) -> IntArray:  # type: ignore[override]
        # Adding k to the sets that lack it keeps their order, so the groups of user k meet its
        # missing descriptors in rising order.
        wanted = np.empty(self.members.size, np.int32)
        missing = np.flatnonzero(~self.placement.T) % self.descriptors
        wanted[np.argsort(self.members, axis=None, kind="stable")] = missing
        return frozen(wanted.reshape(self.members.shape))

    def require_listable(self) -> None:
        advice = "use schemes.grouped or schemes.yan, or ccsim.qoe_bounds on the centralized scheme"
        require_listable(self.users, self.descriptors, self.group_count, self.width, advice)


class SubsetScheme(Scheme):
    """The centralized scheme, or the uncoded one."""

    _tables: SubsetTables

    def __init__(self, users: int, t: int, *, coded: bool) -> None:
        name = "centralized" if coded else "uncoded"
        vars(self).update(fields_of(name, SubsetTables(users, t, coded)))

    @property
    def t(self) -> int:
        return self._tables.t

    @cached_property
    def placement(self) -> BoolArray:
        return self._tables.placement

    def __eq__(self, other: object) -> bool:
        if isinstance(other, SubsetScheme) and self.name == other.name:
            return (self.users, self.t) == (other.users, other.t)
        return super().__eq__(other)

    __hash__ = Scheme.__hash__


def subset_masks(users: int, size: int) -> BoolArray:
    """All sets of `size` users, as rows of true and false, in lexicographic order."""
    if 2 * size > users:
        # Complements are shorter to list, and come in the opposite order.
        return ~subset_masks(users, users - size)[::-1]
    masks = np.zeros((comb(users, size), users), bool)
    np.put_along_axis(masks, subsets(users, size), True, axis=1)
    return masks


def subsets(users: int, size: int) -> IntArray:
    """All sets of `size` users, one sorted row each, in lexicographic order."""
    table = np.empty((comb(users, size), size), np.int16)
    if not table.size:
        return table
    if 4 * size > 3 * users:
        # The tree below would be several times as large as the table.
        everyone = np.broadcast_to(np.arange(users, dtype=np.int16), (len(table), users))
        return everyone[subset_masks(users, size)].reshape(table.shape)
    # Grow the tree of prefixes a level at a time, then repeat each node once per leaf below it.
    levels = []
    last = np.array([-1])
    for position in range(size):
        children = users - size + position - last
        starts = np.cumsum(children) - children
        last = np.arange(children.sum()) - np.repeat(starts - last - 1, children)
        levels.append((last.astype(np.int16), starts))
    leaves = np.ones(len(table), np.intp)
    for position, (nodes, starts) in reversed(list(enumerate(levels))):
        table[:, position] = np.repeat(nodes, leaves)
        leaves = np.add.reduceat(leaves, starts)
    return table
