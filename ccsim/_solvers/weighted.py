"""The best weighted sum without floors, by one price and a list of trade-offs."""

import math
from typing import NamedTuple

import numpy as np

from ccsim._solvers.knapsack import Answer, Knapsack
from ccsim._solvers.multiples import common_step, rounded_down, usable_budget
from ccsim._solvers.objectives import PRECISION
from ccsim._time_limit import TOLERANCE
from ccsim._values import FloatArray, IntArray

_MOST_CANDIDATES = 20_000  # groups that may change
_FIRST_KINDS = 12
_MOST_WORK = 15_000_000  # trade-offs tried, so that the answer does not depend on the machine


class _Move(NamedTuple):
    """Some like groups, of which all or none take one of these choices.

    Attributes:
        seconds: The time that each choice adds, for all the groups together.
        least_regret: By so much at least, each choice's gain falls short of the price of its time.
    """

    groups: IntArray
    choices: IntArray
    seconds: FloatArray
    gains: FloatArray
    least_regret: float


class _Step(NamedTuple):
    """For each trade-off after a move: the option taken, times `earlier`, plus the one before."""

    move: _Move
    origins: IntArray
    earlier: int


def most_weight(knapsack: Knapsack) -> Answer:
    return _Weighted(knapsack).best()


class _Weighted:
    def __init__(self, knapsack: Knapsack) -> None:
        self._knapsack = knapsack
        self._step = common_step(knapsack.weights)
        self._budget = usable_budget(knapsack, knapsack.budget)
        self._seconds = np.where(
            knapsack.table.seconds <= self._budget, knapsack.table.seconds, np.inf
        )
        self._weights = np.append(knapsack.weights[knapsack.table.order], [0, 0])

    def best(self) -> Answer:
        base, price = self._base()
        worth = self._knapsack.worth(base)
        if not price:
            return Answer(base, worth)
        slack = self._budget - self._knapsack.table.duration(base)
        # Any schedule is worth the base, plus the price of its added time, less its regrets.
        ceiling = self._bound_at(price)
        choices = base
        for copies in (2, None):  # A first search, on a few groups, rules out most of the second.
            gap = ceiling - self._knapsack.worth(choices)
            if self._is_reached(ceiling, self._knapsack.worth(choices)):
                break
            moves, left_out = self._moves(base, price, gap, copies)
            choices, is_complete = self._combine(base, choices, moves, slack, ceiling)
            if is_complete and not left_out:
                return Answer(choices, self._knapsack.worth(choices))
        worth = self._knapsack.worth(choices)
        return Answer(
            choices,
            worth if self._is_reached(ceiling, worth) else rounded_down(ceiling, self._step),
        )

    def _is_reached(self, bound: float, worth: float) -> bool:
        return rounded_down(bound, self._step) <= worth * (1 + PRECISION)

    def _tables(self, groups: slice | IntArray) -> tuple[FloatArray, FloatArray]:
        """The time and the gain of each choice."""
        table = self._knapsack.table
        ranks = table.ranks[:, groups].astype(np.intp)
        cells = ranks if table.cells is table.ranks else table.cells[:, groups]
        return self._seconds.take(cells), self._weights.take(ranks).cumsum(axis=0)

    def _choose(self, price: float) -> IntArray:
        choices = np.empty(self._knapsack.table.group_count, np.intp)
        for block in self._knapsack.table.blocks():
            seconds, gains = self._tables(block)
            gains -= price * seconds if price else np.where(seconds < np.inf, 0, np.inf)
            choices[block] = gains.argmax(axis=0)
        return choices

    def _bound_at(self, price: float) -> float:
        choices = self._choose(price)
        worth = self._knapsack.worth(choices)
        spare = self._budget - self._knapsack.table.duration(choices)
        return worth + price * spare + 1e-14 * (worth + price * self._budget)

    def _base(self) -> tuple[IntArray, float]:
        """Choices that fit, each the best of its group at the price; and that price."""
        knapsack = self._knapsack
        high = self._choose(0)
        if knapsack.fits(high):
            return high, 0
        # Price by the chord from a selection that fits to one that does not, until none is above.
        low = np.zeros_like(high)
        ends = [(0.0, 0.0), (knapsack.table.duration(high), knapsack.worth(high))]
        while True:
            (least_time, least), (most_time, most) = ends
            price = max(most - least, 0) / (most_time - least_time)
            choices = self._choose(price)
            point = knapsack.table.duration(choices), knapsack.worth(choices)
            # Rounding can give a point above the chord the very worth, or time, of one end.
            is_above = point[1] - least - price * (point[0] - least_time) > 1e-14 * point[1]
            is_between = least_time < point[0] < most_time and least < point[1] < most
            if point in ends or not (is_above or is_between):
                break
            if point[0] <= knapsack.budget:
                low = choices
                ends[0] = point
            else:
                high = choices
                ends[1] = point
        # The groups on which the two differ are tied. Move them over while they fit.
        tied = np.flatnonzero(low != high)
        added = (
            knapsack.table.seconds[knapsack.table.chosen_cells(high)]
            - knapsack.table.seconds[knapsack.table.chosen_cells(low)]
        )[tied]
        moved = tied[np.cumsum(added) <= knapsack.budget * (1 - TOLERANCE) - ends[0][0]]
        mixed = low.copy()
        mixed[moved] = high[moved]
        return mixed if knapsack.fits(mixed) else low, price

    def _changes(
        self, base: IntArray, price: float, groups: slice | IntArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The added time, the added gain and the regret of each choice but the base's own."""
        seconds, gains = self._tables(groups)
        now = base[groups], np.arange(seconds.shape[1])
        seconds = seconds - seconds[now]
        gains = gains - gains[now]
        regrets = price * seconds - gains
        regrets[now] = np.inf
        return seconds, gains, regrets

    def _moves(
        self, base: IntArray, price: float, gap: float, copies: int | None
    ) -> tuple[list[_Move], bool]:
        """The changes whose regret is below the gap, and whether any of them was left out."""
        least = np.concatenate(
            [
                self._changes(base, price, block)[2].min(axis=0)
                for block in self._knapsack.table.blocks()
            ]
        )
        groups = np.flatnonzero(least < gap)
        if not groups.size:
            return [], False
        left_out = len(groups) > _MOST_CANDIDATES
        if left_out:
            shuffled = np.random.default_rng(0).permutation(groups)
            groups = shuffled[np.argsort(least[shuffled], kind="stable")[: 50 * _MOST_CANDIDATES]]
        seconds, gains, regrets = self._changes(base, price, groups)
        allowed = regrets < gap
        first, kind = _kinds_of_groups(
            np.where(allowed, seconds, np.inf), np.where(allowed, gains, 0)
        )
        by_kind = np.split(
            groups[np.argsort(kind, kind="stable")], np.cumsum(np.bincount(kind))[:-1]
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            distance = np.where(allowed & (seconds != 0), regrets / abs(seconds), np.inf).min(
                axis=0
            )
        order = np.argsort(distance[first], kind="stable")
        kept = order[: _MOST_CANDIDATES if copies is None else _FIRST_KINDS]
        moves = []
        least_regrets = regrets.min(axis=0).tolist()
        for index in kept.tolist():
            column = first[index]
            alike = by_kind[index][:copies]
            left_out |= len(alike) < len(by_kind[index])
            js = np.flatnonzero(allowed[:, column])
            for part in _bundles(alike, single=len(js) > 1):
                added = len(part) * seconds[js, column], len(part) * gains[js, column]
                moves.append(_Move(part, js, *added, len(part) * least_regrets[column]))
        return moves, left_out or len(kept) < len(order)

    def _combine(
        self, base: IntArray, best: IntArray, moves: list[_Move], slack: float, ceiling: float
    ) -> tuple[IntArray, bool]:
        """Keep the least time for each gain, and drop what can no longer beat the best."""
        knapsack = self._knapsack
        base_worth = knapsack.worth(base)
        best_worth = knapsack.worth(best)
        most_per_second, least_per_second = _slopes_ahead(moves)
        seconds = np.zeros(1)
        gains = np.zeros(1)
        history: list[_Step] = []
        work = 0
        room = slack + self._budget * TOLERANCE / 100
        for number, move in enumerate(moves):
            if move.least_regret >= ceiling - best_worth:
                continue
            count = len(seconds)
            seconds = np.concatenate([seconds, *(move.seconds[:, None] + seconds)])
            gains = np.concatenate([gains, *(move.gains[:, None] + gains)])
            order = np.lexsort((-gains, seconds))
            ordered = gains[order]
            is_better = np.ones(len(order), bool)
            is_better[1:] = ordered[1:] > np.maximum.accumulate(ordered)[:-1]
            order = order[is_better]
            seconds = seconds[order]
            gains = gains[order]
            history.append(_Step(move, order.astype(np.int32), count))
            for state in np.flatnonzero((seconds <= room) & (base_worth + gains > best_worth))[
                ::-1
            ]:
                choices = _applied(base, history, state)
                if knapsack.fits(choices):
                    best = choices
                    best_worth = base_worth + gains[state]
                    break
            spare = room - seconds
            slopes = np.where(spare >= 0, most_per_second[number], least_per_second[number])
            with np.errstate(over="ignore"):
                hopes = base_worth + gains + spare * slopes
            alive = hopes > best_worth + max(best_worth * PRECISION, self._step * (1 - 1e-6))
            seconds = seconds[alive]
            gains = gains[alive]
            history[-1] = _Step(move, history[-1].origins[alive], count)
            work += len(order) + 300
            if not len(seconds) or self._is_reached(ceiling, best_worth):
                break
            if work > _MOST_WORK:
                return best, False
        return best, True


def _kinds_of_groups(seconds: FloatArray, gains: FloatArray) -> tuple[IntArray, IntArray]:
    """The first group of each kind, and each group's kind. Those of a kind have equal columns."""
    pairs = np.stack([seconds.T, gains.T], axis=2) + 0.0  # Adding zero turns -0.0 into 0.0.
    # One string of bytes for each group sorts much faster than a row of numbers.
    strings = np.ascontiguousarray(pairs).reshape(len(pairs), -1).view(f"V{pairs[0].nbytes}")
    _, first, kind = np.unique(strings.ravel(), return_index=True, return_inverse=True)
    return first, kind


def _bundles(groups: IntArray, *, single: bool) -> list[IntArray]:
    """Parts of 1, 2, 4... groups, of which some make up any number; or else each group alone."""
    cuts = np.arange(1, len(groups)) if single else 2 ** np.arange(1, len(groups).bit_length()) - 1
    return np.split(groups, cuts) if len(groups) > 1 else [groups]


def _slopes_ahead(moves: list[_Move]) -> tuple[list[float], list[float]]:
    """After each move: the most that a second can still gain, and the least that one can cost."""
    most = [0.0]
    least = [math.inf]
    for move in reversed(moves[1:]):
        pairs = list(zip(move.seconds.tolist(), move.gains.tolist(), strict=True))
        most.append(max([most[-1], *(gain / time for time, gain in pairs if time > 0)]))
        least.append(min([least[-1], *(gain / time for time, gain in pairs if time < 0)]))
    return most[::-1], [min(slope, 1e300) for slope in least[::-1]]


def _applied(base: IntArray, history: list[_Step], state: int) -> IntArray:
    choices = base.copy()
    for move, origins, count in reversed(history):
        taken, state = divmod(int(origins[state]), count)
        if taken:
            choices[move.groups] = move.choices[taken - 1]
    return choices
