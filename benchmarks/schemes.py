"""Schemes at equal cache size.

Twelve users each store a third of the library. The load is measured on the link, with equal
channels. The other columns are the share of the missing descriptors that were decoded within a
limit, as the mean of 20 Rayleigh draws at 10 dB, with the optimal schedule.
"""

import numpy as np

import ccsim
from benchmarks.measure import table
from ccsim import schemes

LIMITS = 0.25, 0.5, 1, 2, 4


def row(name: str, scheme: ccsim.Scheme) -> list[object]:
    rng = np.random.default_rng(0)
    library = ccsim.Library.from_bytes(rng.bytes(8 * scheme.descriptors) for _ in range(12))
    full = ccsim.simulate(library, ccsim.solve(scheme, [1] * 12))
    draws = [ccsim.channels.rayleigh(12, snr_db=10, rng=seed) for seed in range(20)]
    shares = []
    for limit in LIMITS:
        results = [ccsim.simulate(library, ccsim.solve(scheme, draw, limit)) for draw in draws]
        assert all(result.verified for result in results)
        shares.append(f"{np.mean([result.qoe for result in results]) / full.qoe:.0%}")
    return [f"`{name}`", f"{scheme.descriptors:,}", f"{full.load:.2f}", *shares]


def run() -> str:
    compared = {
        "centralized": schemes.centralized(12, 4),
        "yan": schemes.yan(q=3, m=3),
        "grouped:2": schemes.grouped(12, 4, groups=2),
        "grouped:4": schemes.grouped(12, 4, groups=4),
        "decentralized:495": schemes.decentralized(12, 1 / 3, 495, rng=0),
        "decentralized:30000": schemes.decentralized(12, 1 / 3, 30_000, rng=0),
        "uncoded": schemes.uncoded(12, 4),
    }
    headings = ["Scheme", "Descriptors", "Load", *(f"{limit} s" for limit in LIMITS)]
    return table(headings, (row(*item) for item in compared.items()))
