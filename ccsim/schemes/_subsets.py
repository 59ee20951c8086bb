"""Schemes whose descriptors are the sets of t users. They are listed on first use."""

from functools import cached_property
from math import comb

import numpy as np

from ccsim._values import BoolArray, IntArray, frozen
from ccsim.schemes._scheme import Scheme
from ccsim.schemes._tables import require_listable


class SubsetScheme(Scheme):
    """Knows its counts at any size, and builds each table when it is first needed.

    Args:
        users: K.
        t: The size of the sets.
        coded: Whether groups are the sets of t + 1 users, or single terms.
    """

    _t: int
    _coded: bool

    def __init__(self, users: int, t: int, *, coded: bool) -> None:
        groups = comb(users, t + 1) * (1 if coded else t + 1)
        vars(self).update(
            name="centralized" if coded else "uncoded",
            users=users,
            descriptors=comb(users, t),
            group_count=groups,
            _width=t + 1 if coded and groups else 1,
            _t=t,
            _coded=coded,
        )

    @property
    def t(self) -> int:
        return self._t

    @cached_property
    def _missing(self) -> IntArray:
        count = comb(self.users - 1, self.t)
        return np.full(self.users, count, np.int64 if count < 2**53 else object)

    @cached_property
    def placement(self) -> BoolArray:
        self._require_listable()
        return frozen(subset_masks(self.users, self.t))

    @cached_property
    def _members(self) -> IntArray:
        self._require_listable()
        return frozen(subsets(self.users, self.t + 1).reshape(self.group_count, self._width))

    @cached_property
    def _wanted(self) -> IntArray:
        # Adding k to the sets that lack it keeps their order, so the groups of user k meet its
        # missing descriptors in rising order.
        wanted = np.empty(self._members.size, np.int32)
        missing = np.flatnonzero(~self.placement.T) % self.descriptors
        wanted[np.argsort(self._members, axis=None, kind="stable")] = missing
        return frozen(wanted.reshape(self._members.shape))

    def _require_listable(self) -> None:
        advice = "use schemes.grouped or schemes.yan, or ccsim.qoe_bounds on the centralized scheme"
        require_listable(self.users, self.descriptors, self.group_count, self._width, advice)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, SubsetScheme) and self._coded == other._coded:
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
