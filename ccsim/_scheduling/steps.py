"""Ordering the steps j -> j' of all groups by a key, and taking them while they fit."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from ccsim._scheduling.knapsack import Knapsack
from ccsim._values import BoolArray, FloatArray, IntArray

_DIGITS = 12


def rounded(times: FloatArray) -> FloatArray:
    """Keys that compare as the times do when rounded to 12 significant digits."""
    safe = np.clip(times, 1e-280, 1e280)
    exponent = np.floor(np.log10(safe))
    scaled = safe * 10.0 ** (_DIGITS - 1 - exponent)
    digits = np.rint(scaled)
    # Near a half, the product's own error could decide. Decimal formatting is exact.
    close = np.abs(scaled - digits) > 0.499
    if close.any():
        values, where = np.unique(safe[close], return_inverse=True)
        exact = [f"{value:.{_DIGITS - 1}e}".replace(".", "").split("e") for value in values]
        digits[close], exponent[close] = np.array(exact, float)[where].T
    # Twelve digits that round up to 10 ** 12 get the key of 10 ** 11 at the next exponent.
    return np.where(times == np.inf, np.inf, exponent * 9 * 10 ** (_DIGITS - 1) + digits)


def hull(knapsack: Knapsack, *, round_keys: bool = False) -> tuple[FloatArray, BoolArray]:
    """Each group's lower convex hull, with collinear points kept.

    Returns the time per descriptor of each unit step along the hull, and whether the step ends
    on a point of the group, where a schedule may stop.
    """
    keys = np.zeros(knapsack.ranks[1:].shape)
    stops = np.zeros(keys.shape, bool)
    for block in knapsack.blocks():
        _walk_hull(knapsack.times(block), keys[:, block], stops[:, block], round_keys)
    return keys, stops


def _walk_hull(times: FloatArray, keys: FloatArray, stops: BoolArray, round_keys: bool) -> None:
    size = len(keys)
    position = np.zeros(times.shape[1], np.intp)
    keys[:] = -np.inf
    for j in range(size):
        here = np.flatnonzero((position == j) & (times[j] < np.inf))
        if here.size:
            ahead = times[j:].take(here, axis=1)
            slopes = (ahead[1:] - ahead[0]) / np.arange(1, size - j + 1)[:, None]
            best = slopes.min(axis=0)
            jump = _first_near(slopes, best) if round_keys else (slopes == best).argmax(axis=0)
            position[here] = j + 1 + jump
            keys[j, here] = rounded(best) if round_keys else best
            stops[j + jump, here] = True
        if j:
            np.maximum(keys[j], keys[j - 1], out=keys[j])


def _first_near(slopes: FloatArray, best: FloatArray) -> IntArray:
    """In each column, the first slope that rounds to the same key as the best."""
    first: IntArray = (slopes <= best * (1 + 10.0 ** (2 - _DIGITS))).argmax(axis=0)
    unsure = np.flatnonzero(slopes[first, np.arange(len(first))] != best)
    if unsure.size:
        first[unsure] = rounded(slopes[:, unsure]).argmin(axis=0)
    return first


def longest_prefix(
    knapsack: Knapsack, keys: FloatArray, stops: BoolArray
) -> tuple[IntArray, float]:
    """Take steps in order of (key, group in rank order, j), up to the first that does not fit.

    Keys rise within a group, and change only after a stop. Returns the choices, and the key of
    the step that did not fit: infinite if all did.
    """
    levels = np.unique(keys[stops])
    levels = levels[levels < np.inf]

    def below(level: float) -> IntArray:
        return np.array((keys < level).sum(axis=0, dtype=np.int16), np.intp)

    bounds = [*levels.tolist(), np.inf]
    price = bounds[_last_fitting(knapsack, len(bounds), lambda i: below(bounds[i]))]
    choices = below(price)
    if price == np.inf:
        return choices, price

    tied = (keys == price) & stops
    groups = knapsack.in_rank_order(np.flatnonzero(tied.any(axis=0)))
    column, step = tied[:, groups].T.nonzero()

    def with_tied(count: int) -> IntArray:
        more = choices.copy()
        np.maximum.at(more, groups[column[:count]], step[:count] + 1)
        return more

    return with_tied(_last_fitting(knapsack, len(step), with_tied)), price


def _last_fitting(knapsack: Knapsack, count: int, choices: Callable[[int], IntArray]) -> int:
    """The last of `count` ever longer schedules that fits. The first one does."""
    return bisect_left(range(count), True, lo=1, key=lambda i: not knapsack.fits(choices(i))) - 1
