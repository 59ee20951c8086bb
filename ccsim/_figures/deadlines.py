"""Every way to send, against the deadline, on the same fading and with the same caches."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from ccsim._studies.sweep.axes import AXES
from ccsim._studies.sweep.trial import SweepTrial
from ccsim._studies.trial import Draw
from ccsim._text import counted
from ccsim._time_limit import TimeLimit

_DESCRIPTOR_BYTES = 16


def ways(users: int, t: int, antennas: Iterable[int]) -> dict[str, dict[str, Any]]:
    """Each as some axes of a sweep, by its name in the figure."""
    found: dict[str, dict[str, Any]] = {
        "unicast": {"scheme": "uncoded"},
        "whole MN codewords": {"solver": "all-or-nothing"},
        "the paper's optimum": {},
        "superposition": {"planner": "superposition"},
    }
    for number in antennas:
        kind = "cyclic" if t <= min(number, users - t) else "subsets"
        found[counted(number, "antenna")] = {
            "scheme": kind,
            "planner": "beamforming",
            "antennas": number,
        }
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
