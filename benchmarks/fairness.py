"""Fair solvers.

Channels are Rayleigh at 10 dB, with limits of 15% and 50% of the time for full delivery. Weights
are uniform from 0.5 to 2. The baseline is the plain optimum on the same draw. A time is the median
over the draws at both limits, with the worst in brackets. The gap is how far `upper_bound` lies
above the objective, as a share of it, at worst.
"""

import numpy as np

from benchmarks.measure import table
from benchmarks.releases import ROOT, run_job

CASES = [(10, 3, "weights", 10), (16, 7, "max-min", 5)]
CASES += [
    (*size, name, draws)
    for *size, draws in [(20, 9, 3), (24, 11, 1)]
    for name in ("max-min", "log")
]


def row(users: int, t: int, name: str, draws: int) -> list[object]:
    results, memory = run_job(ROOT, "fairly", users, t, name, draws)
    ours, plain, objective, bound = np.array(results).T
    seconds, slower = (f"{np.median(each):.3g} ({each.max():.3g})" for each in (ours, ours / plain))
    gap = (bound / objective - 1).max()
    return [
        f"K={users}, t={t}, {name}",
        draws,
        seconds,
        slower,
        f"{gap:.1g}",
        f"{memory / 1e9:.1f}",
    ]


def run() -> str:
    headings = "Case", "Draws", "Seconds", "Times the baseline's", "Gap", "Memory (GB)"
    return table(headings, [row(*case) for case in CASES])
