"""What groups choose when descriptors and codewords have prices."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ccsim._values import FloatArray, IntArray

_CHUNK_CELLS = 60_000
_DENSE_CELLS = 2_000_000


class Prices(NamedTuple):
    """For each rank, what a descriptor earns and what a codeword costs; and the budget's price."""

    descriptor: FloatArray
    codeword: FloatArray
    time: float

    def mixed_with(self, other: Prices, share: float) -> Prices:
        return Prices(
            self.descriptor + share * (other.descriptor - self.descriptor),
            self.codeword + share * (other.codeword - self.codeword),
            self.time + share * (other.time - self.time),
        )


class Tallies(NamedTuple):
    """Blocks' counts, where not zero. Row r is rank r's descriptors, and K + r its codewords."""

    blocks: IntArray
    rows: IntArray
    counts: IntArray


class OwnTimes(NamedTuple):
    """Times that no rank tells.

    Attributes:
        shares: Each choice's, as a share of the budget.
        loss: The worth that the goal loses by using the whole budget.
        fixed: The share that all other groups take.
    """

    shares: FloatArray
    loss: float
    fixed: float = 0

    def of(self, choices: IntArray) -> FloatArray:
        return self.shares[choices, np.arange(len(choices))]


class Groups:
    """Some groups of a problem. Each block of them chooses as one in the linear programme.

    Args:
        ranks: As in `TimeTable`, for these groups.
        users: K.
        open_ranks: Only so many ranks are strong enough to be served.
        blocks: Each group's block.
        fixed: The counts of all other groups, in the rows of `Tallies`.
    """

    def __init__(
        self,
        ranks: IntArray,
        users: int,
        open_ranks: int,
        blocks: IntArray,
        fixed: IntArray,
        own: OwnTimes | None = None,
    ) -> None:
        self.ranks = ranks
        self.users = users
        self.open_ranks = open_ranks
        self.blocks = blocks
        self.fixed = fixed
        self.own = own
        self.free_share = 1 - own.fixed if own else 1  # of the budget
        self.count = len(blocks)
        self.block_count = int(blocks.max()) + 1
        self._cell_count = 2 * users * self.block_count
        self.steps = np.arange(len(ranks), dtype=np.int16)[:, None]

    @property
    def are_single(self) -> bool:
        """Whether group g is block g."""
        return self.count == self.block_count

    def part(self, kept: IntArray, blocks: IntArray, choices: IntArray) -> Groups:
        """Some of these groups, with the others fixed at their `choices`."""
        others = choices.copy()
        others[kept] = 0
        ranks = self.ranks.take(kept, axis=1)
        own = self.own
        if own:
            own = OwnTimes(own.shares[:, kept], own.loss, own.fixed + own.of(others).sum())
        return Groups(ranks, self.users, self.open_ranks, blocks, self.totals(others), own)

    def earnings(self, prices: Prices) -> Iterator[tuple[slice, FloatArray]]:
        """For runs of groups, what each choice earns; minus infinity if it cannot be made."""
        earned = np.append(prices.descriptor, [0, 0])
        cost = np.append(prices.codeword, [0, 0])
        cost[self.open_ranks : -1] = np.inf
        step = max(_CHUNK_CELLS // len(self.ranks), 1)
        for start in range(0, self.count, step):
            run = slice(start, start + step)
            ranks = self.ranks[:, run].astype(np.intp)
            table = earned.take(ranks)
            if len(table) < table.shape[1]:
                for j in range(2, len(table)):  # Several times as fast as `cumsum`.
                    table[j] += table[j - 1]
            else:
                table = table.cumsum(axis=0)
            table -= cost.take(ranks)
            if self.own:
                table -= (prices.time + self.own.loss) * self.own.shares[:, run]
            yield run, table

    def choose(
        self, prices: Prices, limits: tuple[IntArray, IntArray] | None = None
    ) -> tuple[IntArray, float]:
        """Each group's best choice, the least if several tie, and what they earn in all."""
        choices: IntArray = np.empty(self.count, np.int8 if len(self.ranks) < 128 else np.int16)
        best = np.empty(self.count)
        for run, table in self.earnings(prices):
            if limits:
                table[(self.steps < limits[0][run]) | (self.steps > limits[1][run])] = -np.inf
            best[run] = table.max(axis=0)
            choices[run] = len(table) - ((table == best[run]) * (len(table) - self.steps)).max(
                axis=0
            )
        return choices, float(best.sum())

    def tallies(self, choices: IntArray) -> Tallies:
        cells = self._cells(choices, self.blocks)
        size = self._cell_count
        if size <= _DENSE_CELLS:
            dense = np.bincount(cells, minlength=size)
            used = np.flatnonzero(dense)
            counts = dense[used]
        else:
            used, counts = np.unique(cells, return_counts=True)
        blocks, rows = np.divmod(used, 2 * self.users)
        return Tallies(blocks, rows, counts)

    def own_shares(self, choices: IntArray) -> FloatArray:
        """Each block's own times, as a share of the budget."""
        assert self.own
        return np.bincount(self.blocks, self.own.of(choices), self.block_count).astype(float)

    def totals(self, choices: IntArray) -> IntArray:
        """The counts of the whole problem, in the rows of `Tallies`."""
        return self.fixed + np.bincount(self._cells(choices, None), minlength=2 * self.users)

    def memberships(self) -> IntArray:
        """In how many of these groups each open rank is."""
        counts = sum(np.bincount(row, minlength=self.users + 2) for row in self.ranks)
        return np.where(np.arange(self.users) < self.open_ranks, np.asarray(counts)[:-2], 0)

    def weakest(self, choices: IntArray) -> IntArray:
        return self.ranks.take(choices.astype(np.intp) * self.count + np.arange(self.count))

    def _cells(self, choices: IntArray, blocks: IntArray | None) -> IntArray:
        sending = np.flatnonzero(choices)
        ranks = self.ranks.take(sending, axis=1)
        chosen = choices[sending]
        last = ranks.take(chosen.astype(np.intp) * len(sending) + np.arange(len(sending)))
        served = ranks[1:]
        last = last + np.int16(self.users)
        if blocks is not None and self.block_count > 1:
            offsets: IntArray = 2 * self.users * blocks[sending]
            offsets = offsets.astype(np.int32 if self._cell_count < 2**31 else np.int64)
            served = served + offsets
            last = last + offsets
        return np.concatenate([served[self.steps[1:] <= chosen], last])
