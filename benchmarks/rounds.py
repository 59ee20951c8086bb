"""Many codewords and many rounds.

A cell is the best time of three for ten times the work, over that for the first size. Codewords are
hand-made, for descriptors of one byte, and are planned, sent by a `Delivery` and verified. A chain
is x0, x0⊕x1, x1⊕x2 and so on.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import ccsim
from benchmarks.measure import alone, seconds, targets

Terms = list[tuple[int, int]]


def singles(count: int) -> list[Terms]:
    return [[(0, n)] for n in range(count)]


def chain(count: int) -> list[Terms]:
    return [[(0, 0)], *([(0, n), (0, n + 1)] for n in range(count - 1))]


def backwards(count: int) -> list[Terms]:
    return chain(count)[::-1]


def by_hand(make: Callable[[int], list[Terms]], users: int, each: int, count: int) -> float:
    """So many codewords go in each round, and each round ends with a result."""
    library = ccsim.Library.from_bytes([np.random.default_rng(0).bytes(count)])
    groups = [[(user, n)] for n in range(count) for user in range(users)]
    scheme = ccsim.Scheme(np.zeros((count, users), bool), groups)
    codewords = [(terms, 1) for terms in make(count)]

    def job() -> None:
        delivery = ccsim.Delivery(library, scheme)
        for first in range(0, count, each):
            part = codewords[first : first + each]
            delivery.send(ccsim.Plan.from_codewords(scheme, [1] * users, [0] * users, part))
            assert delivery.result().verified
        assert delivery.held.all()

    return seconds(job, 3)


def scheduled(count: int) -> float:
    scheme = ccsim.schemes.centralized(2, 1)
    library = ccsim.Library.from_bytes([b"AB", b"CD"])
    plan = ccsim.solve(scheme, [1, 1])

    def job() -> None:
        delivery = ccsim.Delivery(library, scheme)
        for _ in range(count):
            delivery.send(plan)

    return seconds(job, 3)


CASES = {
    "4,000 codewords of one term, to 20 users": (partial(by_hand, singles, 20, 10**6), 4000),
    "A chain of 500": (partial(by_hand, chain, 2, 10**6), 500),
    "A chain of 5,000, from its end": (partial(by_hand, backwards, 2, 10**6), 5000),
    "A chain of 500 rounds from its end, with a result after each": (
        partial(by_hand, backwards, 2, 1),
        500,
    ),
    "5,000 rounds of a schedule": (scheduled, 5000),
}


def run() -> str:
    rows = []
    for name, (job, count) in CASES.items():
        ratio = alone(job, 10 * count) / alone(job, count)
        rows.append((name, f"{ratio:.1f} times", "15", ratio <= 15))
    return targets(rows)
