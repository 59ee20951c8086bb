"""Fair solvers.

Channels are Rayleigh at 10 dB, with limits of 15% and 50% of the time for full delivery. Weights
are uniform from 0.5 to 2. Ratios are the median over ten draws at both limits, with the worst in
brackets. At K=24 there is one draw. Release 1.0.0 takes most of this benchmark's ten minutes.
"""

import numpy as np

from benchmarks.measure import targets
from benchmarks.releases import ROOT, release, run_job


def run() -> str:
    rows = []
    with release("1.0.0") as old:
        for name, users, t, least in (("weights", 10, 3, 20), ("max-min", 16, 7, 10)):
            job = "fairly", users, t, name, 10
            now, before = (np.array(run_job(source, *job)[0]).T for source in (ROOT, old))
            faster, lower = before[0] / now[0], np.sum(now[2] < before[2] * (1 - 1e-12))
            found = (
                f"{np.median(faster):.0f} times faster ({faster.min():.0f}), "
                f"{np.median(now[0]) * 1000:,.0f} ms; {lower} draws lower; "
                f"{np.sum(now[2] == now[3])} of 20 proved, against {np.sum(before[2] == before[3])}"
            )
            is_met = np.median(faster) >= least and not lower
            rows.append(
                (f"K={users}, t={t}, {name}, against 1.0.0", found, f"{least} times", is_met)
            )
    for name in ("max-min", "log"):
        ours, plain, objective, bound = np.array(run_job(ROOT, "fairly", 20, 9, name, 10)[0]).T
        slower, gap = ours / plain, (bound / objective - 1).max()
        found = f"{np.median(slower):.0f} times the plain optimum's time ({slower.max():.0f})"
        found += f"; worst gap {gap:.1g}"
        rows.append(
            (
                f"K=20, t=9, {name}",
                found,
                "30 times; 0.001",
                np.median(slower) <= 30 and gap <= 1e-3,
            )
        )
    for name in ("max-min", "log"):
        draws, memory = run_job(ROOT, "fairly", 24, 11, name, 1)
        ours, _, objective, bound = np.array(draws).T
        gap = (bound / objective - 1).max()
        found = f"{memory / 1e9:.1f} GB, up to {ours.max():.0f} s; worst gap {gap:.1g}"
        rows.append((f"K=24, t=11, {name}", found, "3 GB; 0.001", memory <= 3e9 and gap <= 1e-3))
    return targets(rows)
