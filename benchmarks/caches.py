"""Which caches to share.

There are 1,000 users in a cell, each cache holds a quarter of the library, and the limit is 25 s.
An entry is the share of missing descriptors that is planned, with its 95% interval over ten draws
of the channel.
"""

import numpy as np

import ccsim
from benchmarks.measure import table
from ccsim import channels, schemes
from ccsim._estimates import estimate

USERS, LIMIT = 1000, 25
INNER = [("centralized", 4 * t, t) for t in (1, 2, 3, 4)] + [("yan", 4, m) for m in range(1, 6)]


def run() -> str:
    draws = [channels.rayleigh(USERS, channels.cell(USERS, rng=n), rng=1000 + n) for n in range(10)]
    rows = []
    for name, *sizes in INNER:
        inner = getattr(schemes, name)(*sizes)
        scheme = schemes.shared_caches(np.arange(USERS) % inner.users, inner)
        missing = (~scheme.placement).sum()
        shares = (
            estimate(100 * planner(scheme, rates, LIMIT).qoe / missing for rates in draws)
            for planner in (ccsim.solve, ccsim.planners.regrouped)
        )
        cells = (f"{mean:.1f} ± {margin:.1f}%" for mean, margin in shares)
        rows.append([inner.descriptors, f"`{name}{tuple(sizes)}`", inner.users, *cells])
    return table(
        ["Descriptors", "The caches hold", "Caches", "`solve`", "`regrouped`"], sorted(rows)
    )
