"""The paper's way to plan: a solver makes a schedule, which goes out by time sharing."""

from ccsim._scheduling.schedule import Schedule
from ccsim._scheduling.solve import full_duration, solve_for
from ccsim.planners._request import TIME_SHARING, Planner, Request


def _schedule(request: Request, time_limit: float) -> Schedule:
    policy = request.policy
    return solve_for(
        request.scheme, request.capacities, time_limit, policy.solver, policy.preferences
    )


def _full_duration(request: Request) -> float:
    return full_duration(request.scheme, request.capacities)


PLANNER = Planner(TIME_SHARING, _schedule, _full_duration)
