"""The parameters of a sweep, checked before any trial runs."""

import itertools
import math
import warnings
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._experiments.named_schemes import from_file, named_scheme
from ccsim._experiments.sweep_trial import SweepTrial
from ccsim._experiments.trial import Cell, Point
from ccsim._scheduling.deadline import checked_deadline
from ccsim._scheduling.registry import SolverChoice
from ccsim._scheduling.solve import require_solvable
from ccsim._text import printable
from ccsim.channels._capacity import MOST_DB
from ccsim.planners._request import Policy
from ccsim.schemes._scheme import Scheme, tables_of

_T = TypeVar("_T")


def axis(name: str, values: Any, check: Callable[[Any], _T]) -> list[_T]:
    """One value or several, checked and without repeats."""
    if isinstance(values, str) or not np.iterable(values):
        values = [values]
    if not (found := checks.items(name, values, limits.SWEEP_POINTS)):
        raise ValueError(f"{name} must have at least one value, but is empty")
    return list(dict.fromkeys(map(check, found)))


def solvers_by_name(solver: object) -> dict[str, SolverChoice]:
    solvers = axis(
        "solver", solver, lambda s: s if callable(s) else checks.instance("solver", s, str)
    )
    named = {s if isinstance(s, str) else f"custom:{_name(s)}": s for s in solvers}
    if len(named) < len(solvers):
        raise ValueError("solver must hold functions of different names, since rows carry the name")
    return named


def _name(function: object) -> str:
    return printable(getattr(function, "__name__", type(function).__name__))


def grid_points(
    scheme: object,
    users: object,
    t: object,
    snr_db: object,
    time_limit: object,
    solvers: dict[str, SolverChoice],
    normalize: bool,
    descriptor_bytes: int,
) -> list[list[Point]]:
    names = axis("scheme", scheme, _checked_scheme)
    snrs = axis("snr_db", snr_db, lambda v: checks.real("snr_db", v, -MOST_DB, MOST_DB) + 0.0)
    times = axis("time_limit", time_limit, checked_deadline)
    places: list[tuple[str, int, Fraction, Scheme | None]] = [
        (
            f"{given.name}@{tables_of(given).digest.hex()[:12]}",
            given.users,
            Fraction(given.t),
            given,
        )
        for given in names
        if isinstance(given, Scheme)
    ]
    if by_name := [name for name in names if isinstance(name, str)]:
        counts = axis("users", users, lambda v: checks.whole("users", v, 1, limits.USERS))
        gains = axis("t", t, lambda v: checks.exact("t", v, limits.USERS).limit_denominator(10**6))
        _require_few(by_name, counts, gains, snrs, times, solvers)
        pairs = [(count, gain) for count in counts for gain in gains if gain <= count]
        if not pairs:
            raise ValueError(f"t must be between 0 and users={max(counts)}, not {min(gains)}")
        if skipped := len(counts) * len(gains) - len(pairs):
            warnings.warn(f"left out {skipped} pairs in which t is more than users", stacklevel=3)
        places += [(name, *pair, None) for name in by_name for pair in pairs]
    _require_few(places, snrs, times, solvers)
    for name, count, gain, given in places:
        built = given or named_scheme(name, count, gain, 0)
        for solver in solvers.values():
            require_solvable(built, solver)
        size = 3 * count * built.descriptors * descriptor_bytes
        limits.require_memory(size, f"a trial of {built}", "use smaller descriptors, or plan only")
    families = []
    for (name, count, gain, given), snr, deadline in itertools.product(places, snrs, times):
        cells: dict[str, Cell] = {"scheme": name, "users": count}
        cells |= {"t": float(gain) if gain % 1 else int(gain), "snr_db": snr}
        cells["time_limit"] = None if deadline.is_share else deadline.value
        cells["time_share"] = deadline.value if deadline.is_share else None
        place = given or name, count, gain, snr, deadline
        families.append(
            [
                Point(
                    cells | {"solver": label},
                    SweepTrial(*place, Policy(solver=solver), normalize, descriptor_bytes),
                )
                for label, solver in solvers.items()
            ]
        )
    return families


def _checked_scheme(scheme: object) -> str | Scheme:
    if isinstance(scheme, Scheme):
        return scheme
    name = checks.instance("scheme", scheme, str)
    return from_file(name) or name


def _require_few(*axes: Any) -> None:
    if (count := math.prod(map(len, axes))) > limits.SWEEP_POINTS:
        raise ValueError(
            f"the grid must have at most {limits.SWEEP_POINTS:,} points, not {count:,}"
        )
