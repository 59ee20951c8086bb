"""What a planner is, and what it is given."""

from collections.abc import Callable
from typing import NamedTuple

from ccsim._solvers.arguments import NO_PREFERENCES, Preferences
from ccsim._solvers.registry import SolverChoice
from ccsim._values import FloatArray, IntArray
from ccsim.planners._plan import Plan
from ccsim.planners._radio import Radio
from ccsim.planners._time_sharing.schedule import Schedule
from ccsim.schemes._scheme import Scheme

TIME_SHARING = "time-sharing"


class Policy(NamedTuple):
    """How the server decides what to send."""

    planner: str = TIME_SHARING
    solver: SolverChoice = "optimal"
    preferences: Preferences = NO_PREFERENCES

    @property
    def is_plain(self) -> bool:
        """Whether this is the paper's optimum."""
        return self[:2] == (TIME_SHARING, "optimal") and not self.preferences.given()


class Request(NamedTuple):
    """All that the server knows before it sends."""

    scheme: Scheme
    capacities: FloatArray
    demands: IntArray
    policy: Policy
    radio: Radio | None = None


class Planner(NamedTuple):
    """An entry of the registry.

    Attributes:
        name: As users give it.
        plan: Plans for a request and a time limit in seconds.
        full_duration: The seconds in which it would deliver everything.
        needs: What it must know of the channel: its `"capacities"`, `"snrs"` or `"gains"`.
    """

    name: str
    plan: Callable[[Request, float], Plan | Schedule]
    full_duration: Callable[[Request], float]
    needs: str = "capacities"
