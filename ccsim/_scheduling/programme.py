"""The problem as a mixed-integer programme for HiGHS.

Groups that share their j strongest members are interchangeable up to j. So there is one integer
variable per distinct prefix: how many groups serve at least that prefix.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from ccsim._extras import require
from ccsim._scheduling.knapsack import Knapsack
from ccsim._values import FloatArray, IntArray

PRECISION = 1e-9


class Answer(NamedTuple):
    """Choices that HiGHS accepts within its own tolerance, if any, and its bound on the goal."""

    choices: IntArray | None
    bound: float


class Programme:
    """Columns: the prefixes; each rank's descriptors; each rank's codewords; the worst QoE."""

    def __init__(self, knapsack: Knapsack, seconds: float) -> None:
        self._highspy = require("highspy", "Solving with weights, floors or max-min")
        self._knapsack, self._deadline = knapsack, time.monotonic() + seconds
        self._groups = knapsack.in_rank_order(np.arange(knapsack.scheme.group_count))
        ranks = knapsack.ranks[1:, self._groups]
        self._reachable = knapsack.seconds[ranks] < np.inf
        new = np.logical_or.accumulate(np.diff(ranks, axis=1, prepend=-1) != 0) & self._reachable
        self._node = np.where(self._reachable, new.cumsum().reshape(new.shape) - 1, -1)
        self._rank = ranks[new].astype(np.intp)
        self._parent = np.vstack([np.full(ranks.shape[1], -1), self._node[:-1]])[new]
        self._sizes = np.bincount(self._node[self._reachable], minlength=len(self._rank))

    def most(
        self, floors: IntArray, budget: float, start: IntArray | None, *, worst: bool = False
    ) -> Answer:
        """Maximise the weighted sum or, with `worst`, the least QoE of a reachable user."""
        weights = self._knapsack.weights
        answer = self._run(floors, budget, start, goal="worst" if worst else "gain")
        return Answer(answer.choices, -answer.bound * (1 if worst else weights.max()))

    def quickest(self, floors: IntArray, gain: float, start: IntArray) -> Answer:
        """Minimise the duration at this weighted sum or more. `start` must qualify."""
        budget = self._knapsack.duration(start)
        answer = self._run(floors, budget, start, goal="time", gain=gain)
        return Answer(answer.choices, answer.bound * budget)

    def _run(
        self, floors: IntArray, budget: float, start: IntArray | None, goal: str, gain: float = 0
    ) -> Answer:
        knapsack, nodes, users = self._knapsack, len(self._rank), self._knapsack.scheme.users
        everyone, inner = np.arange(users), np.flatnonzero(self._parent >= 0)
        got, sent, worst = nodes + everyone, nodes + users + everyone, nodes + 2 * users
        lacking = np.bincount(self._rank, self._sizes, users)
        affordable = knapsack.seconds[:users] <= budget * (1 + PRECISION)
        shares = np.where(affordable, knapsack.seconds[:users], 0) / (budget or 1)
        weights = knapsack.weights[knapsack.order] / knapsack.weights.max()

        highs = self._highspy.Highs()
        for option, value in (
            ("output_flag", False),
            ("mip_rel_gap", 0.0),
            ("mip_abs_gap", PRECISION / 10),
            ("mip_feasibility_tolerance", PRECISION),
            ("small_matrix_value", 1e-12),
            ("time_limit", max(self._deadline - time.monotonic(), 0.01)),
            *OPTS,
        ):
            highs.setOptionValue(option, value)
        columns = np.arange(worst + 1)
        lower, cost = np.zeros((2, len(columns)))
        lower[got] = floors[knapsack.order]
        upper = np.concatenate([self._sizes, lacking, lacking * affordable, [lacking.max()]])
        if goal == "time":
            cost[sent] = shares * SC
        elif goal == "gain":
            cost[got] = -weights
        else:
            cost[worst] = -1
        highs.addVars(len(columns), lower, upper)
        highs.changeColsCost(len(columns), columns, cost)
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))

        parents, row_of = np.unique(self._parent[inner], return_inverse=True)
        _add_rows(highs, 0, math.inf, (np.arange(len(parents)), parents, 1), (row_of, inner, -1))
        _add_rows(highs, 0, 0, (everyone, got, -1), (self._rank, np.arange(nodes), 1))
        passed_on = (self._rank[self._parent[inner]], inner, -1)
        _add_rows(highs, 0, 0, (everyone, got, 1), (everyone, sent, -1), passed_on)
        _add_rows(highs, -math.inf, 1, (0, sent, shares))
        if gain:
            least = gain / knapsack.weights.max() * (1 - PRECISION / 1000)
            _add_rows(highs, least, math.inf, (0, got, weights))
        if goal == "worst":
            rows = np.arange(np.count_nonzero(lacking))
            _add_rows(highs, 0, math.inf, (rows, got[lacking > 0], 1), (rows, worst, -1))
        if start is not None:
            values = self._values(start, lacking)
            highs.setSolution(len(columns), columns, values)
        highs.run()

        if highs.getModelStatus() == self._highspy.HighsModelStatus.kInfeasible:
            return Answer(None, math.inf)
        solution, bound = highs.getSolution(), highs.getInfo().mip_dual_bound
        counts = np.rint(solution.col_value[:nodes]).astype(np.intp)
        return Answer(self._choices(counts) if solution.value_valid else None, bound)

    def _values(self, choices: IntArray, lacking: FloatArray) -> FloatArray:
        knapsack = self._knapsack
        served = np.arange(len(self._node))[:, None] < choices[self._groups]
        counts = np.bincount(self._node[served], minlength=len(self._rank))
        got = knapsack.per_user(choices)[knapsack.order]
        sent = np.bincount(knapsack.weakest(choices), minlength=len(got))[: len(got)]
        return np.concatenate([counts, got, sent, [got[lacking > 0].min()]], dtype=float)

    def _choices(self, counts: IntArray) -> IntArray:
        """From the longest prefixes up, give each its count from the groups still free."""
        ordered = np.zeros(len(self._groups), np.intp)
        for j in range(len(self._node), 0, -1):
            node = self._node[j - 1]
            wanted = counts - np.bincount(node[ordered > 0], minlength=len(counts))
            free = np.flatnonzero((ordered == 0) & (node >= 0))
            place = np.arange(len(free)) - np.searchsorted(node[free], node[free])
            ordered[free[place < wanted[node[free]]]] = j
        return ordered[np.argsort(self._groups)]

OPTS=[];SC=1
def _add_rows(highs: Any, lower: float, upper: float, *entries: tuple[Any, Any, Any]) -> None:
    """Add constraints from (row, column, coefficient) arrays, with rows counted from 0."""
    parts = zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True)
    row, column, value = map(np.concatenate, parts)
    order = np.argsort(row, kind="stable")
    count = int(row.max(initial=-1)) + 1
    starts = np.searchsorted(row[order], np.arange(count))
    bounds = np.full(count, float(lower)), np.full(count, float(upper))
    highs.addRows(count, *bounds, len(row), starts, column[order], value[order].astype(float))
