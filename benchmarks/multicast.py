"""XORs on beams.

Rates are the mean of 1/T in bit/s/Hz, on 100 Rayleigh draws at K=6, t=2, with three antennas and
the kind `subsets`. Times are the median over seven draws at K=8, t=2, with four antennas at 10 dB.
The baseline for them is `beamforming` on the same scheme and draws.
"""

import math
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import ccsim
from benchmarks.measure import seconds, table
from ccsim.planners import beamforming, multicast

PLANNERS: dict[str, Callable[..., ccsim.Plan]] = {
    "`beamforming`": beamforming,
    "`multicast`, zero forcing": partial(multicast, beams="zero-forcing"),
    "`multicast`": multicast,
}


def rate(planner: Callable[..., ccsim.Plan], streams: int, snr_db: float) -> str:
    scheme = ccsim.schemes.multi_antenna(6, 2, streams, "subsets")
    draws = (ccsim.channels.rayleigh_gains(6, 3, rng=seed) for seed in range(100))
    return f"{np.mean([1 / planner(scheme, g, snr_db=snr_db).duration for g in draws]):.2f}"


def timed(streams: int, limit: float | str) -> str:
    scheme = ccsim.schemes.multi_antenna(8, 2, streams, "subsets")
    draws = [ccsim.channels.rayleigh_gains(8, 4, rng=seed) for seed in range(7)]
    own, baseline = (
        np.median([seconds(partial(planner, scheme, g, limit, snr_db=10), 2) for g in draws])
        for planner in (multicast, beamforming)
    )
    return f"{own:.2f} s, {own / baseline:.1f} times the baseline"


def run() -> str:
    warnings.filterwarnings("ignore", "with one spatial stream")
    rates = [
        [name, streams, *(rate(planner, streams, snr_db) for snr_db in (0, 10, 20))]
        for name, planner in PLANNERS.items()
        for streams in (1, 2, 3)
        if streams > 1 or "zero" not in name
    ]
    times = [[streams, timed(streams, math.inf), timed(streams, "50%")] for streams in (1, 2, 4)]
    first = table(["Planner", "Streams", "0 dB", "10 dB", "20 dB"], rates)
    return f"{first}\n\n{table(['Streams', 'A plan without a limit', 'With a limit'], times)}"
