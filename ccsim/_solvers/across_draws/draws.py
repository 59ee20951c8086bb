"""The knapsacks of many draws, as one table."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ccsim._values import BoolArray, FloatArray, IntArray
from ccsim.schemes._scheme import Scheme

_T = TypeVar("_T", bound=np.generic)
_DOUBT = 2e-13  # A running sum so close to the limit may be on the wrong side of it.


class Draws:
    """Tables are (j, draws, groups), and each draw has its groups in order of their members' ranks.

    Attributes:
        ranks: As for `TimeTable`.
        times: Seconds to serve the j strongest members.
    """

    def __init__(self, scheme: Scheme, capacities: FloatArray) -> None:
        self.scheme, (count, users) = scheme, capacities.shape
        self._rows = rows = np.arange(count)[:, None]
        self._users = np.argsort(-capacities, axis=1, kind="stable")
        self._rates = capacities[rows, self._users]
        self._rank_of = np.full((count, users + 1), users, np.int16)
        self._rank_of[rows, self._users] = np.arange(users)
        self.ranks = np.full(
            (scheme._tables.width + 1, count, scheme.group_count), users + 1, np.int16
        )
        if scheme.name == "centralized":  # Its groups are the same for any order of the users.
            self.ranks[1:] = scheme._tables.members.T[:, None]
        else:
            self.ranks[1:] = self._in_rank_order()[1].transpose(2, 0, 1)
        seconds = np.tile([np.inf] * (users + 1) + [0], (count, 1))
        with np.errstate(divide="ignore"):
            seconds[:, :users] = 1 / (scheme.descriptors * self._rates)
        self.times: FloatArray = seconds.take(self.ranks + rows * (users + 2))

    @property
    def sizes(self) -> IntArray:
        sizes: IntArray = (self.ranks[1:] < self.scheme.users).sum(axis=0)
        return sizes

    def full_durations(self) -> FloatArray:
        return self.durations((self.times[1:] < np.inf).sum(axis=0))

    def durations(self, choices: IntArray, draws: IntArray | slice = slice(None)) -> FloatArray:
        """As `airtime` adds them: a term for each distinct rate, and one rounding at the end."""
        rates = self._rates[draws].T
        counts = self._tally(at(self.ranks[:, draws], choices)).T
        total, error, alike = np.zeros((3, len(choices)))
        for rank, rate in enumerate(rates):
            is_last = rate != rates[rank + 1] if rank + 1 < len(rates) else True
            alike += counts[rank]
            term = alike * is_last / (self.scheme.descriptors * np.where(rate > 0, rate, 1))
            alike = np.where(is_last, 0, alike)
            later = total + term
            error += np.minimum(total, term) - (later - np.maximum(total, term))
            total = later
        seconds: FloatArray = total + error
        return seconds

    def per_user(self, choices: IntArray) -> IntArray:
        by_rank = sum(
            self._tally(np.where(choices >= j, self.ranks[j], self.scheme.users))
            for j in range(1, len(self.ranks))
        )
        return np.take_along_axis(np.asarray(by_rank), self._rank_of[:, :-1], axis=1)

    def codewords(self, choices: IntArray) -> tuple[IntArray, BoolArray, FloatArray]:
        """Each draw's groups, whom they serve and their rates: fastest first, and then by group.

        A group that is not sent has the rate zero.
        """
        weakest = np.empty_like(choices)
        weakest[self._rows, self._in_rank_order()[0]] = np.where(
            choices, at(self.ranks, choices), -1
        )
        rates = np.where(weakest >= 0, self._rates[self._rows, weakest], 0)
        groups = np.argsort(-rates, axis=1, kind="stable")
        served = self._rank_of[:, self.scheme._tables.members] <= weakest[..., None]
        return groups, served[self._rows, groups], rates[self._rows, groups]

    def longest_prefix(
        self, keys: FloatArray, stops: BoolArray, budgets: FloatArray
    ) -> tuple[IntArray, FloatArray, BoolArray]:
        """As for one draw: the choices and the first key left out; and where it is unsure."""
        width, count, groups = keys.shape
        with np.errstate(invalid="ignore"):
            added = np.fmin(self.times[1:] - self.times[:-1], np.inf)
        added, steps = (each.transpose(1, 2, 0).reshape(count, -1) for each in (added, keys))
        order = np.argsort(steps, axis=1, kind="stable")
        spent = added.take(order + self._rows * steps.shape[1]).cumsum(axis=1)
        budgets = np.minimum(budgets, 1e300)[:, None]
        taken = (spent <= budgets * (1 + _DOUBT)).sum(axis=1, keepdims=True)
        last = np.take_along_axis(spent, np.maximum(taken - 1, 0), axis=1)
        is_unsure = (taken > 0) & (last >= budgets * (1 - _DOUBT)) & (last > 0)
        has_all = taken == steps.shape[1]
        first_left = np.take_along_axis(order, taken - has_all, axis=1)
        price = np.where(has_all, np.inf, np.take_along_axis(steps, first_left, axis=1))
        choices = np.zeros((count, groups), np.intp)
        for j in range(width):
            is_earlier = width * np.arange(groups) + j < first_left
            is_taken = (keys[j] < price) | ((keys[j] == price) & is_earlier & (price < np.inf))
            choices[is_taken & stops[j]] = j + 1
        return choices, price[:, 0], is_unsure[:, 0]

    def _tally(self, ranks: IntArray) -> IntArray:
        size = self.scheme.users + 2
        cells = (ranks + self._rows[: len(ranks)] * size).ravel()
        return np.bincount(cells, minlength=len(ranks) * size).reshape(-1, size)

    def _in_rank_order(self) -> tuple[IntArray, IntArray]:
        """Each draw's order of the groups, and their ranks. Padding sorts first."""
        ranks = np.sort(self._rank_of[:, self.scheme._tables.members], axis=2)
        digits = (ranks + 1) * (ranks < self.scheme.users)
        order = np.lexsort(digits.transpose(2, 0, 1)[::-1])
        return order, ranks[self._rows, order]


def at(table: NDArray[_T], choices: IntArray) -> NDArray[_T]:
    """Each group's entry for its choice."""
    return table.take(choices * choices.size + np.arange(choices.size).reshape(choices.shape))
