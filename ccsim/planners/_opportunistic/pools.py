"""Groups with the same members, pooled: any term of one member goes with any term of another."""

import numpy as np

from ccsim import _size_limits as limits
from ccsim._values import BoolArray, IntArray
from ccsim.schemes._tables import Tables


def require_small(tables: Tables) -> None:
    if (terms := tables.group_count * tables.width) > limits.PRICED_TERMS:
        raise ValueError(
            f"scheme must have at most {limits.PRICED_TERMS:,} terms for the planner "
            f"opportunistic, not {limits.count_text(terms)}: use fewer users or parts"
        )


class Pools:
    """A *queue* holds the terms of one member of one pool. Its number is pool * width + place.

    Attributes:
        members: A row for each pool, where -1 is padding.
    """

    def __init__(self, tables: Tables) -> None:
        self.members, pool_of = np.unique(tables.members, axis=0, return_inverse=True)
        is_real = tables.members >= 0
        queues = (pool_of.reshape(-1, 1) * tables.width + np.arange(tables.width))[is_real]
        order = np.argsort(queues, kind="stable")
        self._queues = queues[order]
        self._descriptors = tables.wanted[is_real][order]
        self._cells = self._descriptors * np.intp(tables.users) + tables.members[is_real][order]

    def backlog(self, held: BoolArray) -> "Backlog":
        is_missing = ~held.take(self._cells)
        counts = np.bincount(self._queues[is_missing], minlength=self.members.size)
        return Backlog(self.members, counts, self._descriptors[is_missing])


class Backlog:
    """The terms that are still missing.

    Attributes:
        counts: How many wait in each queue, in the shape of `members`.
    """

    def __init__(self, members: IntArray, counts: IntArray, descriptors: IntArray) -> None:
        self.members = members
        self.counts = counts.reshape(members.shape)
        self._firsts = (counts.cumsum() - counts).reshape(members.shape)
        self._descriptors = descriptors

    def terms(self, pools: IntArray, nth: IntArray) -> tuple[IntArray, IntArray]:
        """The users and descriptors of codewords that have the nth term of each of a pool's queues.

        A queue that has no such term gives the user -1.
        """
        has_one = (nth >= 0) & (nth < self.counts[pools])
        descriptors = self._descriptors.take(self._firsts[pools] + nth, mode="clip")
        return np.where(has_one, self.members[pools], -1), descriptors

    def as_groups(self, held: BoolArray) -> Tables:
        """The n-th terms of a pool's queues make a group."""
        sizes = self.counts.max(axis=1)
        pools = np.repeat(np.arange(len(sizes)), sizes)
        nth = np.arange(len(pools)) - np.repeat(sizes.cumsum() - sizes, sizes)
        return Tables(held, *self.terms(pools, nth[:, None]))
