"""Superposition.

The scheme is centralized, and channels are Rayleigh. Limits are 15% and 50% of superposition's time
for full delivery, on twenty draws. Times and gains are medians, with the largest in brackets. Both
are compared with the exact time-sharing optimum, on the same draw and with the same limit.
"""

from functools import partial

import numpy as np

import ccsim
from benchmarks.measure import seconds, table, targets
from ccsim.planners import superposition


def measured(users: int, t: int, mean_db: float, gap_db: float) -> np.ndarray:
    """Rows of seconds, times slower, percent below the bound and percent gained."""
    scheme, cases = ccsim.schemes.centralized(users, t), []
    for seed in range(20):
        snr_db = mean_db + 10 * np.log10(np.random.default_rng(seed).exponential(size=users))
        capacities = ccsim.channels.from_snr_db(snr_db, gap_db=gap_db)
        for limit in ("15%", "50%"):
            superpose = partial(superposition, scheme, snr_db, limit, gap_db=gap_db)
            plan = superpose()
            share = partial(ccsim.solve, scheme, capacities, plan.time_limit)
            took = seconds(superpose, 1)
            assert plan.upper_bound
            below, gain = 1 - plan.qoe / plan.upper_bound, plan.qoe / share().qoe - 1
            cases.append((took, took / seconds(share, 1), 100 * below, 100 * gain))
    return np.array(cases).T


def run() -> str:
    took, slower, below, _ = measured(16, 4, 10, 0)
    case = "K=16, t=4, 10 dB"
    speed = f"{np.median(took):.3f} s ({took.max():.2f}), {np.median(slower):.0f} times solve's"
    rows = [
        (f"{case}, time", speed, "0.15 s", bool(np.median(took) <= 0.15)),
        (f"{case}, below the bound", f"at most {below.max():.3f}%", "0.05%", below.max() <= 0.05),
    ]
    gains = []
    for mean_db in (0, 10, 20):
        by_gap = (measured(10, 3, mean_db, gap_db)[-1] for gap_db in (0, 2))
        cells = (f"{np.median(gain):.1f}% ({gain.max():.1f}%)" for gain in by_gap)
        gains.append((f"K=10, t=3, {mean_db} dB", *cells))
    headings = ["Case", "Gain in QoE", "With a gap of 2 dB"]
    return f"{targets(rows)}\n\n{table(headings, gains)}"
