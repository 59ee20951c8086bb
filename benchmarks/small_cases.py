"""Small cases.

Overhead rules these, and they are most of a Monte Carlo study. The dynamic programme is the few
lines of plain Python that one would write instead of `solve`, with its table of times and its way
back to the choices, on 1,000 Rayleigh draws. Sweeps run in one process, in turns with release
1.1.0. All have K=5 and t=2. Times are the best of five.
"""

import math

import numpy as np

import ccsim
from benchmarks.measure import seconds, targets
from benchmarks.releases import ROOT, release, run_job

SWEEPS = {
    "A sweep that only plans": ((5000, 1, True), 4),
    "The same, with ten limits for each draw": ((1000, 10, True), 8),
    "A sweep with bytes": ((1500, 1, False), 2),
}


def by_programme(groups: list[list[int]], rates: list[float], limit: float) -> list[int]:
    least, picks = [0.0], []
    for members in groups:
        times = [0.0, *sorted(1 / rates[k] for k in members)]
        new, pick = [math.inf] * (len(least) + len(members)), [0] * (len(least) + len(members))
        for qoe, spent in enumerate(least):
            for j, time in enumerate(times):
                if spent + time < new[qoe + j]:
                    new[qoe + j], pick[qoe + j] = spent + time, j
        least = new
        picks.append(pick)
    qoe, choices = max(q for q, time in enumerate(least) if time <= limit), []
    for pick in reversed(picks):
        choices.append(pick[qoe])
        qoe -= pick[qoe]
    return choices[::-1]


def run() -> str:
    scheme = ccsim.schemes.centralized(5, 2)
    groups = [[user for user, _ in group] for group in scheme.groups]
    draws = [ccsim.channels.rayleigh(5, 10, rng=seed).tolist() for seed in range(1000)]
    cases = [(draw, 0.3 * ccsim.solve(scheme, draw).duration) for draw in draws]

    def ours() -> list[int]:
        return [ccsim.solve(scheme, draw, limit).qoe for draw, limit in cases]

    def plain() -> list[int]:
        return [sum(by_programme(groups, [10 * c for c in draw], limit)) for draw, limit in cases]

    assert ours() == plain()
    fast, slow = np.min([[seconds(ours, 1), seconds(plain, 1)] for _ in range(5)], axis=0)
    found = f"{fast / slow:.2f} times its time ({fast * 1000:.0f} µs)"
    rows = [("K=5, t=2: `solve` against the dynamic programme", found, "1 time", fast <= slow)]
    with release("1.1.0") as old:
        for name, (job, target) in SWEEPS.items():
            turns = [[run_job(s, "sweeping_five", *job)[0] for s in (ROOT, old)] for _ in range(5)]
            now, before = np.min(turns, axis=0)
            found = f"{before / now:.1f} times the rows a second ({1 / now:,.0f})"
            rows.append((name, found, f"{target} times", before >= target * now))
    return targets(rows)
