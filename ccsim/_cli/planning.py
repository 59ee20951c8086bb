"""What `plan` and `run` both work out and say about a schedule."""

import math
from collections.abc import Sequence
from typing import Any

from ccsim._cli.inputs import Inputs, for_each
from ccsim._experiments.named_schemes import gain_of
from ccsim._scheduling.knapsack import allowance
from ccsim._scheduling.schedule import Schedule
from ccsim._scheduling.solve import full_time, solve
from ccsim._text import counted
from ccsim.schemes._scheme import Scheme


def setting(inputs: Inputs, scheme: Scheme, capacities: Sequence[float]) -> dict[str, Any]:
    """The JSON keys that describe the problem."""
    full = full_time(scheme, capacities)
    lacking = [c for c, missing in zip(capacities, scheme._missing, strict=True) if missing and c]
    return {
        "scheme": scheme._name,
        "users": scheme.users,
        "t": float(gain) if (gain := gain_of(scheme)) % 1 else int(gain),
        "descriptors": scheme.descriptors,
        "group_count": scheme.group_count,
        "capacities": list(capacities),
        "solver": inputs.solver,
        "time_limit": inputs.time_limit.seconds(full) if inputs.time_limit else math.inf,
        "full_duration": full,
        "cheapest_duration": 1 / scheme.descriptors / max(lacking) if lacking else math.inf,
    }


def solved(inputs: Inputs, scheme: Scheme, fields: dict[str, Any]) -> Schedule:
    """Solve, and add the schedule's keys to `fields`."""
    floors = inputs.floors and for_each(scheme.users, inputs.floors)
    problem = scheme, fields["capacities"], fields["time_limit"], inputs.solver
    schedule = solve(*problem, weights=inputs.weights, floors=floors)
    for name in ("qoe", "qoe_per_user", "duration", "objective", "upper_bound", "proved_optimal"):
        fields[name] = getattr(schedule, name)
    return schedule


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
    bound = "objective {objective:,.10g}, and no schedule beats {upper_bound:,.10g}".format(
        **fields
    )
    return [line, f"solver {fields['solver']}: {bound}"]
