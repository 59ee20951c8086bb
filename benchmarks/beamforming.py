"""Beamforming plans.

The scheme is cyclic with K=16 and t=2, and the server has four antennas with Rayleigh gains. Times
are the median over seven draws, with the worst in brackets. The baseline plans the same draws
without a limit, which takes one set of beams for each group and no choice of members.
"""

import time

import numpy as np

import ccsim
from benchmarks.measure import targets


def _seconds(scheme: ccsim.Scheme, snr_db: float, time_limit: float | str, seed: int) -> float:
    gains = ccsim.channels.rayleigh_gains(scheme.users, 4, seed)
    start = time.perf_counter()
    ccsim.planners.beamforming(scheme, gains, time_limit, snr_db=snr_db)
    return time.perf_counter() - start


def run() -> str:
    rows = []
    for streams, snr_db in ((4, 0), (4, 10), (4, 30), (3, 10)):
        scheme = ccsim.schemes.multi_antenna(16, 2, streams)
        limited, whole = np.array(
            [[_seconds(scheme, snr_db, limit, n) for limit in ("50%", np.inf)] for n in range(7)]
        ).T
        found = (
            f"{np.median(limited):.2f} s ({limited.max():.2f}), "
            f"{np.median(limited / whole):.1f} times the plan without a limit"
        )
        case = f"{streams} streams, {snr_db} dB, half the full time"
        rows.append((case, found, "0.2 s", bool(np.median(limited) <= 0.2)))
    return targets(rows)
