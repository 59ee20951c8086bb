"""Many draws at once.

The script is what a researcher would write: a dynamic programme over the groups, with numpy across
the draws, and its way back to the choices. Channels are Rayleigh at 10 dB, and the limit is 30% of
each draw's time for full delivery. Times are for one draw, and the best of three runs.
"""

from functools import partial

import numpy as np

import ccsim
from benchmarks.measure import seconds, table

DRAWS = {(5, 2): 50_000, (6, 2): 20_000, (8, 3): 2000, (10, 3): 500, (12, 4): 100, (16, 7): 20}
MOST_GROUPS = 1000  # for the script, whose work grows with their square


def script(scheme: ccsim.Scheme, rates: np.ndarray, limits: np.ndarray) -> np.ndarray:
    least, picks, rows = np.zeros((1, len(rates))), [], np.arange(len(rates))
    for group in scheme.groups:
        times = np.sort(1 / (scheme.descriptors * rates[:, [k for k, _ in group]]), axis=1).T
        new = np.vstack([least, np.full(times.shape, np.inf)])
        picks.append(np.zeros(new.shape, np.int8))
        for j, time in enumerate(times, 1):
            candidates, part = least + time, new[j : j + len(least)]
            picks[-1][j : j + len(least)][candidates < part] = j
            np.minimum(part, candidates, out=part)
        least = new
    left, choices = (least <= limits * (1 + 1e-12)).sum(axis=0) - 1, []
    for pick in reversed(picks):
        choices.append(pick[left, rows])
        left = left - choices[-1]
    return np.array(choices[::-1]).T


def row(users: int, t: int, draws: int) -> list[str]:
    scheme = ccsim.schemes.centralized(users, t)
    rates = ccsim.channels.fading(users, draws, snr_db=10, correlation=0, rng=0).rates
    many = ccsim.solve_many(scheme, rates, "30%")
    limits, few = many.time_limit, range(min(draws, 1000))
    own = seconds(partial(ccsim.solve_many, scheme, rates, limits), 3) / draws
    loop = seconds(lambda: [ccsim.solve(scheme, rates[n], limits[n]) for n in few], 3) / len(few)
    against = "not run"
    if scheme.group_count <= MOST_GROUPS:
        assert (script(scheme, rates, limits).sum(axis=1) == many.qoe).all()
        against = f"{own * draws / seconds(partial(script, scheme, rates, limits), 3):.2g}"
    return [f"{users}, {t}", f"{own * 1e6:,.1f} µs", against, f"{own / loop:.2g}"]


def run() -> str:
    headings = "K, t", "`solve_many`", "Over the script's time", "Over that of a loop of `solve`"
    return table(headings, [row(*size, draws) for size, draws in DRAWS.items()])
