"""The stored form of a schedule. `docs/formats.md` specifies it."""

import json
import math
from typing import Any

from ccsim import _checks as checks
from ccsim import _limits as limits
from ccsim._files import PathLike, as_path, read_text, write_text
from ccsim._scheduling.custom import checked_choices
from ccsim._scheduling.knapsack import Knapsack
from ccsim._values import IntArray
from ccsim._version import stamp
from ccsim.schemes._stored import scheme_from_json, scheme_to_json

FORMAT, VERSION = "ccsim-schedule", 1
SOLVERS = ("optimal", "exhaustive", "sdt", "pdt", "all-or-nothing", "max-min")


def save(
    path: PathLike, knapsack: Knapsack, choices: IntArray, solver: str, bound: float | None
) -> None:
    fields = {
        **stamp(FORMAT, VERSION),
        "solver": solver,
        "capacities": knapsack.capacities.tolist(),
        "time_limit": knapsack.time_limit if knapsack.time_limit < math.inf else None,
        "weights": knapsack.weights.tolist(),
        "floors": knapsack.floors.tolist(),
        "upper_bound": bound,
        "choices": choices.tolist(),
        "scheme": scheme_to_json(knapsack.scheme),
    }
    lines = (
        f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in fields.items()
    )
    write_text(as_path("path", path), "{\n  " + ",\n  ".join(lines) + "\n}\n")


def load(path: PathLike) -> tuple[Knapsack, IntArray, str, float | None]:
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


def _parsed(fields: Any) -> tuple[Knapsack, IntArray, str, float | None]:
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise ValueError(f'not a ccsim schedule: "format" must be "{FORMAT}"')
    if fields["version"] != VERSION:
        raise ValueError(
            f"this ccsim reads schedules of version {VERSION}, not "
            f"{checks.shown(fields['version'])}: upgrade ccsim"
        )
    limit, bound = fields["time_limit"], fields["upper_bound"]
    knapsack = Knapsack(
        scheme_from_json(fields["scheme"]),
        fields["capacities"],
        math.inf if limit is None else limit,
        fields["weights"],
        fields["floors"],
    )
    solver = checks.one_of("solver", fields["solver"], (*SOLVERS, "custom"))
    if bound is not None:
        bound = checks.real("upper_bound", bound, 0, limits.MAGNITUDE**2)
    return knapsack, checked_choices(knapsack, fields["choices"], "choices"), solver, bound
