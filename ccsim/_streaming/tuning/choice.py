"""Who gets a coded rendition, who a unicast one, and who nothing."""

import math
from typing import NamedTuple

import numpy as np

from ccsim._values import FloatArray, IntArray

NOTHING = -1
CODED = -2


class Offers(NamedTuple):
    """Renditions that can be sent: the bits of each, and what it gains each user (column)."""

    bits: FloatArray
    gains: FloatArray


def best_choices(
    bit_rates: FloatArray, time_limit: float, unicast: Offers, coded: Offers, t: int, steps: int
) -> tuple[float, IntArray]:
    """The best total gain, and for each user `NOTHING`, `CODED` or the row of a unicast offer.

    `coded` has at most one offer, whose descriptors are each stored by t users. A user with j
    weaker ones who get it is the weakest served member of C(K-1-j, t) groups, and pays for those.
    So the programme runs from the weakest user up, over j and the time, in so many steps.
    """
    users = len(bit_rates)
    order = np.argsort(bit_rates, kind="stable").tolist()
    groups = np.array([math.comb(users - 1 - j, t) / math.comb(users, t) for j in range(users)])
    best = np.full((users + 1 if len(coded.bits) else 1, steps + 1), -np.inf)
    best[0] = 0  # for each j, and at most so many steps
    tables = []
    moves = []
    for count, user in enumerate(order):
        step_bits = bit_rates[user] * time_limit / steps if bit_rates[user] else 0
        options = [
            (row, slice(None), slice(None), bits, gain)
            for row, (bits, gain) in enumerate(
                zip(unicast.bits, unicast.gains[:, user], strict=True)
            )
        ]
        for bits, gain in zip(coded.bits, coded.gains[:, user], strict=True):
            options += [
                (CODED, slice(j, j + 1), slice(j + 1, j + 2), bits * groups[j], gain)
                for j in range(count + 1)
            ]
        grown = best.copy()
        possible = []
        for choice, before, after, bits, gain in options:
            if gain > 0 and step_bits and bits <= step_bits * steps:
                cost = min(math.ceil(bits / step_bits), steps)
                part = grown[after, cost:]
                np.maximum(part, best[before, : steps + 1 - cost] + gain, out=part)
                possible.append((choice, after.start, cost, gain))
        tables.append(best)
        moves.append(possible)
        best = grown

    j = int(best[:, -1].argmax())
    left = steps
    choices = np.full(users, NOTHING)
    total = worth = float(best[j, -1])
    for user, table, possible in reversed(list(zip(order, tables, moves, strict=True))):
        for choice, after, cost, gain in [] if table[j, left] == worth else possible:
            earlier = j - (choice == CODED)
            if after in (None, j) and cost <= left and table[earlier, left - cost] + gain == worth:
                choices[user] = choice
                j = earlier
                left = left - cost
                worth = table[j, left]
                break
    return total, choices
