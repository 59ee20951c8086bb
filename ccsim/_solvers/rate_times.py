"""The paper's table of times: a codeword goes at the capacity of its weakest user."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ccsim._solvers.time_table import TimeTable, column_counts
from ccsim._values import BoolArray, FloatArray, IntArray, frozen
from ccsim.schemes._scheme import Scheme
from ccsim.schemes._subsets import SubsetTables


def airtime(codewords_at: Iterable[tuple[float, float]], descriptors: int) -> float:
    """Seconds to send (rate, so many codewords), whatever the order of the rates."""
    return math.fsum([count / (descriptors * rate) for rate, count in codewords_at])


class RateTimes(TimeTable):
    """Choice j serves a group's j strongest members. Ranks run from the strongest channel.

    So a choice's time depends only on the last rank that it serves, and `cells` is `ranks`.
    """

    def __init__(self, scheme: Scheme, capacities: FloatArray) -> None:
        self.scheme = scheme
        self.capacities = frozen(capacities)
        self.users = scheme.users
        self.group_count = scheme.group_count
        self.width = scheme._tables.width

    @cached_property
    def order(self) -> IntArray:
        """The user at each rank."""
        return np.argsort(-self.capacities, kind="stable")

    @cached_property
    def rank_of(self) -> IntArray:
        """Each user's rank, and then K, for the padding in a table of members."""
        ranks = np.full(self.users + 1, self.users, np.int16)
        ranks[self.order] = np.arange(self.users)
        return ranks

    @cached_property
    def ranks(self) -> IntArray:
        """The rank of each group's j-th strongest member; K for padding, and K + 1 at j = 0."""
        members = self.scheme._tables.members
        users = self.users
        ranks = np.full((self.width + 1, len(members)), users + 1, np.int16)
        for block in self.blocks():
            ranks[1:, block] = np.sort(self.rank_of[members[block]], axis=1).T
        return ranks

    @cached_property
    def seconds(self) -> FloatArray:
        """The time of one codeword at each rank: infinite for padding, and zero at j = 0."""
        with np.errstate(divide="ignore"):
            times = 1 / (self.scheme.descriptors * self.capacities[self.order])
        return np.append(times, [math.inf, 0])

    @cached_property
    def cells(self) -> IntArray:
        return self.ranks

    @cached_property
    def reach(self) -> IntArray:
        """The largest possible choice of each group: its members whose capacity is not zero."""
        return column_counts(self.ranks[1:] < int(np.count_nonzero(self.capacities)))

    @property
    def seconds_each(self) -> FloatArray:
        return self.seconds[: self.users]

    def in_rank_order(self, groups: IntArray) -> IntArray:
        """The groups in lexicographic order of their members' ranks, which breaks ties."""
        ranks = self.ranks[1:].take(groups, axis=1)
        base = self.users + 1
        digits = (ranks + 1) * (ranks < self.users)  # Padding sorts first.
        # Sorting a few long words is several times as fast as sorting each digit.
        step = 63 // base.bit_length()
        words = (digits[start : start + step] for start in range(0, len(digits), step))
        keys = [np.einsum("d,dg->g", base ** np.arange(len(word))[::-1], word) for word in words]
        return groups[np.lexsort(keys[::-1])]

    def weakest(self, choices: IntArray) -> IntArray:
        """The rank of the weakest member served in each group."""
        return self.chosen_cells(choices)

    def served(self, choices: IntArray) -> BoolArray:
        """Which cells of the scheme's table of members are served."""
        last = np.where(choices > 0, self.weakest(choices), -1)
        return self.rank_of[self.scheme._tables.members] <= last[:, None]

    def time_of(self, counts: IntArray) -> float:
        """Seconds to send so many codewords at each rank."""
        rates, rate_of = self._rates
        if counts[len(rate_of) : -1].any():
            return math.inf
        per_rate = np.bincount(rate_of, counts[: len(rate_of)], len(rates))
        return airtime(zip(rates.tolist(), per_rate.tolist(), strict=True), self.scheme.descriptors)

    def full_duration(self) -> float:
        """The duration of `reach`. A centralized scheme is counted, so it may have any size."""
        scheme = self.scheme._tables
        if not isinstance(scheme, SubsetTables):
            return self.duration(self.reach)
        ranked = sorted(filter(None, self.capacities.tolist()), reverse=True)
        codewords_at = dict.fromkeys(ranked, 0)
        for rank, rate in enumerate(ranked):
            # The others in a group whose weakest served member has this rank.
            others = rank + scheme.users - len(ranked) if scheme.is_coded else scheme.users - 1
            codewords_at[rate] += math.comb(others, scheme.t)
        if scheme.descriptors < 2**53:
            return airtime(codewords_at.items(), scheme.descriptors)
        return airtime(((rate, n / scheme.descriptors) for rate, n in codewords_at.items()), 1)

    @cached_property
    def _rates(self) -> tuple[FloatArray, IntArray]:
        """The distinct positive capacities, and which of them each rank has."""
        ranked = self.capacities[self.order]
        return np.unique(ranked[ranked > 0], return_inverse=True)
