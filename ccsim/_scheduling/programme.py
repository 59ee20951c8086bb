"""The problem as a mixed-integer programme for HiGHS."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np

from ccsim._extras import require
from ccsim._scheduling.knapsack import Knapsack
from ccsim._scheduling.prefixes import Prefixes
from ccsim._values import FloatArray, IntArray

PRECISION = 1e-9
_CORE_GROUPS = 300
# Nodes end the search, so that the answer does not depend on the machine. Seconds are a backstop.
_NODES_TIMES_GROUPS = 150_000
_SECONDS = 30.0


class Goal(NamedTuple):
    """Minimise minus the gain, minus the worst QoE, or the time, under these conditions."""

    kind: Literal["gain", "worst", "time"]
    budget: float
    floors: IntArray
    least_gain: float = 0


class Answer(NamedTuple):
    """Choices that HiGHS accepts within its own tolerance, if any, and a bound on the cost."""

    choices: IntArray | None
    bound: float


def minimise(knapsack: Knapsack, goal: Goal, start: IntArray) -> Answer:
    """Search all groups or, if there are many, those that the relaxation is least sure of."""
    groups: IntArray = np.arange(knapsack.scheme.group_count)
    base, outside = np.zeros_like(groups), math.inf
    if len(groups) > _CORE_GROUPS:
        relaxed, regret = _Model(knapsack, goal, groups, base).relax()
        if relaxed.choices is None:
            return relaxed
        # Ties come in long runs of similar groups. A fixed shuffle takes some of each kind.
        shuffled = np.random.default_rng(0).permutation(knapsack.in_rank_order(groups))
        order = shuffled[np.argsort(regret[shuffled].round(12), kind="stable")]
        groups, base = order[:_CORE_GROUPS], relaxed.choices
        outside = relaxed.bound + max(regret[order[_CORE_GROUPS]], 0)
        start = base
    answer = _Model(knapsack, goal, groups, base).search(start)
    unit = {"gain": knapsack.weights.max(), "worst": 1, "time": goal.budget}[goal.kind]
    bound = min(answer.bound, outside)
    return Answer(answer.choices, bound * unit if math.isfinite(bound) else bound)


class _Model:
    """Columns: the prefixes; each rank's descriptors; each rank's codewords; the worst QoE.

    Only `groups` are free. The others keep their choices in `base`.
    """

    def __init__(self, knapsack: Knapsack, goal: Goal, groups: IntArray, base: IntArray) -> None:
        highspy = require("highspy", "Solving with weights, floors or max-min")
        self._knapsack, self._base = knapsack, base
        self._tree = tree = Prefixes(knapsack, groups)
        self._served = knapsack.most_per_user[knapsack.order] > 0
        self._highs = highs = highspy.Highs()
        for option, value in (
            ("output_flag", False),
            ("presolve", "choose" if knapsack.is_even else "off"),
            ("mip_rel_gap", 0.0),
            ("mip_abs_gap", PRECISION / 10),
            ("mip_feasibility_tolerance", PRECISION),
            ("small_matrix_value", 1e-12),
            ("mip_max_nodes", 1 + _NODES_TIMES_GROUPS // len(groups)),
            ("time_limit", _SECONDS),
        ):
            highs.setOptionValue(option, value)

        nodes, users = len(tree.rank), knapsack.scheme.users
        everyone, inner = np.arange(users), np.flatnonzero(tree.parent >= 0)
        got, sent, worst = nodes + everyone, nodes + users + everyone, nodes + 2 * users
        affordable = knapsack.seconds[:users] <= goal.budget * (1 + PRECISION)
        shares = np.where(affordable, knapsack.seconds[:users], 0) / (goal.budget or 1)
        weights = knapsack.weights[knapsack.order] / knapsack.weights.max()
        lower = self._values(tree.choices(np.zeros(nodes, np.intp), base))
        fixed_got, fixed_sent = lower[got], lower[sent]
        free = np.bincount(tree.rank, tree.sizes, users)
        upper = lower + np.concatenate([tree.sizes, free, free * affordable, [free.max()]])
        lower[got] = np.maximum(fixed_got, goal.floors[knapsack.order])
        cost = np.zeros(len(lower))
        cost[got] = -weights * (goal.kind == "gain")
        cost[sent] = shares * (goal.kind == "time")
        cost[worst] = -(goal.kind == "worst")
        self._columns = np.arange(len(cost))
        highs.addVars(len(cost), lower, upper)
        highs.changeColsCost(len(cost), self._columns, cost)

        # `relax` reads the prices of these two sets of rows.
        own = (tree.rank, np.arange(nodes), 1)
        passed_on = (tree.rank[tree.parent[inner]], inner, -1)
        self._rows(-fixed_got, -fixed_got, (everyone, got, -1), own)
        self._rows(-fixed_sent, -fixed_sent, (everyone, sent, -1), own, passed_on)
        parents, row_of = np.unique(tree.parent[inner], return_inverse=True)
        self._rows(0, math.inf, (np.arange(len(parents)), parents, 1), (row_of, inner, -1))
        self._rows(-math.inf, 1, (0, sent, shares))
        if goal.least_gain:
            least = goal.least_gain / knapsack.weights.max() * (1 - PRECISION / 1000)
            self._rows(least, math.inf, (0, got, weights))
        if goal.kind == "worst":
            rows = np.arange(np.count_nonzero(self._served))
            self._rows(0, math.inf, (rows, got[self._served], 1), (rows, worst, -1))

    def relax(self) -> tuple[Answer, FloatArray]:
        """The linear relaxation, rounded down, and the least cost of changing each group."""
        knapsack, users = self._knapsack, self._knapsack.scheme.users
        if (status := self._run()) != "kOptimal":
            return Answer(None, math.inf if status == "kInfeasible" else -math.inf), np.empty(0)
        solution = self._highs.getSolution()
        counts = np.floor(np.array(solution.col_value[: len(self._tree.rank)]) + 1e-6)
        choices = self._tree.choices(counts.astype(np.intp), self._base)
        per_descriptor, per_codeword = np.reshape(solution.row_dual[: 2 * users], (2, users))
        costs = -knapsack.at_ranks(per_descriptor[np.argsort(knapsack.order)])
        costs -= np.append(per_codeword, [0, 0])[knapsack.ranks]
        costs[knapsack.times() == np.inf] = np.inf
        costs -= np.take_along_axis(costs, choices[None], axis=0)
        np.put_along_axis(costs, choices[None], np.inf, axis=0)
        return Answer(choices, self._highs.getInfo().objective_function_value), costs.min(axis=0)

    def search(self, start: IntArray) -> Answer:
        highs, columns = self._highs, self._columns
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        highs.setSolution(len(columns), columns, self._values(start))
        if self._run() == "kInfeasible":
            return Answer(None, math.inf)
        solution, bound = highs.getSolution(), highs.getInfo().mip_dual_bound
        bound = bound if math.isfinite(bound) else -math.inf
        if not solution.value_valid:
            return Answer(None, bound)
        counts = np.rint(solution.col_value[: len(self._tree.rank)]).astype(np.intp)
        return Answer(self._tree.choices(counts, self._base), bound)

    def _run(self) -> str:
        self._highs.run()
        return str(self._highs.getModelStatus().name)

    def _values(self, choices: IntArray) -> FloatArray:
        """The columns of a selection."""
        knapsack = self._knapsack
        got = knapsack.per_user(choices)[knapsack.order]
        sent = knapsack.tally(knapsack.weakest(choices))[: len(got)]
        worst = [got[self._served].min()]
        return np.concatenate([self._tree.counts(choices), got, sent, worst], dtype=float)

    def _rows(self, lower: Any, upper: Any, *entries: tuple[Any, Any, Any]) -> None:
        """Add constraints from (row, column, coefficient) arrays, with rows counted from 0."""
        parts = zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True)
        row, column, value = map(np.concatenate, parts)
        order = np.argsort(row, kind="stable")
        count = int(row.max(initial=-1)) + 1
        starts = np.searchsorted(row[order], np.arange(count))
        bounds = np.full(count, lower, float), np.full(count, upper, float)
        self._highs.addRows(count, *bounds, len(row), starts, column[order], value[order] + 0.0)
