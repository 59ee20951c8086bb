"""From a name or a function, and a solver's options, to a planner."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, TypeAlias

from ccsim import _checks as checks
from ccsim._solvers.solvers import AIMS
from ccsim.planners._aims import Aims
from ccsim.planners._beamforming.multicast import multicast
from ccsim.planners._beamforming.planner import beamforming, warn_of_one_stream
from ccsim.planners._nested import nested, warn_of_one_part
from ccsim.planners._opportunistic.planner import Opportunistic, OpportunisticPlanner
from ccsim.planners._plan import Plan, checked_plan
from ccsim.planners._planner import BuiltIn, Planner
from ccsim.planners._regrouped.planner import regrouped
from ccsim.planners._shared_demands import shared_demands
from ccsim.planners._situation import Situation
from ccsim.planners._superposition.planner import superposition
from ccsim.planners._time_sharing.planner import TimeSharing

PlannerChoice: TypeAlias = str | Callable[[Situation], Plan] | Planner | None

_of_signals = partial(BuiltIn, needs_snrs=True, is_one_at_a_time=False)
_of_beams = partial(_of_signals, honours=AIMS, uses_antennas=True)
# A new planner needs a line here, which says all that it honours and needs.
PLANNERS: dict[str, Planner] = {
    planner.name: planner
    for planner in (
        TimeSharing(),
        BuiltIn(name="shared-demands", function=shared_demands),
        BuiltIn(
            name="regrouped",
            function=regrouped,
            honours=AIMS,
            names_users=True,
            timed_as=TimeSharing(),
        ),
        OpportunisticPlanner(),
        BuiltIn(
            name="nested",
            function=nested,
            honours=AIMS,
            is_one_at_a_time=False,
            advise=warn_of_one_part,
        ),
        _of_signals(name="superposition", function=superposition),
        _of_beams(name="beamforming", function=beamforming, advise=warn_of_one_stream),
        _of_beams(name="multicast", function=multicast),
        _of_beams(name="zero-forcing", function=partial(multicast, beams="zero-forcing")),
    )
}


@dataclass(frozen=True, kw_only=True)
class Own(Planner):
    """A user's function. It is called once for each delivery, so it may keep state."""

    function: Callable[[Situation], Any]
    needs_snrs: bool | None = None
    uses_antennas: bool = True

    why_no_aims: ClassVar = "is your own"

    def plan(self, situation: Situation) -> Plan:
        plan = checked_plan("the planner's answer", self.function(situation), situation.scheme)
        if plan.demands not in (None, situation.demands):
            rule = f"be for the demands {checks.shown(situation.demands)}"
            raise ValueError(f"the planner's answer must {rule}, not {checks.shown(plan.demands)}")
        broadcast = plan._broadcast
        if situation._channel.antennas > 1 and broadcast.slots and not broadcast.has_signals:
            raise ValueError(
                "the planner's answer must have beams, since the server has several antennas: use "
                "planners.multicast or planners.beamforming, or one antenna"
            )
        return plan

    def full_duration(self, situation: Situation) -> float:
        """That of the first built-in planner that can send the scheme."""
        if situation._channel.antennas > 1 or situation.scheme.spatial_streams > 1:
            return PLANNERS["beamforming"].full_duration(situation)
        if situation.scheme._tables.cached_files is not None:
            return PLANNERS["shared-demands"].full_duration(situation)
        return TimeSharing().full_duration(situation)


def find_planner(choice: object) -> Planner:
    """None is the paper's way, and a name may have underscores, as its function has."""
    if choice is None:
        return PLANNERS[TimeSharing.name]
    if isinstance(choice, Planner):
        return choice
    if type(choice) is Opportunistic:
        return OpportunisticPlanner(own=choice)
    if not callable(choice):
        name = choice.replace("_", "-") if isinstance(choice, str) else choice
        return PLANNERS[checks.one_of("planner", name, PLANNERS)]
    if isinstance(choice, type):
        raise ValueError(
            f"planner must be a function or an object, not the class {choice.__name__}"
        )
    checks.takes("planner", choice, "situation")
    function = choice.func if isinstance(choice, partial) else choice
    for planner in PLANNERS.values():
        if isinstance(planner, BuiltIn) and planner.function is function:
            return replace(planner, options=getattr(choice, "keywords", {}))
    return Own(name=getattr(function, "__name__", type(function).__name__), function=choice)


def make_planner(choice: object, solver: Any = "optimal", **aims: Any) -> Planner:
    """Only the paper's way has a solver. The other options are those of `Aims`."""
    planner = find_planner(choice)
    if isinstance(planner, TimeSharing):
        planner = TimeSharing(solver)
    elif solver != "optimal":
        raise ValueError(
            f"planner {planner.name} cannot honour a solver, which is for time-sharing alone"
        )
    return planner.with_aims(Aims(**aims))
