"""What arrives, against the time limit.

K=5 and t=2, with synthetic video and 40 Rayleigh draws at 5 dB. Limits are shares of each draw's
time for full delivery. A cell has the mean QoE, out of 30, counted from decoded bytes, and then
the luma PSNR of the mean squared error over all users and draws.
"""

import numpy as np

import ccsim
from benchmarks.measure import table

SHARES = 0.05, 0.1, 0.2, 0.4, 0.6, 0.8
SOLVERS = "optimal", "exhaustive", "pdt", "sdt", "all-or-nothing", "max-min"


def run() -> str:
    scheme, library = ccsim.schemes.centralized(5, 2), ccsim.Library.synthetic(5, frames=4)
    draws = [ccsim.channels.rayleigh(5, snr_db=5, rng=seed) for seed in range(40)]

    def cell(solver: str, share: float) -> str:
        plans = (
            ccsim.solve(scheme, c, share * ccsim.solve(scheme, c).duration, solver) for c in draws
        )
        results = [ccsim.simulate(library, plan) for plan in plans]
        assert all(result.verified for result in results)
        error = np.mean(10 ** (np.array([result.psnr_db for result in results]) / -10))
        return f"{np.mean([result.qoe for result in results]):.1f}, {-10 * np.log10(error):.1f} dB"

    rows = ([f"`{solver}`", *(cell(solver, share) for share in SHARES)] for solver in SOLVERS)
    return table(["Solver", *(f"{share:.0%}" for share in SHARES)], rows)
