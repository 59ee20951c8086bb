"""A sweep's rows, sorted into the curves of a plot."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ccsim import _checks as checks
from ccsim._experiments import sweep_file
from ccsim._experiments.csv_table import Row, at_line
from ccsim._reporting.estimates import Estimate, estimate, stored_rows

AXES = {
    "time_limit": "Time limit (s)",
    "time_share": "Time limit (% of the time for full delivery)",
    "t": "t = KM/N",
    "users": "Users, K",
    "snr_db": "Mean SNR (dB)",
}
PARAMETERS = ("scheme", "users", "t", "snr_db", "time_limit", "time_share", "solver")
_LABELS = {"users": "K={:g}", "t": "t={:g}", "snr_db": "{:g} dB", "time_limit": "{:g} s"}
_LABELS |= {"time_share": "{:g}% of full time", "scheme": "{}", "solver": "{}"}


class Place(NamedTuple):
    scheme: str
    users: int
    t: float
    snr_db: float
    time_limit: float | None
    time_share: float | None  # per cent
    solver: str


class Trial(NamedTuple):
    by_rank: tuple[int, ...]
    solve_seconds: float


Trials = dict[Place, dict[tuple[int, int], Trial]]  # by seed and trial number
Samples = Mapping[tuple[Place, str], Iterable[float]]  # by place and a name within it
Curves = dict[str, dict[float, Estimate]]


def read_trials(path: Path) -> Trials:
    trials: Trials = defaultdict(dict)
    for number, row in stored_rows(path, sweep_file.COLUMNS, "a sweep's results file"):
        with at_line(path, number):
            trial = Trial(row.wholes("qoe_by_rank"), row.number("solve_seconds"))
            place = _place_of(row)
            trials[place][row.whole("seed"), row.whole("trial")] = trial
    if not trials:
        raise ValueError(f"{path} has no rows")
    return trials


def _place_of(row: Row) -> Place:
    is_share = bool(row["time_share"])
    return Place(
        scheme=row["scheme"],
        users=row.whole("users"),
        t=_nine_digits(row.number("t")),
        snr_db=_nine_digits(row.number("snr_db")),
        time_limit=None if is_share else _nine_digits(row.number("time_limit")),
        time_share=_nine_digits(100 * row.number("time_share")) if is_share else None,
        solver=row["solver"],
    )


def _nine_digits(value: float) -> float:
    """Rows that a spreadsheet has rounded share a point with those that it has not."""
    return float(f"{value:.9g}")


def gap_samples(trials: Trials, baselines: Iterable[str] = ("optimal", "exhaustive")) -> Samples:
    """Each solver's QoE above the baseline's on the same draw, in per cent of the baseline's."""
    samples = {}
    for place, runs in trials.items():
        best = next(
            (p for name in baselines if (p := place._replace(solver=name)) in trials), place
        )
        pairs = [(runs[n], trials[best][n]) for n in runs if n in trials[best]]
        totals = [(sum(own.by_rank), sum(other.by_rank)) for own, other in pairs]
        if best != place and totals:
            samples[place, ""] = [100 * (own / other - 1) if other else 0 for own, other in totals]
    return samples


def selected(samples: Samples, where: object) -> Samples:
    """The samples whose parameters have the values in `where`."""
    for name, value in checks.instance("where", {} if where is None else where, dict).items():
        checks.one_of("a key of where", name, PARAMETERS)
        if name == "time_limit" and str(value).endswith("%"):
            name, value = "time_share", value[:-1]
        have = {getattr(place, name) for place, _ in samples}
        samples = {k: v for k, v in samples.items() if _equal(getattr(k[0], name), value)}
        if not samples:
            known = checks.shown(sorted(have - {None}))
            raise ValueError(f"where: {name} must be among {known}, not {checks.shown(value)}")
    return samples


def _equal(have: Any, wanted: Any) -> bool:
    try:
        return bool(have == wanted or have == _nine_digits(float(wanted)))
    except (TypeError, ValueError, OverflowError):
        return False


def choose_axis(samples: Samples, x: object, preferred: Iterable[str]) -> str:
    """The axis asked for, or else the first of the preferred ones along which the rows vary."""

    def count(name: str) -> int:
        return len({getattr(place, name) for place, _ in samples} - {None, math.inf})

    if x is None:
        return max(preferred, key=lambda name: min(count(name), 2))
    name = checks.one_of("x", x, AXES)
    name = "time_share" if name == "time_limit" and not count(name) else name
    if not count(name):
        raise ValueError(f"x must be a parameter that has a finite value in the file, not {x!r}")
    return name


def curves(samples: Samples, x: str) -> tuple[Curves, str]:
    """A curve for each mix of the other parameters, and a title of those that never vary."""
    samples = {k: v for k, v in samples.items() if getattr(k[0], x) not in (None, math.inf)}
    others = [name for name in PARAMETERS if name != x]
    varying = [name for name in others if len({getattr(p, name) for p, _ in samples}) > 1]
    found: Curves = defaultdict(dict)
    for place, part in sorted(samples, key=_order):
        label = ", ".join(filter(None, [_described(place, varying), part])) or place.solver
        found[label][getattr(place, x)] = estimate(samples[place, part])
    fixed = [name for name in others if name not in varying]
    return found, _described(next(iter(samples))[0], fixed)


def _order(key: tuple[Place, str]) -> tuple[Any, ...]:
    return tuple(-1 if value is None else value for value in key[0])


def _described(place: Place, names: list[str]) -> str:
    values = ((name, getattr(place, name)) for name in names)
    return ", ".join(_LABELS[name].format(value) for name, value in values if value is not None)


def measured(trials: Trials, measure: Callable[[Trial], float]) -> Samples:
    return {
        (place, ""): [measure(trial) for trial in runs.values()] for place, runs in trials.items()
    }
