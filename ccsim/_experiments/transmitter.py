"""The server's antennas and codes, which turn a table of rates into what a planner must know."""

from typing import NamedTuple

import numpy as np

from ccsim._values import ComplexArray, FloatArray
from ccsim.channels._capacity import checked_gap
from ccsim.planners._radio import Radio
from ccsim.planners._registry import find_planner


class Transmitter(NamedTuple):
    """What a scenario adds to the rates that Shannon's formula gives for one antenna.

    Attributes:
        scale: Files per second for each bit/s/Hz.
        pattern: A row of gains for each user, of which only the ratios to antenna 0 count. So
            every planner sees the same channel there.
    """

    gap_db: float = 0
    scale: float = 1
    pattern: ComplexArray | None = None

    def radio(self, capacities: FloatArray, planner: str) -> Radio | None:
        """None, if the capacities say everything."""
        if not needs_snrs(planner, self.gap_db):
            return None
        radio = Radio.of_capacities(capacities, self.scale, checked_gap(self.gap_db))
        ratios = 1 if self.pattern is None else self.pattern / abs(self.pattern[:, :1])
        return radio._replace(gains=radio.gains * ratios, amplitude=1)


def needs_snrs(planner: str, gap_db: float | None) -> bool:
    return bool(gap_db) or find_planner(planner).needs != "capacities"


def uses_antennas(planner: str) -> bool:
    return find_planner(planner).needs == "gains"


def steady_pattern(users: int, antennas: int, rng: np.random.Generator) -> ComplexArray:
    """Without Rayleigh fading, each antenna has the user's SNR, and a random phase."""
    pattern: ComplexArray = np.exp(2j * np.pi * rng.random((antennas, users))).T
    return pattern
