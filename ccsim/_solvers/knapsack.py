"""The scheduling problem, as the tables that every solver works on."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ccsim._solvers.objectives import Objective, WeightedSum
from ccsim._time_limit import allowance
from ccsim._values import BoolArray, FloatArray, IntArray, Value
from ccsim.schemes._scheme import Scheme
from ccsim.schemes._subsets import SubsetScheme

_BLOCK_CELLS = 65_536


def airtime(codewords_at: Iterable[tuple[float, float]], descriptors: int) -> float:
    """Seconds to send (rate, so many codewords), whatever the order of the rates."""
    return math.fsum([count / (descriptors * rate) for rate, count in codewords_at])


def column_counts(table: BoolArray) -> IntArray:
    """Adding in 16 bits is several times as fast as in numpy's default 64."""
    return np.array(table.sum(axis=0, dtype=np.int16), np.intp)


class Answer(NamedTuple):
    """Choices that fit and meet the floors, and a bound on the objective if one was found.

    A solver that has worked out `per_user` and `duration` passes them on.
    """

    choices: IntArray
    bound: float | None = None
    per_user: tuple[int, ...] | None = None
    duration: float | None = None


@dataclass(frozen=True, eq=False)
class Knapsack(Value):
    """Choose a j for each group, so that the times fit and the objective is largest.

    A user's rank is its place from strongest to weakest channel. Tables have a column per group
    and a row per j, so that work across groups runs on contiguous memory. Where users hold more
    than their caches, `scheme` is what is left to deliver.
    """

    scheme: Scheme
    capacities: FloatArray
    time_limit: float
    objective: Objective
    floors: IntArray

    @property
    def weights(self) -> FloatArray:
        return self.objective.weights

    @property
    def budget(self) -> float:
        return allowance(self.time_limit)

    @property
    def is_plain(self) -> bool:
        """Whether this is the paper's problem: the most descriptors, whoever gets them."""
        is_sum = type(self.objective) is WeightedSum and set(self.weights.tolist()) == {1}
        return is_sum and not any(self.floors.tolist())

    @cached_property
    def order(self) -> IntArray:
        """The user at each rank."""
        return np.argsort(-self.capacities, kind="stable")

    @cached_property
    def rank_of(self) -> IntArray:
        """Each user's rank, and then K, for the padding in a table of members."""
        ranks = np.full(self.scheme.users + 1, self.scheme.users, np.int16)
        ranks[self.order] = np.arange(self.scheme.users)
        return ranks

    @cached_property
    def ranks(self) -> IntArray:
        """The rank of each group's j-th strongest member; K for padding, and K + 1 at j = 0."""
        members, users = self.scheme._members, self.scheme.users
        ranks = np.full((self.scheme._width + 1, len(members)), users + 1, np.int16)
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
    def sizes(self) -> IntArray:
        """The number of members of each group."""
        return column_counts(self.ranks[1:] < self.scheme.users)

    @cached_property
    def reach(self) -> IntArray:
        """The largest possible choice of each group: its members whose capacity is not zero."""
        return column_counts(self.ranks[1:] < int(np.count_nonzero(self.capacities)))

    @cached_property
    def most_per_user(self) -> IntArray:
        """The descriptors that `reach` gives each user."""
        return self.per_user(self.reach)

    @cached_property
    def _rates(self) -> tuple[FloatArray, IntArray]:
        """The distinct positive capacities, and which of them each rank has."""
        ranked = self.capacities[self.order]
        return np.unique(ranked[ranked > 0], return_inverse=True)

    @cached_property
    def _columns(self) -> IntArray:
        return np.arange(self.scheme.group_count)

    def blocks(self) -> Iterator[slice]:
        """Runs of groups whose tables fit the processor's cache."""
        step = max(_BLOCK_CELLS // self.scheme._width, 1)
        return (slice(start, start + step) for start in range(0, self.scheme.group_count, step))

    def times(self, groups: slice | IntArray = slice(None)) -> FloatArray:
        """Seconds to serve the j strongest members of each group, for j = 0..size."""
        ranks = self.ranks[:, groups] if isinstance(groups, slice) else self.ranks.take(groups, 1)
        return self.seconds.take(ranks)

    def at_ranks(self, per_user: FloatArray | IntArray) -> FloatArray:
        """Each group's sum of `per_user` over its j strongest members."""
        return np.cumsum(np.append(per_user[self.order], [0.0, 0.0])[self.ranks], axis=0)

    def in_rank_order(self, groups: IntArray) -> IntArray:
        """The groups in lexicographic order of their members' ranks, which breaks ties."""
        ranks, base = self.ranks[1:].take(groups, axis=1), self.scheme.users + 1
        digits = (ranks + 1) * (ranks < self.scheme.users)  # Padding sorts first.
        # Sorting a few long words is several times as fast as sorting each digit.
        step = 63 // base.bit_length()
        words = (digits[start : start + step] for start in range(0, len(digits), step))
        keys = [np.einsum("d,dg->g", base ** np.arange(len(word))[::-1], word) for word in words]
        return groups[np.lexsort(keys[::-1])]

    def weakest(self, choices: IntArray) -> IntArray:
        """The rank of the weakest member served in each group."""
        return self.ranks.take(choices * np.intp(len(choices)) + self._columns)

    def served(self, choices: IntArray) -> BoolArray:
        """Which cells of the scheme's table of members are served."""
        last = np.where(choices > 0, self.weakest(choices), -1)
        return self.rank_of[self.scheme._members] <= last[:, None]

    def tally(self, ranks: IntArray) -> IntArray:
        return np.bincount(ranks, minlength=len(self.seconds))

    def duration(self, choices: IntArray) -> float:
        return self.time_of(self.tally(self.weakest(choices)))

    def time_of(self, counts: IntArray) -> float:
        """Seconds to send so many codewords at each rank."""
        rates, rate_of = self._rates
        if counts[len(rate_of) : -1].any():
            return math.inf
        per_rate = np.bincount(rate_of, counts[: len(rate_of)], len(rates))
        return airtime(zip(rates.tolist(), per_rate.tolist(), strict=True), self.scheme.descriptors)

    def full_duration(self) -> float:
        """The duration of `reach`. A centralized scheme is counted, so it may have any size."""
        scheme = self.scheme
        if not isinstance(scheme, SubsetScheme):
            return self.duration(self.reach)
        ranked = sorted(filter(None, self.capacities.tolist()), reverse=True)
        codewords_at = dict.fromkeys(ranked, 0)
        for rank, rate in enumerate(ranked):
            # The others in a group whose weakest served member has this rank.
            others = rank + scheme.users - len(ranked) if scheme._coded else scheme.users - 1
            codewords_at[rate] += math.comb(others, scheme.t)
        if scheme.descriptors < 2**53:
            return airtime(codewords_at.items(), scheme.descriptors)
        return airtime(((rate, n / scheme.descriptors) for rate, n in codewords_at.items()), 1)

    def fits(self, choices: IntArray) -> bool:
        return self.duration(choices) <= self.budget

    def per_user(self, choices: IntArray) -> IntArray:
        """The number of descriptors that each user is allotted."""
        counts = np.zeros(len(self.seconds), np.intp)
        for j in range(1, int(choices.max(initial=0)) + 1):
            counts += self.tally(self.ranks[j][choices >= j])
        return counts[np.argsort(self.order)]

    def worth(self, choices: IntArray) -> float:
        return self.objective.value(self.per_user(choices))
