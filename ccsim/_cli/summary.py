"""What `plan` and `run` both say about a scenario and its plan."""

import math
from typing import Any

from ccsim._experiments.scenario import Scenario
from ccsim._scheduling.deadline import allowance
from ccsim._scheduling.schedule import Schedule
from ccsim._text import counted
from ccsim.planners._plan import Plan
from ccsim.schemes._scheme import tables_of


def scenario_fields(scenario: Scenario) -> dict[str, Any]:
    """The JSON keys that describe the problem."""
    scheme, capacities = scenario.scheme, scenario.capacities
    fastest = capacities[tables_of(scheme).missing > 0].max(initial=0)
    return {
        "scheme": scheme.name,
        "users": scheme.users,
        "t": scheme.t if isinstance(scheme.t, int) else float(scheme.t),
        "descriptors": scheme.descriptors,
        "group_count": scheme.group_count,
        "capacities": capacities.tolist(),
        "solver": scenario.policy.solver,
        "time_limit": scenario.time_limit,
        "full_duration": scenario.full_duration,
        "cheapest_duration": 1 / scheme.descriptors / float(fastest) if fastest else math.inf,
    }


def plan_fields(plan: Schedule | Plan) -> dict[str, Any]:
    return {
        "qoe": plan.qoe,
        "qoe_per_user": plan.qoe_per_user,
        "duration": plan.duration,
        "objective": plan.objective if isinstance(plan, Schedule) else plan.qoe,
        "upper_bound": plan.upper_bound,
        "proved_optimal": plan.proved_optimal,
    }


def heading(fields: dict[str, Any]) -> str:
    return (
        f"{fields['scheme']} scheme: {counted(fields['users'], 'user')}, t={fields['t']:.6g}, "
        f"{counted(fields['descriptors'], 'descriptor')} in a file, "
        f"{counted(fields['group_count'], 'group')}"
    )


def remarks(fields: dict[str, Any]) -> list[str]:
    """How the limit compares with what there is to send, and how good the schedule is."""
    full, cheapest, limit = (
        fields[k] for k in ("full_duration", "cheapest_duration", "time_limit")
    )
    if not fields["group_count"]:
        return ["the caches hold everything, so there is nothing to send"]
    if not full:
        return ["nothing fits: no user who lacks a descriptor can be reached"]
    line = f"full delivery takes {full:.6g} s, and the cheapest codeword {cheapest:.4g} s"
    if allowance(limit) < cheapest:
        return [f"{line}: nothing fits"]
    if allowance(limit) >= full:
        return [f"{line}: everything fits"]
    if fields.get("method") == "counting":
        return [line]
    if fields["proved_optimal"]:
        return [line, f"solver {fields['solver']}: proved optimal"]
    objective, most = fields["objective"], fields["upper_bound"]
    bound = f"objective {objective:,.10g}, and no schedule beats {most:,.10g}"
    return [line, f"solver {fields['solver']}: {bound}"]
