"""Every way to send, against the deadline, on the same fading and with the same caches."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ccsim._studies.sweep.trial import SweepTrial
from ccsim._studies.trial import Draw
from ccsim._text import counted
from ccsim._time_limit import TimeLimit
from ccsim.planners._request import Policy
from ccsim.schemes._named import ONE_ANTENNA, Antennas, Caches

_DESCRIPTOR_BYTES = 16


class Way(NamedTuple):
    scheme: str
    policy: Policy = Policy()
    antennas: Antennas = ONE_ANTENNA


def ways(users: int, t: int, antennas: Iterable[int]) -> dict[str, Way]:
    """By their names in the figure."""
    found = {
        "unicast": Way("uncoded"),
        "whole MN codewords": Way("centralized", Policy(solver="all-or-nothing")),
        "the paper's optimum": Way("centralized"),
        "superposition": Way("centralized", Policy("superposition")),
    }
    for number in antennas:
        kind = "cyclic" if t <= min(number, users - t) else "subsets"
        found[counted(number, "antenna")] = Way(kind, Policy("beamforming"), Antennas(number))
    return found


def delivered(
    rng: np.random.Generator,
    *,
    scheme: Way,
    deadline: float,
    users: int,
    t: int,
    snr_db: float,
    gap_db: float,
) -> dict[str, Any]:
    """A trial for `collect`. The deadline is in per cent of the paper's time for everything."""
    trial = SweepTrial(
        scheme=scheme.scheme,
        users=users,
        caches=Caches(Fraction(t)),
        files=users,
        zipf=None,
        channel="rayleigh",
        snr_db=snr_db,
        normalize=False,
        deadline=TimeLimit(deadline / 100, is_share=True),
        share_of="centralized",
        policy=scheme.policy,
        loss=None,
        descriptor_bytes=_DESCRIPTOR_BYTES,
        antennas=scheme.antennas,
        gap_db=gap_db,
    )
    cells = trial(Draw(seed=int(rng.integers(2**62)), trial=0))
    return {name: cells[name] for name in ("delivered_share", "verified")}
