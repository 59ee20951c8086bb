"""Plain twins of the clever code. They share nothing with ccsim but a scheme's public tables."""

import functools
import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
from bitarray import bitarray


class Plain:
    """The scheduling problem in lists. Groups are in `order` when ties are broken."""

    def __init__(self, scheme, capacities, time_limit=math.inf, weights=None):
        self.capacities, self.descriptors = capacities, scheme.descriptors
        self.weights = weights or [1] * scheme.users
        self.budget = time_limit * (1 + 1e-12)
        ranked = sorted(range(scheme.users), key=lambda k: (-capacities[k], k))
        rank = {k: r for r, k in enumerate(ranked)}
        self.members = [sorted((k for k, _ in group), key=rank.get) for group in scheme.groups]
        self.times = [
            [0.0] + [1 / (scheme.descriptors * capacities[k]) for k in members if capacities[k]]
            for members in self.members
        ]
        self.order = sorted(
            range(len(self.times)), key=lambda g: [rank[k] for k in self.members[g]]
        )

    def duration(self, choices):
        pairs = zip(self.members, choices, strict=True)
        rates = Counter(self.capacities[members[j - 1]] for members, j in pairs if j)
        return math.fsum(count / (self.descriptors * rate) for rate, count in rates.items())

    def fits(self, choices, group, j):
        return self.duration([*choices[:group], j, *choices[group + 1 :]]) <= self.budget

    def per_user(self, choices):
        served = Counter(k for m, j in zip(self.members, choices, strict=True) for k in m[:j])
        return tuple(served[k] for k in range(len(self.capacities)))

    def selections(self):
        return itertools.product(*(range(len(times)) for times in self.times))

    def frontier(self):
        """The plain dynamic programme: the least time for each QoE."""
        least = [0.0]
        for times in self.times:
            new = [math.inf] * (len(least) + len(times) - 1)
            for (qoe, spent), (j, time) in itertools.product(enumerate(least), enumerate(times)):
                new[qoe + j] = min(new[qoe + j], spent + time)
            least = new
        return least

    def optimum(self):
        return max((qoe, time) for qoe, time in enumerate(self.frontier()) if time <= self.budget)

    def sdt(self):
        choices = [0] * len(self.times)
        while steps := [g for g in self.order if choices[g] + 1 < len(self.times[g])]:
            g = min(steps, key=lambda g: self._slope(g, choices[g], choices[g] + 1))
            if not self.fits(choices, g, choices[g] + 1):
                break
            choices[g] += 1
        return choices

    def pdt(self):
        choices = [0] * len(self.times)
        while True:
            moves = [(g, j) for g in self.order for j in range(choices[g] + 1, len(self.times[g]))]
            moves.sort(key=lambda move: self._slope(move[0], choices[move[0]], move[1]))
            if not (move := next((move for move in moves if self.fits(choices, *move)), None)):
                return choices
            choices[move[0]] = move[1]

    def all_or_nothing(self):
        choices = [0] * len(self.times)
        whole = [g for g in self.order if len(self.times[g]) > len(self.members[g])]
        for g in sorted(whole, key=lambda g: float(f"{self.times[g][-1]:.11e}")):
            if not self.fits(choices, g, len(self.members[g])):
                break
            choices[g] = len(self.members[g])
        return choices

    def _slope(self, g, start, end):
        time = self.times[g][end] - self.times[g][start]
        weight = sum(self.weights[k] for k in self.members[g][start:end])
        return float(f"{time / weight:.11e}") if weight else math.inf if time else 0


def descriptors_of(files, count):
    """Each file as `count` runs of bits."""
    size = max(math.ceil(Fraction(8 * max(map(len, files)), count)), 1)
    cut = []
    for file in files:
        bits = bitarray(endian="big")
        bits.frombytes(file)
        bits.extend(bitarray(size * count - len(bits)))
        cut.append([bits[p * size : (p + 1) * size] for p in range(count)])
    return cut


def encode(descriptors, schedule, demands):
    """For each group sent: its (user, file, descriptor) terms, and their XOR."""
    codewords, capacities = {}, schedule.capacities
    for g, (group, j) in enumerate(zip(schedule.scheme.groups, schedule.choices, strict=True)):
        served = sorted(sorted(group, key=lambda term: (-capacities[term[0]], term[0]))[:j])
        if served:
            payload = bitarray(len(descriptors[0][0]), endian="big")
            for k, p in served:
                payload ^= descriptors[demands[k]][p]
            codewords[g] = tuple((k, demands[k], p) for k, p in served), payload
    return codewords


def fill_cache(descriptors, scheme, user):
    stored = [p for p, row in enumerate(scheme.placement.tolist()) if row[user]]
    return {(n, p): file[p].copy() for n, file in enumerate(descriptors) for p in stored}


def decode(cache, codewords, user):
    delivered = {}
    for terms, payload in codewords.values():
        for own in (p for k, _, p in terms if k == user):
            delivered[own] = payload.copy()
            for k, n, p in terms:
                if k != user:
                    delivered[own] ^= cache[n, p]
    return delivered


def field_product(a, b):
    """In GF(2^16), bit by bit."""
    product = 0
    for bit in range(16):
        product ^= a * (b >> bit & 1)
        a = a << 1 ^ 0x1002D * (a >> 15)
    return product


@functools.cache
def field_point(index):
    """The sum of Cantor's basis elements at the bits of `index`."""
    if index & (index - 1):
        return field_point(index & (index - 1)) ^ field_point(index & -index)
    if index < 2:
        return index
    return next(x for x in range(2**16) if field_product(x, x) ^ x == field_point(index // 2))


def reed_solomon(message, index):
    """Lagrange's polynomial through the message at the first points, at another point."""
    total = 0
    for i, value in enumerate(message):
        divisor = 1
        for j in (j for j in range(len(message)) if j != i):
            value = field_product(value, field_point(index) ^ field_point(j))
            divisor = field_product(divisor, field_point(i) ^ field_point(j))
        for _ in range(15):  # The inverse is the power 2 + 4 + ... + 2^15.
            divisor = field_product(divisor, divisor)
            value = field_product(value, divisor)
        total ^= value
    return total


def determined(cache, codewords, unknowns):
    """Which unknowns follow from the cache and the codewords, by ranks of 0/1 matrices mod 2."""

    def rank(rows):
        rows, count = [list(row) for row in rows], 0
        while rows := [row for row in rows if any(row)]:
            pivot, count = rows.pop(), count + 1
            column = pivot.index(1)
            rows = [
                [a ^ b for a, b in zip(r, pivot, strict=True)] if r[column] else r for r in rows
            ]
        return count

    names = sorted({name for terms in codewords for name in terms} - set(cache))
    matrix = [[int(name in terms) for name in names] for terms in codewords]
    known = rank(matrix)
    return {
        u for u in unknowns if u in names and rank([*matrix, [int(n == u) for n in names]]) == known
    }


def clairvoyant_bound(users, t, parts, rows, interval):
    """The most descriptors of the refined centralized scheme, if all rows are known in advance.

    A variable is the share of one row for one group at one member's rate. The last ones are the
    descriptors that each member of each group gets. Codewords that span rows can beat this.
    """
    from scipy import optimize, sparse

    members = np.array(list(itertools.combinations(range(users), t + 1)))
    rates = np.asarray(rows, float)[:, members]  # (rows, groups, members)
    shares, terms = np.arange(rates.size).reshape(rates.shape), np.arange(members.size)
    row, group, sent_at, served = (rates[..., :, None] <= rates[..., None, :]).nonzero()
    carried = parts * math.comb(users, t) * interval * rates[row, group, sent_at]
    gets = sparse.coo_array((carried, (group * (t + 1) + served, shares[row, group, sent_at])))
    takes = sparse.coo_array((np.ones(rates.size), (shares.ravel() // terms.size, shares.ravel())))
    return -optimize.linprog(
        np.r_[np.zeros(rates.size), -np.ones(terms.size)],
        sparse.bmat([[-gets, sparse.eye(terms.size)], [takes, None]]),
        np.r_[np.zeros(terms.size), np.ones(len(rates))],
        bounds=[(0, None)] * rates.size + [(0, parts)] * terms.size,
        method="highs-ipm",
    ).fun
