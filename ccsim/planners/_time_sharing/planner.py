"""The paper's way to plan: a solver makes a schedule, which goes out by time sharing."""

from ccsim.planners._request import TIME_SHARING, Planner, Request
from ccsim.planners._time_sharing.schedule import Schedule
from ccsim.planners._time_sharing.solve import full_duration, solve_for


def _schedule(request: Request, time_limit: float) -> Schedule:
    policy = request.policy
    return solve_for(
        request.scheme, request.capacities, time_limit, policy.solver, policy.preferences
    )


def _full_duration(request: Request) -> float:
    return full_duration(request.scheme, request.capacities)


PLANNER = Planner(TIME_SHARING, _schedule, _full_duration)
