"""The planners, by name. A new one needs a line here."""

from ccsim import _checks as checks
from ccsim.planners import _time_sharing
from ccsim.planners._request import Planner

PLANNERS: dict[str, Planner] = {planner.name: planner for planner in (_time_sharing.PLANNER,)}


def find_planner(name: object) -> Planner:
    return PLANNERS[checks.one_of("planner", name, PLANNERS)]
