"""What `plan` and `run` both say about a situation and its plan."""

import math
from collections.abc import Sequence
from typing import Any

from ccsim._cli.flags.flags import Flags
from ccsim._links.choice import LinkKind
from ccsim._reporting.text.saving import Saving
from ccsim._text import counted
from ccsim._time_limit import allowance
from ccsim._transport.repair import DEFAULT
from ccsim.planners._choice import PLANNERS
from ccsim.planners._plan import Plan
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation
from ccsim.planners._time_sharing.schedule import Schedule
from ccsim.schemes._scheme import Scheme

_TRY_REGROUPED = "other groups may do better: try --planner regrouped"


def situation_fields(
    situation: Situation, planner: Planner, full_duration: float
) -> dict[str, Any]:
    """The JSON keys that describe the problem."""
    scheme = situation.scheme
    capacities = situation.capacities
    fastest = capacities[situation._missing > 0].max(initial=0)
    return {
        "scheme": scheme.name,
        "users": scheme.users,
        "t": scheme.t if isinstance(scheme.t, int) else float(scheme.t),
        "descriptors": scheme.descriptors,
        "group_count": scheme.group_count,
        "capacities": capacities.tolist(),
        "demands": list(situation.demands),
        "planner": planner.name,
        "solver": planner.solver_name,
        "time_limit": situation.time_limit,
        "full_duration": full_duration,
        "cheapest_duration": 1 / scheme.descriptors / float(fastest) if fastest else math.inf,
    }


def transmitter_fields(flags: Flags, scheme: Scheme) -> dict[str, Any]:
    return {
        "antennas": flags.antenna_count,
        "spatial_streams": scheme.spatial_streams,
        "gap_db": flags.gap_db or 0.0,
    }


def plan_fields(plan: Plan) -> dict[str, Any]:
    return {
        "qoe": plan.qoe,
        "qoe_per_user": plan.qoe_per_user,
        "duration": plan.duration,
        "objective": plan.objective,
        "upper_bound": plan.upper_bound,
        "proved_optimal": plan.proved_optimal,
    }


def saving_fields(saving: Saving) -> dict[str, Any]:
    return {"unicast_qoe": saving.unicast_qoe, "unicast_duration": saving.unicast_duration}


def heading(fields: dict[str, Any], channel: str) -> str:
    sizes = (
        f"{fields['scheme']} scheme: {counted(fields['users'], 'user')}, t={fields['t']:.6g}, "
        f"{counted(fields['descriptors'], 'descriptor')} in a file, "
        f"{counted(fields['group_count'], 'group')}"
    )
    return "\n".join([sizes, channel, *on_the_transmitter(fields["planner"], fields)])


def on_the_transmitter(planner: str, fields: dict[str, Any]) -> list[str]:
    """A line for what differs from the paper's one antenna and ideal codes, if anything does."""
    parts = []
    if PLANNERS[planner].uses_antennas:
        parts.append(counted(fields["antennas"], "antenna"))
        parts.append(counted(fields["spatial_streams"], "spatial stream"))
    if fields["gap_db"]:
        parts.append(f"a gap to capacity of {fields['gap_db']:g} dB")
    return [f"{planner}: {', '.join(parts)}"] if parts else []


def on_the_link(flags: Flags) -> list[str]:
    if not flags.link_kind.summary:
        return []
    lines = [link_line(flags.link_kind, flags.repair)]
    if flags.time_limit and flags.time_limit.is_share:
        lines.append("the limit is a share of the time on an ideal link, which is faster")
    return lines


def link_line(kind: LinkKind, repair: str | None) -> str:
    return "link: " + kind.summary.format(repair=repair or DEFAULT)


def remarks(fields: dict[str, Any], plan: Plan | None) -> list[str]:
    worst = [plan._on_the_worst_user()] if isinstance(plan, Schedule) else []
    repeats = on_repeats(fields["planner"], fields["demands"], fields["group_count"])
    return [*_on_the_limit(fields), *filter(None, worst), *repeats]


def on_repeats(planner: str, demands: Sequence[int], group_count: int) -> list[str]:
    if not PLANNERS[planner].solver_name or len(set(demands)) == len(demands) or not group_count:
        return []
    return [
        "demands repeat, and any proof is for the paper's delivery, which ignores that: "
        "--planner shared-demands can do better"
    ]


def _on_the_limit(fields: dict[str, Any]) -> list[str]:
    """How the limit compares with what there is to send, and how good the schedule is."""
    full, cheapest, limit = (
        fields[k] for k in ("full_duration", "cheapest_duration", "time_limit")
    )
    if not fields["group_count"] and cheapest == math.inf:
        return ["the caches hold everything, so there is nothing to send"]
    if not full:
        return ["nothing fits: no user who lacks a descriptor can be reached"]
    # Beamforming drops a group's members in a fixed order, so it may never serve the best alone.
    least = (
        "no codeword less than"
        if PLANNERS[fields["planner"]].uses_antennas
        else "the cheapest codeword"
    )
    groups = " in the scheme's own groups" * (fields["planner"] == "regrouped")
    line = f"full delivery takes {full:.6g} s{groups}, and {least} {cheapest:.4g} s"
    if allowance(limit) < cheapest:
        return [f"{line}: nothing fits"]
    if allowance(limit) >= full:
        whom = "" if all(fields["capacities"]) else " for the users who can be reached"
        return [f"{line}: everything fits{whom}"]
    if fields.get("method") == "counting":
        return [line]
    return [line, *_on_the_proof(fields)]


def _may_regroup(solver: str | None, scheme: str) -> bool:
    """For the centralized scheme, no other groups are known to do better."""
    return bool(solver) and scheme != "centralized"


def with_its_scope(unmet_floors: ValueError, planner: Planner, scheme: Scheme) -> ValueError:
    if "no time limit" in str(unmet_floors) or not _may_regroup(planner.solver_name, scheme.name):
        return unmet_floors
    return ValueError(f"{unmet_floors}. That is for the scheme's own groups, and {_TRY_REGROUPED}")


def _on_the_proof(fields: dict[str, Any]) -> list[str]:
    maker = f"solver {fields['solver']}" if fields["solver"] else f"planner {fields['planner']}"
    may_regroup = _may_regroup(fields["solver"], fields["scheme"])
    advice = [_TRY_REGROUPED] if may_regroup else []
    rival = "schedule" if fields["solver"] else "plan of this kind"
    scope = "" if fields["solver"] else " for this way to send"
    if may_regroup:
        rival = "schedule of the scheme's own groups"
        scope = " for the scheme's own groups"
    if fields["planner"] == "regrouped":
        rival = "choice of groups"
        scope = " over all groups"
    objective = fields["objective"]
    worth = "" if objective == fields["qoe"] else f", with an objective of {objective:,.10g}"
    if fields["proved_optimal"]:
        return [f"{maker}: proved optimal{scope}{worth}", *advice]
    most = fields["upper_bound"]
    if most is None:
        return [f"{maker}: not proved optimal, since it has no bound{worth}"]
    found = f"{maker}: objective {objective:,.10g}, and no {rival} beats {most:,.10g}"
    return [found, *advice]
