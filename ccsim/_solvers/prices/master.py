"""The linear programme that mixes what blocks and levels have chosen so far.

HiGHS solves it. Its answers only suggest prices and mixes: nothing that it says is taken as proof.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from ccsim._extras import require
from ccsim._solvers.prices.goals import Goal
from ccsim._solvers.prices.groups import Groups, Prices, Tallies
from ccsim._values import BoolArray, FloatArray, IntArray

Selection = Callable[[], IntArray]  # gives a choice for each group
_PENALTY = 1e6  # for each descriptor or codeword by which a row is missed, in the goal's units
# HiGHS's work is its iterations times the programme's size. A quick run needs no watching.
_MOST_WORK = 400_000_000
_QUICK_WORK = 25_000_000
_MOST_ITERATIONS = 20_000


class Box(NamedTuple):
    """Limits on the levels, on the codewords and, for single groups, on their choices.

    Codewords are counted at each rank together with all slower ones. Time is then a sum of those
    counts times the small steps between ranks, so only a few counts matter much.
    """

    levels: tuple[IntArray, IntArray]
    codewords: tuple[IntArray, IntArray]
    choices: tuple[IntArray, IntArray] | None


class Mix(NamedTuple):
    """The programme's answer.

    Attributes:
        to_beat: For each level and then each block, what a new column must earn to help.
        columns: The columns in use, with their `shares`.
    """

    worth: float
    prices: Prices
    to_beat: FloatArray
    codewords: FloatArray
    columns: IntArray
    shares: FloatArray


class Master:
    """Rows: each rank's descriptors; each rank's codewords; time; each level; each block.

    Attributes:
        owners: For each column, its level, or else the number of levels plus its block.
        values: For each column, its level's value, or the choice of its block's first group.
        sources: For each column of a block, its index in `selections`.
    """

    def __init__(self, groups: Groups, goal: Goal, steps: FloatArray, budget: float) -> None:
        highspy = require("highspy", "Solving with floors, a utility or max-min")
        self._groups = groups
        self._goal = goal
        self._highs = highspy.Highs()
        for option, value in (
            ("output_flag", False),
            ("presolve", "off"),
            ("primal_feasibility_tolerance", 1e-9),
            ("dual_feasibility_tolerance", 1e-9),
            ("small_matrix_value", 1e-12),
        ):
            self._highs.setOptionValue(option, value)
        self._work_left = _MOST_WORK
        self.level_count = len(goal.lowest)
        users = groups.users
        self.owners, self.values, self.sources = np.zeros((3, 0), np.intp)
        self.selections: list[Selection] = []
        self._known_levels: set[tuple[int, int]] = set()
        self._known_choices = np.zeros((len(groups.ranks), groups.block_count), bool)
        self._enabled: BoolArray = np.zeros(0, bool)
        self._first_owner_row = 2 * users + 1
        self._first_column = 3 * users
        self._offsets = goal.each_worth(goal.lowest)

        ones = np.ones(self.level_count + groups.block_count)
        lower = np.concatenate([-groups.fixed[:users], groups.fixed[users:], [-np.inf], ones])
        upper = np.concatenate([np.full(2 * users, np.inf), [groups.free_share], ones])
        self._highs.addRows(len(lower), lower, upper, 0, *np.zeros((2, 0), np.int32), np.zeros(0))
        ranks = np.arange(users)
        # Rank r's count serves its own row, and uses up the row of rank r - 1, if there is one.
        rows = np.column_stack([users + ranks - 1, users + ranks, np.full(users, 2 * users)])
        entries = np.column_stack([-np.ones(users), np.ones(users), steps / budget])
        starts = np.maximum(3 * ranks - 1, 0)
        self._add(
            goal.per_second * steps / goal.unit, starts, rows.ravel()[1:], entries.ravel()[1:]
        )
        misses = np.arange(2 * users)
        self._add(np.full(2 * users, _PENALTY), misses, misses, np.ones(2 * users))

    def add_levels(self, levels: IntArray, values: IntArray) -> int:
        """Returns how many of these columns are new."""
        pairs = dict.fromkeys(zip(levels.tolist(), values.tolist(), strict=True))
        new = [pair for pair in pairs if pair not in self._known_levels]
        if not new:
            return 0
        self._known_levels.update(new)
        costs = []
        rows = []
        entries = []
        for level, value in new:
            ranks, counts = self._goal.needs(level, value)
            worth = float(self._goal.worths(level, np.array(value))) - self._offsets[level]
            costs.append(-worth / self._goal.unit)
            rows.append([*ranks.tolist(), self._first_owner_row + level])
            entries.append([*(-counts).tolist(), 1])
        starts = np.cumsum([0, *map(len, rows[:-1])])
        self._add(np.array(costs), starts, np.concatenate(rows), np.concatenate(entries))
        owners, values = np.array(new).T
        self._note(owners, values, -1)
        return len(new)

    def add_blocks(
        self,
        choices: IntArray,
        wanted: BoolArray,
        selection: Selection,
        tallies: Tallies | None = None,
    ) -> int:
        """Add the wanted blocks' parts of a selection. Returns how many columns are new."""
        groups = self._groups
        if groups.are_single:
            wanted = wanted & ~self._known_choices[choices, groups.blocks]
            self._known_choices[choices[wanted], groups.blocks[wanted]] = True
        blocks = np.flatnonzero(wanted)
        if not blocks.size:
            return 0
        tallies = tallies or groups.tallies(choices)
        kept = Tallies(*(part[wanted[tallies.blocks]] for part in tallies))
        self._add_tallies(blocks, kept, choices)
        values = choices[blocks] if groups.are_single else np.zeros_like(blocks)
        self._note(self.level_count + blocks, values, len(self.selections))
        self.selections.append(selection)
        return len(blocks)

    def restrict(self, box: Box) -> None:
        users = self._groups.users
        self._highs.changeColsBounds(users, np.arange(users), *np.array(box.codewords, float))
        anything = np.zeros(self._groups.block_count, np.intp)
        lowest, highest = box.choices or (anything, anything + len(self._groups.ranks))
        enabled = self.values >= np.append(box.levels[0], lowest)[self.owners]
        enabled &= self.values <= np.append(box.levels[1], highest)[self.owners]
        changed = np.flatnonzero(enabled != self._enabled)
        if changed.size:
            bounds = np.zeros(len(changed)), np.where(enabled[changed], np.inf, 0)
            self._highs.changeColsBounds(len(changed), self._first_column + changed, *bounds)
        self._enabled = enabled

    def solve(self) -> Mix | None:
        """None if HiGHS finds no answer, even from a fresh start, or has done its share of work."""
        highs = self._highs
        users = self._groups.users
        unit = self._goal.unit
        if not self._run():
            highs.clearSolver()
            if not self._run() and self._work_left <= 0:
                return None
        solution = highs.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            return None
        duals = unit * np.array(solution.row_dual)
        values = np.array(solution.col_value)
        descriptor, codeword = np.maximum(duals[: 2 * users], 0).reshape(2, users)
        to_beat = -duals[self._first_owner_row :]
        to_beat[: self.level_count] += self._offsets
        shares = values[self._first_column :]
        columns = np.flatnonzero(shares > 1e-9)
        if len(np.unique(self.owners[columns])) < len(to_beat):
            return None
        lost = own.loss * own.fixed if (own := self._groups.own) else 0
        return Mix(
            worth=self._offsets.sum() - lost - unit * highs.getObjectiveValue(),
            prices=Prices(descriptor, codeword, max(-duals[2 * users], 0)),
            to_beat=to_beat,
            codewords=values[:users],
            columns=columns,
            shares=shares[columns],
        )

    def _run(self) -> bool:
        """Returns whether the programme is solved."""
        highs = self._highs
        size = highs.getNumRow() + highs.getNumNz() // 25
        if size * highs.getNumRow() > _MOST_WORK:  # It takes about an iteration for each row.
            self._work_left = 0
        iterations = min(self._work_left // size, max(_MOST_ITERATIONS, 5 * highs.getNumRow()))
        if iterations <= 0:
            self._work_left = 0
            return False
        highs.setOptionValue("simplex_iteration_limit", iterations)
        if size * iterations <= _QUICK_WORK:
            highs.run()
        else:
            _run_until_ctrl_c(highs)
        self._work_left -= size * highs.getInfo().simplex_iteration_count
        return bool(highs.getModelStatus().name == "kOptimal")

    def _add_tallies(self, blocks: IntArray, tallies: Tallies, choices: IntArray) -> None:
        groups = self._groups
        signed = np.where(tallies.rows < groups.users, tallies.counts, -tallies.counts)
        own_rows = self._first_owner_row + self.level_count + blocks
        # Each part has the blocks, the rows and the values of some entries.
        parts: list[tuple[IntArray, IntArray, Any]] = [
            (tallies.blocks, tallies.rows, signed),
            (blocks, own_rows, np.ones(len(blocks))),
        ]
        costs: FloatArray = np.zeros(len(blocks))
        if groups.own:
            shares = groups.own_shares(choices)[blocks]
            parts.append((blocks, np.full(len(blocks), 2 * groups.users), shares))
            costs = groups.own.loss * shares / self._goal.unit
        column_of, rows, entries = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(column_of, kind="stable")
        self._add(costs, np.searchsorted(column_of[order], blocks), rows[order], entries[order])

    def _add(
        self, costs: FloatArray, starts: IntArray, rows: IntArray, entries: FloatArray
    ) -> None:
        bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
        self._highs.addCols(len(costs), costs, *bounds, len(rows), starts, rows, entries + 0.0)

    def _note(self, owners: IntArray, values: IntArray, source: int) -> None:
        self.owners, self.values = np.append(self.owners, owners), np.append(self.values, values)
        self.sources = np.append(self.sources, np.full(len(owners), source))
        self._enabled = np.append(self._enabled, np.ones(len(owners), bool))


def _run_until_ctrl_c(highs: Any) -> None:
    """Python hears no signal while it is inside HiGHS, so another thread goes in."""
    if not highs.HandleUserInterrupt:
        highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(highs.run).result()
        except BaseException:
            highs.cancelSolve()
            raise
