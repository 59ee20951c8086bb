"""Fading within a delivery.

The scheme is the centralized one, refined. Each interval has an independent Rayleigh draw, around
10 dB for all or around means that run evenly from 0 to 20 dB. The forecast is 128 other draws. A
cell is the QoE from decoded bytes, in per cent of the bound, with its 95% interval over five
traces. The bound is a linear programme that knows every interval in advance. Unicast is
`Opportunistic` without XORs. The last column is the time that `Opportunistic` takes to plan and
verify, over that of the myopic loop.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import ccsim
from benchmarks.measure import table
from ccsim import channels, schemes
from ccsim._estimates import estimate
from ccsim.planners import Opportunistic
from tests.oracles import clairvoyant_bound

# Users, t, parts, whether their means are equal, intervals and the limit.
SETTINGS = [
    (8, 2, 32, False, 20, 0.64),
    (8, 2, 32, False, 100, 0.64),
    (8, 2, 32, True, 100, 0.279),
    (6, 2, 96, False, 50, 0.452),
    (12, 3, 4, False, 30, 0.751),
]
WAYS = "One stale plan", "Unicast", "Myopic", "Opportunistic"


class Case:
    def __init__(self, setting: tuple[int, int, int, bool, int, float], seed: int) -> None:
        users, t, parts, is_equal, intervals, self.limit = setting
        snr_db = 10 if is_equal else np.linspace(0, 20, users)
        self.trace = channels.fading(users, intervals, snr_db, correlation=0, rng=seed)
        self.forecast = channels.fading(users, 128, snr_db, correlation=0, rng=100 + seed)
        self.coded = schemes.refined(schemes.centralized(users, t), parts)
        self.uncoded = schemes.refined(schemes.uncoded(users, t), parts)
        rng = np.random.default_rng(seed)
        files = [rng.bytes(16 * self.coded.descriptors) for _ in range(users)]
        self.library = ccsim.Library.from_bytes(files)
        self.bound = clairvoyant_bound(users, t, parts, self.trace.rates, self.limit / intervals)

    def delivered(self, way: str, alpha: float = 0) -> tuple[ccsim.Result, float]:
        """And the seconds that it took."""
        scheme = self.uncoded if way == "Unicast" else self.coded
        start = time.process_time()
        delivery = ccsim.Delivery(self.library, scheme, time_limit=self.limit, trace=self.trace)
        if way == "One stale plan":
            delivery.send(ccsim.solve(scheme, self.trace.rates[0], self.limit))
            result = delivery.result()
        else:
            planner = None if way == "Myopic" else Opportunistic(self.forecast, alpha=alpha)
            result = delivery.run(planner)
        assert result.verified or (result.intact and way == "One stale plan")
        return result, time.process_time() - start


def shown(values: np.ndarray) -> str:
    return "{:.1f} ± {:.1f}".format(*estimate(values.tolist()))


def run() -> str:
    rows = []
    for setting in SETTINGS:
        cases = [Case(setting, seed) for seed in range(5)]
        runs = [[case.delivered(way) for case in cases] for way in WAYS]
        bounds = np.array([case.bound for case in cases])
        cells = [shown(100 * np.array([r.qoe for r, _ in each]) / bounds) for each in runs]
        myopic, priced = (sum(seconds for _, seconds in each) for each in runs[2:])
        users, t, parts, is_equal, intervals, limit = setting
        means = "Equal" if is_equal else "Unequal"
        rows.append(
            [f"{users}, {t}, {parts}", means, intervals, limit, *cells, f"{priced / myopic:.1f}"]
        )
    cases = [Case(SETTINGS[1], seed) for seed in range(5)]
    fairness = []
    for alpha in (0, 1, 4):
        counts = np.array([case.delivered(WAYS[-1], alpha)[0].qoe_per_user for case in cases])
        shares = 100 * counts / (~cases[0].coded.placement[:, 0]).sum()
        fairness.append([alpha, shown(shares.min(axis=1)), shown(shares.mean(axis=1))])
    headings = ["K, t, parts", "Means", "Intervals", "Limit, s", *WAYS, "Time"]
    return (
        f"{table(headings, rows)}\n\n"
        "In the second setting, `alpha` gives users these per cent of what they lack.\n\n"
        + table(["Alpha", "Worst user", "Mean"], fairness)
    )


def draw(out: str) -> None:
    """The figure of the manual: `python -m benchmarks.fading docs/fading.png`."""

    def trial(rng: np.random.Generator, intervals: int, way: str) -> dict[str, float]:
        case = Case((8, 2, 32, False, intervals, 0.64), int(rng.integers(2**32)))
        with warnings.catch_warnings(action="ignore"):
            return {"qoe": case.bound if way == "Bound" else case.delivered(way)[0].qoe}

    ways = ["Bound", *WAYS]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fading.csv")
        grid = {"intervals": [1, 2, 5, 10, 20, 50, 100], "way": ways}
        ccsim.collect(path, trial, grid, trials=20)
        names = {f"way={way}": way for way in ways}
        title = "K=8, t=2, 32 parts, means from 0 to 20 dB, 0.64 s; bars are 95% intervals"
        ax = ccsim.plots.metric(
            path, "qoe", x="intervals", label="QoE (descriptors)", legend=names, title=title
        )
    ax.set(xscale="log", xlabel="Intervals in the delivery")
    ax.figure.savefig(out, dpi=110)


if __name__ == "__main__":
    draw(sys.argv[1])
