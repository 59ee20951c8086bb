"""Every way to send, against the deadline, on the same fading and with the same caches."""

import math
from collections.abc import Iterable
from fractions import Fraction
from statistics import fmean
from typing import Any

import numpy as np

from ccsim._reporting.plots.curves import Curves
from ccsim._reporting.plots.estimates import Estimate, estimate
from ccsim._reporting.plots.intervals import interval
from ccsim._studies.sweep.axes import AXES
from ccsim._studies.sweep.trial import SweepTrial
from ccsim._studies.trial import Draw
from ccsim._text import counted
from ccsim._time_limit import TimeLimit

BASELINE = "the paper's optimum"
_DESCRIPTOR_BYTES = 16
_MOST_GROUPS, _MOST_FOR_PARALLEL_XORS = 1000, 7  # Past these, some ways would slow the figure.


def ways(users: int, t: int, antennas: Iterable[int]) -> dict[str, dict[str, Any]]:
    """Each as some axes of a sweep, by its name in the figure."""
    found: dict[str, dict[str, Any]] = {
        "unicast": {"scheme": "uncoded"},
        "whole MN codewords": {"solver": "all-or-nothing"},
        BASELINE: {},
        "superposition": {"planner": "superposition"},
    }
    if math.comb(users, t + 1) <= _MOST_GROUPS:
        found["nested, 4 parts"] = {"scheme": "refined:4", "planner": "nested"}
    if not users % 2 and not t % 2:
        found["caches shared by pairs"] = {"scheme": f"shared-caches:{users // 2}"}
    for number in antennas:
        kind = "cyclic" if t <= min(number, users - t) else "subsets"
        name = counted(number, "antenna")
        found[name] = {"scheme": kind, "planner": "beamforming", "antennas": number}
        if math.comb(users, t + 1) <= _MOST_GROUPS:
            streams = min(number, users - t, 2 if users <= _MOST_FOR_PARALLEL_XORS else 1)
            way = {"planner": "multicast", "antennas": number, "spatial_streams": streams}
            found[f"XORs on {name}"] = way
    return found


def curves(shares: dict[str, dict[int, list[float]]]) -> Curves:
    """From each way's shares at each deadline, by trial.

    All ways had the same draws, so a bar is for the difference from the paper's optimum.
    """
    found: Curves = {name: {} for name in shares}
    for name, by_deadline in shares.items():
        for deadline, own in by_deadline.items():
            pairs = zip(own, shares[BASELINE][deadline], strict=True)
            margin = math.nan if name == BASELINE else estimate(a - b for a, b in pairs).margin
            found[name][deadline] = interval(Estimate(fmean(own), margin), None)
    return found


def delivered(
    rng: np.random.Generator,
    *,
    scheme: dict[str, Any],
    deadline: float,
    users: int,
    t: int,
    snr_db: float,
    gap_db: float,
) -> dict[str, Any]:
    """A trial for `collect`. The deadline is in per cent of the paper's time for everything."""
    values = {name: axis.default for name, axis in AXES.items()} | scheme
    values |= {"users": users, "t": Fraction(t), "snr_db": snr_db, "gap_db": gap_db}
    values |= {"time_limit": TimeLimit(deadline / 100, is_share=True), "share_of": "centralized"}
    trial = SweepTrial(values, normalize=False, descriptor_bytes=_DESCRIPTOR_BYTES)
    cells = trial(Draw(seed=int(rng.integers(2**62)), trial=0))
    return {name: cells[name] for name in ("delivered_share", "verified")}
