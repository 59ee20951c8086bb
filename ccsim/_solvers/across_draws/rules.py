"""Each solver's steps, on all draws together. `few_groups` and `greedy` are their plain twins.

Each gives the choices, and the draws in which rounding might have misled it.
"""

from collections.abc import Callable

import numpy as np

from ccsim._solvers.across_draws.draws import Draws, at
from ccsim._solvers.most_descriptors import ROUNDING
from ccsim._solvers.steps import rounded, walk_hull
from ccsim._time_limit import TOLERANCE
from ccsim._values import BoolArray, FloatArray, IntArray

Rule = Callable[[Draws, FloatArray], tuple[IntArray, BoolArray]]


def all_or_nothing(draws: Draws, budgets: FloatArray) -> tuple[IntArray, BoolArray]:
    sizes = draws.sizes
    j = _counts(draws.times)[1:]
    keys = np.where(j <= sizes, rounded(at(draws.times, sizes)), np.inf)
    return draws.longest_prefix(keys, j == sizes, budgets)[::2]


def sdt(draws: Draws, budgets: FloatArray) -> tuple[IntArray, BoolArray]:
    times = draws.times
    keys = np.maximum.accumulate(times[1:] - np.where(times[:-1] < np.inf, times[:-1], 0))
    return draws.longest_prefix(rounded(keys), np.ones(keys.shape, bool), budgets)[::2]


def pdt(draws: Draws, budgets: FloatArray) -> tuple[IntArray, BoolArray]:
    keys, stops = _hull(draws.times, round_keys=True)
    choices, price, is_unsure = draws.longest_prefix(rounded(keys), stops, budgets)
    rows = np.flatnonzero(price < np.inf)
    j = _counts(draws.times)
    slack = np.full(len(rows), np.inf)
    while rows.size:
        now = choices[rows]
        times = draws.times[:, rows]
        left = budgets[rows] - draws.durations(now, rows)
        is_unsure[rows[left < 0]] = True
        slack = np.minimum(slack, left + budgets[rows] * TOLERANCE / 100)
        added = times - at(times, now)
        fits = (added <= slack[:, None]) & (j > now)
        keys = np.full(fits.shape, np.inf)
        keys[fits] = rounded(added[fits] / (j - now)[fits])
        group, choice = np.divmod(keys.transpose(1, 2, 0).reshape(len(rows), -1).argmin(1), len(j))
        moves = fits.any(axis=(0, 2))
        rows = rows[moves]
        slack = slack[moves]
        choices[rows, group[moves]] = choice[moves]
    return choices, is_unsure


def optimal(draws: Draws, budgets: FloatArray) -> tuple[IntArray, BoolArray]:
    choices, price, is_unsure = draws.longest_prefix(*_hull(draws.times, round_keys=False), budgets)
    slack = budgets * (1 + TOLERANCE / 100) - draws.durations(choices)
    if (rows := np.flatnonzero((price < np.inf) & (slack >= price))).size:
        given = choices[rows], price[rows], slack[rows]
        choices[rows] = _best_change(_core(draws.times[:, rows], *given, budgets[rows]), *given)
        is_unsure[rows] |= draws.durations(choices[rows], rows) > budgets[rows]
    return choices, is_unsure


RULES: dict[str, Rule] = {
    "optimal": optimal,
    "sdt": sdt,
    "pdt": pdt,
    "all-or-nothing": all_or_nothing,
}


def _counts(times: FloatArray) -> IntArray:
    return np.arange(len(times))[:, None, None]


def _hull(times: FloatArray, *, round_keys: bool) -> tuple[FloatArray, BoolArray]:
    keys = np.empty(times[1:].shape)
    stops = np.zeros(times[1:].shape, bool)
    flat = len(keys), -1
    walk_hull(times.reshape(len(times), -1), keys.reshape(flat), stops.reshape(flat), round_keys)
    return keys, stops


def _core(
    times: FloatArray, base: IntArray, price: FloatArray, slack: FloatArray, budgets: FloatArray
) -> FloatArray:
    """Each choice's excess, which is infinite where the programme need not try it."""
    gains = _counts(times) - base
    price = price[:, None]
    slack = slack[:, None]
    excess = times - at(times, base) - price * gains
    most = slack - price
    surely_free = slack - budgets[:, None] * TOLERANCE / 10
    is_free = (gains > 0) & (excess <= most) & (excess + price * gains <= surely_free)
    best = (gains * is_free).max(axis=0).max(axis=1, keepdims=True)
    least = np.where(gains == best, excess, np.inf).min(axis=0).min(axis=1, keepdims=True)
    most = np.where(best, np.minimum(most, np.maximum(least, slack - price * (best + 1))), most)
    # Of the changes with one draw and gain, the cheapest count: twice as many as a group's size.
    j, row, group = ((excess <= most) & (gains != 0)).nonzero()
    kind = row * 2 * len(times) + gains[j, row, group]
    order = np.lexsort((group, excess[j, row, group], kind))
    kept = order[
        np.arange(len(order)) - np.searchsorted(kind[order], kind[order]) < 2 * len(times) - 2
    ]
    in_core = np.zeros(base.shape, bool)
    in_core[row[kept], group[kept]] = True
    is_tried = in_core & (excess <= np.maximum(most, 0) + slack * ROUNDING)
    return np.where(is_tried | (gains == 0), excess, np.inf)


def _best_change(
    excess: FloatArray, base: IntArray, price: FloatArray, slack: FloatArray
) -> IntArray:
    """The programme over total gains. Draws with larger cores come first, and stay in it longer.

    Row `span + width + d` of `least` has each draw's least excess for a gain of d. Only the rows
    from `low` to `high` are finite for any draw that is still in it.
    """
    width = len(excess) - 1
    in_core = (excess < np.inf).sum(axis=0) > 1
    sizes = in_core.sum(axis=1)
    own_groups = np.argsort(~in_core, axis=1, kind="stable")
    draws = np.argsort(-sizes, kind="stable")
    span = int(np.where(excess < np.inf, abs(_counts(excess) - base), 0).max(axis=0).sum(1).max())
    least = np.full((2 * (span + width) + 1, len(base)), np.inf)
    history = []
    low = span + width
    high = span + width + 1
    least[low] = 0
    for step in range(sizes.max()):
        rows = draws[: np.count_nonzero(sizes > step)]
        groups = own_groups[rows, step]
        now = least[low:high, : len(rows)]
        by_gain = np.full((2 * width + 1, len(rows)), np.inf)
        places = np.arange(width + 1)[:, None] + width - base[rows, groups]
        by_gain[places, np.arange(len(rows))] = excess[:, rows, groups]
        grown = np.full((high - low + 2 * width, len(rows)), np.inf)
        picks = np.zeros(grown.shape, np.int16)
        for shift in np.flatnonzero((by_gain < np.inf).any(axis=1)).tolist():
            states = slice(shift, shift + len(now))
            candidates = now + by_gain[shift]
            picks[states][candidates < grown[states]] = shift - width
            np.minimum(grown[states], candidates, out=grown[states])
        grown[grown > slack[rows]] = np.inf
        least[low - width : high + width, : len(rows)] = grown
        history.append((rows, groups, low - width, picks))
        alive = np.flatnonzero((grown < np.inf).any(axis=1))
        low, high = low - width + alive[0], low - width + alive[-1] + 1
    gains = np.arange(span + 1)[:, None]
    fits = least[span + width :][: span + 1] + price[draws] * gains <= slack[draws]
    state = (gains * fits).max(axis=0)
    choices = base.copy()
    gains_nothing = draws[state == 0]
    state = state + span + width
    for rows, groups, first, picks in reversed(history):
        gained = picks[state[: len(rows)] - first, np.arange(len(rows))]
        choices[rows, groups] += gained
        state[: len(rows)] -= gained
    choices[gains_nothing] = base[gains_nothing]
    return choices
