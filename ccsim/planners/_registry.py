"""The planners, by name. A new one needs a line here."""

from ccsim import _checks as checks
from ccsim.planners import _shared_demands
from ccsim.planners._beamforming import planner as _beamforming
from ccsim.planners._request import TIME_SHARING, Planner, Policy
from ccsim.planners._superposition import planner as _superposition
from ccsim.planners._time_sharing import planner as _by_solver
from ccsim.planners._time_sharing.solve import require_solvable
from ccsim.schemes._scheme import Scheme, tables_of

PLANNERS: dict[str, Planner] = {
    planner.name: planner
    for planner in (
        _by_solver.PLANNER,
        _shared_demands.PLANNER,
        _superposition.PLANNER,
        _beamforming.PLANNER,
    )
}


def planner_name(name: object) -> str:
    """As the registry has it. None is the paper's way, and a function's own name will do too."""
    if name is None:
        return TIME_SHARING
    return checks.one_of(
        "planner", name.replace("_", "-") if isinstance(name, str) else name, PLANNERS
    )


def find_planner(name: object) -> Planner:
    return PLANNERS[planner_name(name)]


def require_honoured_by_planner(policy: Policy, *more_options: str) -> None:
    """Only the paper's way has a solver, and so only it takes a solver's options."""
    options = [*policy.preferences.given(), *more_options]
    if policy.solver != "optimal":
        options.insert(0, "a solver")
    if policy.planner != TIME_SHARING and options:
        raise ValueError(
            f"planner {policy.planner} maximises the plain QoE, so it cannot honour {options[0]}"
        )


def require_plannable(scheme: Scheme, policy: Policy) -> None:
    """Refuse now, before files are read, what planning would refuse."""
    require_honoured_by_planner(policy)
    if policy.planner == TIME_SHARING:
        require_solvable(scheme, policy.solver)
    else:
        tables_of(scheme).require_listable()
