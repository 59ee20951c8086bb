"""The scheme of Maddah-Ali and Niesen, and its unicast baseline. Both are listed on first use."""

from functools import cached_property
from math import comb

import numpy as np

from ccsim import _checks as checks
from ccsim import _limits as limits
from ccsim._values import BoolArray, IntArray, frozen
from ccsim.schemes._scheme import Scheme
from ccsim.schemes._tables import require_listable


def centralized(users: int, t: int) -> Scheme:
    """The Maddah-Ali-Niesen scheme, of load (K - t) / (t + 1) files.

    There is a descriptor for each set of `t` users, who store it, and a group for each set of
    `t + 1` users. Both are in lexicographic order.

    Args:
        users: The number of users, K.
        t: How many users store each descriptor: K M / N, for caches of M files out of N.

    Examples:
        >>> centralized(users=5, t=2).groups[0]
        ((0, 4), (1, 1), (2, 0))
    """
    return SubsetScheme(users, t, coded=True)


def uncoded(users: int, t: int) -> Scheme:
    """The centralized placement, with each descriptor sent alone: a load of K - t files.

    Examples:
        >>> uncoded(users=5, t=2)
        Scheme(uncoded: users=5, descriptors=10, groups=30)
    """
    return SubsetScheme(users, t, coded=False)


class SubsetScheme(Scheme):
    """Knows its counts at any size, and builds each table when it is first needed."""

    _t: int
    _coded: bool

    def __init__(self, users: int, t: int, *, coded: bool) -> None:
        users = checks.whole("users", users, 1, limits.USERS)
        t = checks.whole("t", t, 0, users, "users")
        groups = comb(users, t + 1) * (1 if coded else t + 1)
        self._set(users=users, descriptors=comb(users, t), group_count=groups)
        self._set(_name="centralized" if coded else "uncoded", _t=t, _coded=coded)

    @property
    def _width(self) -> int:
        return self._t + 1 if self._coded and self.group_count else 1

    @cached_property
    def _missing(self) -> IntArray:
        count = comb(self.users - 1, self._t)
        return np.full(self.users, count, np.int64 if count < 2**53 else object)

    def _require_listable(self) -> None:
        advice = "use schemes.grouped or schemes.yan, or ccsim.qoe_bounds on the centralized scheme"
        require_listable(self.users, self.descriptors, self.group_count, self._width, advice)

    @cached_property
    def _placement(self) -> BoolArray:  # type: ignore[override]
        self._require_listable()
        return frozen(_subset_masks(self.users, self._t))

    @cached_property
    def _members(self) -> IntArray:  # type: ignore[override]
        self._require_listable()
        return frozen(_subsets(self.users, self._t + 1).reshape(self.group_count, self._width))

    @cached_property
    def _wanted(self) -> IntArray:  # type: ignore[override]
        # Adding k to the sets that lack it keeps their order, so the groups of user k meet its
        # missing descriptors in rising order.
        wanted = np.empty(self._members.size, np.int32)
        missing = np.flatnonzero(~self._placement.T) % self.descriptors
        wanted[np.argsort(self._members, axis=None, kind="stable")] = missing
        return frozen(wanted.reshape(self._members.shape))

    def __eq__(self, other: object) -> bool:
        if isinstance(other, SubsetScheme) and self._coded == other._coded:
            return (self.users, self._t) == (other.users, other._t)
        return super().__eq__(other)

    __hash__ = Scheme.__hash__


def _subset_masks(users: int, size: int) -> BoolArray:
    """All sets of `size` users, as rows of true and false, in lexicographic order."""
    if 2 * size > users:
        # Complements are shorter to list, and come in the opposite order.
        return ~_subset_masks(users, users - size)[::-1]
    masks = np.zeros((comb(users, size), users), bool)
    np.put_along_axis(masks, _subsets(users, size), True, axis=1)
    return masks


def _subsets(users: int, size: int) -> IntArray:
    """All sets of `size` users, one sorted row each, in lexicographic order."""
    table = np.empty((comb(users, size), size), np.int16)
    if not table.size:
        return table
    if 4 * size > 3 * users:
        # The tree below would be several times as large as the table.
        everyone = np.broadcast_to(np.arange(users, dtype=np.int16), (len(table), users))
        return everyone[_subset_masks(users, size)].reshape(table.shape)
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
