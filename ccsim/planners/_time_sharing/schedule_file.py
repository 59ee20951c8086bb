"""The stored form of a schedule. `docs/formats.md` specifies it."""

import json
import math
from typing import Any

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._files import PathLike, as_path, read_text, write_text
from ccsim._solvers import custom
from ccsim._solvers.arguments import Preferences, checked_knapsack
from ccsim._solvers.objectives import Utility, WeightedSum
from ccsim._solvers.registry import SOLVERS, find_solver, require_honoured
from ccsim._solvers.solver import Answer
from ccsim._version import stamp
from ccsim.planners._time_sharing.solution import Solution
from ccsim.schemes._stored import scheme_from_json, scheme_to_json

FORMAT, VERSION = "ccsim-schedule", 2


def save(path: PathLike, solution: Solution) -> None:
    knapsack = solution.knapsack
    utility = knapsack.objective if isinstance(knapsack.objective, Utility) else None
    fields = {
        # Only a utility needs version 2, so that the first release can read all else.
        **stamp(FORMAT, VERSION if utility else 1),
        "solver": solution.solver,
        "capacities": knapsack.capacities.tolist(),
        "time_limit": knapsack.time_limit if knapsack.time_limit < math.inf else None,
        "weights": knapsack.weights.tolist(),
        "floors": knapsack.floors.tolist(),
        "upper_bound": solution.bound,
        "choices": solution.choices.tolist(),
        "scheme": scheme_to_json(knapsack.scheme),
    }
    if utility:
        fields["utility"] = utility.name or utility.table.tolist()
    lines = (
        f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in fields.items()
    )
    write_text(as_path("path", path), "{\n  " + ",\n  ".join(lines) + "\n}\n")


def load(path: PathLike) -> Solution:
    file = as_path("path", path)
    text = read_text(file, limits.SCHEDULE_BYTES)
    try:
        return _parsed(json.loads(text))
    except json.JSONDecodeError as error:
        raise ValueError(f"{file}, line {error.lineno}: not JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError(f"{file}: not a ccsim schedule: it is nested too deeply") from None
    except KeyError as error:
        raise ValueError(f"{file}: the key {error} is missing") from None
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def _parsed(fields: Any) -> Solution:
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise ValueError(f'not a ccsim schedule: "format" must be "{FORMAT}"')
    if checks.whole("version", fields["version"]) not in (1, VERSION):
        raise ValueError(
            f"this ccsim reads schedules up to version {VERSION}, not "
            f"{checks.shown(fields['version'])}: upgrade ccsim"
        )
    name = checks.one_of("solver", fields["solver"], (*SOLVERS, custom.NAME))
    limit = math.inf if fields["time_limit"] is None else fields["time_limit"]
    utility = fields["utility"] if fields["version"] == VERSION else None
    if utility is not None:
        require_honoured(find_solver(name), "utility")
    knapsack = checked_knapsack(
        scheme_from_json(fields["scheme"]),
        fields["capacities"],
        checks.real("time_limit", limit, 0, math.inf),
        Preferences(fields["weights"], fields["floors"], utility),
        SOLVERS[name].objective if name in SOLVERS else WeightedSum,
    )
    choices = custom.checked_choices(knapsack, fields["choices"], "choices")
    # The stored bound may be for another limit, so it is not used.
    return Solution.of(knapsack, name, Answer(choices, bound=None))
