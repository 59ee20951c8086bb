"""Margins for datagrams.

Six users with t=2 have descriptors of 20 kB, and rates from 4 to 20 Mbit/s. The slowest loses 2%
of its datagrams and the fastest 30%, and the repair is `rateless`. A limit is a share of the time
for full delivery at the goodput. A cell is the share of the planned descriptors that came too
late, over 20 seeds.
"""

import numpy as np

import ccsim
from benchmarks.measure import table

LIMITS = 0.5, 0.8, 1.0


def late_share(margin: float, limit: float) -> float:
    scheme = ccsim.schemes.centralized(6, 2)
    size = 20_000 * scheme.descriptors
    library = ccsim.Library.from_bytes([bytes([n]) * size for n in range(6)])
    rates = np.linspace(4e6, 20e6, 6) / (8 * size)
    shares = []
    for seed in range(20):
        link = ccsim.DatagramLink(rates, np.linspace(0.02, 0.3, 6), rng=seed)
        goodput = np.array(link.goodput(ccsim.Server(library, scheme)))
        seconds = limit * ccsim.solve(scheme, goodput).duration
        plan = ccsim.solve(scheme, (1 - margin) * goodput, seconds)
        shares.append(1 - ccsim.simulate(library, plan, link=link).qoe / plan.qoe)
    return float(np.mean(shares))


def run() -> str:
    rows = [
        [f"{margin:.0%}", *(f"{late_share(margin, limit):.1%}" for limit in LIMITS)]
        for margin in (0, 0.1, 0.2, 0.25)
    ]
    return table(["`--margin`", *(f"Limit of {limit:.0%}" for limit in LIMITS)], rows)
