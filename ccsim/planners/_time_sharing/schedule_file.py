"""The stored form of a schedule. `docs/formats.md` specifies it."""

import json
import math
from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._files import PathLike, as_path, read_text, write_text
from ccsim._solvers.arguments import checked_knapsack
from ccsim._solvers.custom import checked_choices
from ccsim._solvers.knapsack import Answer, RateKnapsack
from ccsim._solvers.objectives import Utility, WeightedSum
from ccsim._solvers.solvers import CUSTOM, SOLVERS, find_solver
from ccsim._values import BoolArray
from ccsim._version import stamp
from ccsim.schemes._scheme import Scheme
from ccsim.schemes._stored import scheme_from_json, scheme_to_json

FORMAT = "ccsim-schedule"
VERSION = 3


def save(
    path: PathLike, scheme: Scheme, knapsack: RateKnapsack, solver: str, answer: Answer
) -> None:
    held = _decoded_before(scheme, knapsack)
    utility = knapsack.objective if isinstance(knapsack.objective, Utility) else None
    fields = {
        # The lowest version that will do, so that earlier releases can read it.
        **stamp(FORMAT, 3 if held else 2 if utility else 1),
        "solver": solver,
        "capacities": knapsack.capacities.tolist(),
        "time_limit": knapsack.time_limit if knapsack.time_limit < math.inf else None,
        "weights": knapsack.weights.tolist(),
        "floors": knapsack.floors.tolist(),
        "upper_bound": answer.bound,
        "choices": np.asarray(answer.choices).tolist(),
        "scheme": scheme_to_json(scheme),
    }
    if utility:
        fields["utility"] = utility.name or utility.table.tolist()
    if held:
        fields["held"] = held
    lines = (
        f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in fields.items()
    )
    write_text(as_path("path", path), "{\n  " + ",\n  ".join(lines) + "\n}\n")


def load(path: PathLike) -> tuple[Scheme, RateKnapsack, str, Answer]:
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


def _parsed(fields: Any) -> tuple[Scheme, RateKnapsack, str, Answer]:
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise ValueError(f'not a ccsim schedule: "format" must be "{FORMAT}"')
    if not 1 <= (version := checks.whole("version", fields["version"])) <= VERSION:
        raise ValueError(
            f"this ccsim reads schedules up to version {VERSION}, not "
            f"{checks.shown(fields['version'])}: upgrade ccsim"
        )
    name = checks.one_of("solver", fields["solver"], (*SOLVERS, CUSTOM))
    limit = math.inf if fields["time_limit"] is None else fields["time_limit"]
    utility = None if version == 1 else fields["utility"] if version == 2 else fields.get("utility")
    if utility is not None:
        find_solver(name).require_honoured("utility")
    scheme = scheme_from_json(fields["scheme"])
    knapsack = checked_knapsack(
        scheme,
        fields["capacities"],
        checks.real("time_limit", limit, 0, math.inf),
        weights=fields["weights"],
        floors=fields["floors"],
        utility=utility,
        held=_held(fields["held"], scheme) if version == 3 else None,
        objective=SOLVERS[name].objective if name in SOLVERS else WeightedSum,
    )
    # The stored bound may be for another limit, so it is not used.
    answer = Answer(checked_choices(knapsack, fields["choices"], "choices"), bound=None)
    return scheme, knapsack, name, answer


def _decoded_before(scheme: Scheme, knapsack: RateKnapsack) -> list[list[int]]:
    """For each user, the descriptors that it was taken to hold beside its cache."""
    if knapsack.scheme is scheme:
        return []
    table = knapsack.scheme.placement & ~scheme.placement
    return [np.flatnonzero(column).tolist() for column in table.T] if table.any() else []


def _held(listed: object, scheme: Scheme) -> BoolArray:
    held = np.zeros(scheme.placement.shape, bool)
    count = scheme.descriptors
    for user, indices in enumerate(checks.per_user("held", listed, scheme.users)):
        for index in checks.items(f"held[{user}]", indices, count, "descriptors"):
            held[checks.whole(f"each of held[{user}]", index, 0, count - 1), user] = True
    return held
