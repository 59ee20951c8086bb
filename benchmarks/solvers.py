"""Solvers.

Channels are Rayleigh at 10 dB, the limit is 15% of the time for full delivery, and the scheme is
already listed. HiGHS gets a binary variable for each group and j, and must prove its answer. The
heap is PDT in plain Python with `heapq`. Neither is timed for building its table of times. A
speed-up is of the total time over five draws, with the range of single draws in brackets.
"""

import heapq
import time
from functools import partial
from typing import Any

import highspy
import numpy as np

import ccsim
from benchmarks.measure import alone, peak_memory, seconds, targets
from ccsim._solvers.arguments import checked_knapsack

DRAWS = 5


def problem(users: int, t: int, seed: int = 0) -> tuple[ccsim.Scheme, Any, float]:
    scheme = ccsim.schemes.centralized(users, t)
    capacities = ccsim.channels.rayleigh(users, 10, rng=seed)
    return scheme, capacities, checked_knapsack(scheme, capacities, "15%").time_limit


def by_highs(times: Any, limit: float) -> list[int]:
    groups, options = times.shape
    highs, columns = highspy.Highs(), np.arange(times.size)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.addVars(times.size, np.zeros(times.size), np.ones(times.size))
    highs.changeColsIntegrality(times.size, columns, np.ones(times.size, np.uint8))
    highs.changeColsCost(times.size, columns, -1.0 * (columns % options))
    ones = np.ones(groups)
    highs.addRows(groups, ones, ones, times.size, columns[::options], columns, np.ones(times.size))
    highs.addRow(0, groups, times.size, columns, times.ravel() * groups / limit)
    highs.run()
    return np.reshape(highs.getSolution().col_value, times.shape).argmax(axis=1).tolist()


def by_heap(times: list[list[float]], left: float) -> list[int]:
    choices, heap = [0] * len(times), []

    def push(g: int) -> None:
        row, now = times[g], choices[g]
        moves = [
            ((row[j] - row[now]) / (j - now), g, j)
            for j in range(now + 1, len(row))
            if row[j] - row[now] <= left
        ]
        if moves:
            heapq.heappush(heap, min(moves))

    for g in range(len(times)):
        push(g)
    while heap:
        _, g, j = heapq.heappop(heap)
        if (added := times[g][j] - times[g][choices[g]]) <= left:
            choices[g], left = j, left - added
        push(g)
    return choices


def baseline(case: tuple[Any, ...], solver: Any, as_lists: bool) -> tuple[float, int]:
    """A baseline's seconds and QoE. It runs as a custom solver, so its answer is checked."""
    spent = []

    def timed(given: ccsim.Problem) -> list[int]:
        times = np.asarray(given.times)
        table = times.tolist() if as_lists else times
        start = time.perf_counter()
        choices = solver(table, given.time_limit)
        spent.append(time.perf_counter() - start)
        return choices

    qoe = ccsim.solve(*case, timed).qoe
    return spent[0], qoe


def per_group(users: int, t: int) -> tuple[float, int]:
    case = problem(users, t)
    len(case[0].groups)
    return seconds(partial(ccsim.solve, *case), 3) / case[0].group_count, peak_memory()


def faster(name: str, pairs: list[tuple[float, float]], least: int) -> tuple[str, str, str, bool]:
    """A row from each draw's seconds: the baseline's, and ours."""
    slow, fast = np.array(pairs).T
    ratio, low, high = slow.sum() / fast.sum(), min(slow / fast), max(slow / fast)
    found = f"{ratio:,.0f} times faster ({low:,.0f} to {high:,.0f}), {fast.mean() * 1e3:.0f} ms"
    return name, found, f"{least} times", ratio >= least


def run() -> str:
    pairs = []
    for case in (problem(14, 6, seed) for seed in range(DRAWS)):
        slow, qoe = baseline(case, by_highs, as_lists=False)
        assert qoe == ccsim.solve(*case).qoe
        pairs.append((slow, seconds(partial(ccsim.solve, *case))))
    rows = [faster("K=14, t=6: `optimal` against HiGHS, with the same QoE", pairs, 500)]

    cases = [problem(20, 9, seed) for seed in range(DRAWS)]
    heap = [min(baseline(case, by_heap, as_lists=True)[0] for _ in range(2)) for case in cases]
    for solver in ("optimal", "pdt", "sdt"):
        ours = [seconds(partial(ccsim.solve, *case, solver)) for case in cases]
        name = f"K=20, t=9: `{solver}` against the heap"
        rows.append(faster(name, list(zip(heap, ours, strict=True)), 10))

    (small, _), (large, peak) = alone(per_group, 20, 9), alone(per_group, 24, 11)
    rows += [
        (
            "K=24, t=11: time per group against K=20",
            f"{large / small:.2f} times",
            "2 times",
            large < 2 * small,
        ),
        ("K=24, t=11: peak memory", f"{peak / 1e9:.2f} GB", "2 GB", peak < 2e9),
    ]
    counted = seconds(partial(ccsim.qoe_bounds, *problem(100, 50)), 3)
    return targets(
        [*rows, ("K=100, t=50: `qoe_bounds`", f"{counted:.2f} s", "about 1 s", counted < 1.2)]
    )
