"""One point of a sweep."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from ccsim._links.choice import LinkMaker
from ccsim._solvers.solvers import SolverChoice
from ccsim._studies.sweep.sources import ChannelSource, SchemeSource
from ccsim._time_limit import TimeLimit
from ccsim._values import FloatArray
from ccsim.planners._choice import PlannerChoice

PerUser: TypeAlias = float | tuple[float, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Setting:
    """A checked value for each axis, which `sweep` describes. None stands for going without."""

    scheme: SchemeSource = "centralized"
    users: int
    t: Fraction
    snr_db: PerUser = 0.0
    time_limit: TimeLimit
    channel: ChannelSource = "rayleigh"
    intervals: int | None = None
    share_of: SchemeSource | None = None
    files: int | None = None
    cache_size: Fraction | tuple[Fraction, ...] | None = None
    loss: PerUser | None = None
    link: LinkMaker | str | None = None
    burst: float | None = None
    repair: str | None = None
    round_trip: float | None = None
    weights: PerUser | None = None
    floors: int | tuple[int, ...] | None = None
    utility: str | FloatArray | None = None
    zipf: float | None = None
    gap_db: float | None = None
    planner: PlannerChoice = None
    antennas: int | None = None
    spatial_streams: int | None = None
    solver: SolverChoice = "optimal"
