"""Ordering the steps j -> j' of all groups by a key, and taking them while they fit."""

from bisect import bisect_left

import numpy as np

from ccsim._solvers.knapsack import Knapsack
from ccsim._solvers.time_table import column_counts
from ccsim._values import BoolArray, FloatArray, IntArray

_LAST = 1e270  # above any time over any weight
_DIGITS = 12
_NEAR = 1 + 10.0 ** (2 - _DIGITS)  # Times further apart than this factor never round alike.


def rounded(times: FloatArray) -> FloatArray:
    """Keys that compare as the times do when rounded to 12 significant digits."""
    safe = np.minimum(np.maximum(times, 1e-280), 1e280)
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


def least_rounded(times: FloatArray) -> IntArray:
    """The indices of the times that round to the least key."""
    near = np.flatnonzero(times <= times.min() * _NEAR)
    values = np.unique(times[near])
    keys = rounded(values)
    least: IntArray = near[times[near] <= values[keys == keys[0]][-1]]
    return least


def time_per_gain(seconds: FloatArray, gains: FloatArray) -> FloatArray:
    """A move that gains nothing comes after all others, unless it takes no time either."""
    worthless = np.where(seconds == np.inf, np.inf, _LAST * (seconds > 0))
    keys: FloatArray = np.divide(seconds, gains, out=worthless, where=gains > 0)
    return keys


def hull(
    knapsack: Knapsack, weights: FloatArray | None = None, *, round_keys: bool = False
) -> tuple[FloatArray, BoolArray]:
    """Each group's lower convex hull, with collinear points kept.

    Returns the time per descriptor of each unit step along the hull, and whether the step ends
    on a point of the group, where a schedule may stop. With `round_keys`, points are collinear if
    their slopes round to the same key. With `weights`, by rank, a key is the time per weight.
    """
    keys = np.zeros(knapsack.table.ranks[1:].shape)
    stops = np.zeros(keys.shape, bool)
    for block in knapsack.table.blocks():
        gains = None if weights is None else weights.take(knapsack.table.ranks[1:, block])
        walk_hull(knapsack.table.times(block), keys[:, block], stops[:, block], round_keys, gains)
    return keys, stops


def walk_hull(
    times: FloatArray,
    keys: FloatArray,
    stops: BoolArray,
    round_keys: bool,
    gains: FloatArray | None = None,
) -> None:
    """`gains` has the weight of each step, if those are not all one."""
    size = len(keys)
    position = np.zeros(times.shape[1], np.intp)
    keys[:] = -np.inf
    for j in range(size):
        here = np.flatnonzero((position == j) & (times[j] < np.inf))
        if here.size:
            ahead = times[j:].take(here, axis=1)
            if gains is None:
                slopes = (ahead[1:] - ahead[0]) / np.arange(1, size - j + 1)[:, None]
            else:
                slopes = time_per_gain(ahead[1:] - ahead[0], gains[j:, here].cumsum(axis=0))
            best = slopes.min(axis=0)
            jump = _first_near(slopes, best) if round_keys else (slopes == best).argmax(axis=0)
            position[here] = j + 1 + jump
            keys[j, here] = best
            stops[j + jump, here] = True
        if j:
            np.maximum(keys[j], keys[j - 1], out=keys[j])


def _first_near(slopes: FloatArray, best: FloatArray) -> IntArray:
    """In each column, the first slope that rounds to the same key as the best."""
    first: IntArray = (slopes <= best * _NEAR).argmax(axis=0)
    unsure = np.flatnonzero(slopes[first, np.arange(len(first))] != best)
    if unsure.size:
        first[unsure] = rounded(slopes[:, unsure]).argmin(axis=0)
    return first


def longest_prefix(
    knapsack: Knapsack, keys: FloatArray, stops: BoolArray, *, round_keys: bool = False
) -> tuple[IntArray, float]:
    """Take steps in order of (key, group in rank order, j), up to the first that does not fit.

    Keys rise within a group, and change only after a stop. Returns the choices, and the key of
    the step that did not fit: infinite if all did.
    """
    levels = np.unique(keys[stops])
    if round_keys:
        levels = levels[np.unique(rounded(levels), return_index=True)[1]]
    bounds = [*levels[levels < np.inf].tolist(), np.inf]

    def below(level: int) -> IntArray:
        return column_counts(keys < bounds[level])

    last = bisect_left(range(len(bounds)), True, 1, key=lambda n: not knapsack.fits(below(n))) - 1
    price = bounds[last]
    if price == np.inf:
        return below(last), price
    tied = (keys >= price) & (keys < bounds[last + 1]) & stops
    return _with_tied_steps(knapsack, below(last), tied), price


def _with_tied_steps(knapsack: Knapsack, choices: IntArray, tied: BoolArray) -> IntArray:
    """Add the most of these steps that fit, in order of group and j. Not all of them do."""
    groups = knapsack.table.in_rank_order(np.flatnonzero(tied.any(axis=0)))
    column, step = np.divmod(np.flatnonzero(tied.take(groups, axis=1).T), len(tied))
    # Each tied step trades its group's codeword for one at a weaker rank.
    first = np.diff(column, prepend=-1) != 0
    before = np.where(first, choices[groups[column]], np.roll(step, 1) + 1)
    old = knapsack.table.cells[before, groups[column]]
    new = knapsack.table.cells[step + 1, groups[column]]
    sent = knapsack.table.tally(knapsack.table.chosen_cells(choices))
    taken = 0
    too_many = len(step)
    while (middle := (taken + too_many) // 2) > taken:
        more = (
            sent + knapsack.table.tally(new[taken:middle]) - knapsack.table.tally(old[taken:middle])
        )
        if knapsack.table.time_of(more) <= knapsack.budget:
            sent = more
            taken = middle
        else:
            too_many = middle
    np.maximum.at(choices, groups[column[:taken]], step[:taken] + 1)
    return choices
