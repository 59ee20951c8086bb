"""The values that a plot averages at each place."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from ccsim import _checks as checks
from ccsim._estimates import Sample
from ccsim._reporting.plots.places import Place, in_order
from ccsim._reporting.plots.results import Draw, Record, Results
from ccsim._studies.csv_table import Row


class Trial(NamedTuple):
    qoe: int
    objective: float
    solve_seconds: float


Trials = dict[Place, dict[Draw, Trial]]
Samples = Mapping[tuple[Place, str], Sample]  # by place and a name within it


def of_column(results: Results, y: str, convert: Callable[[float], float] = float) -> Samples:
    """A bad cell spoils only its own sample, which `where` may yet leave out."""
    samples: dict[tuple[Place, str], Sample] = defaultdict(Sample)

    def take(record: Record) -> None:
        sample = samples[record.place, ""]
        try:
            sample.add(convert(_number(record.row, y)))
        except ValueError as error:
            sample.fault = sample.fault or f"{record.origin}: {error}"

    results.read(take)
    return dict(samples)


def _number(row: Row, y: str) -> float:
    cell = row.get(y, "")
    if cell.lower() in ("", "nan"):
        raise ValueError(
            f"{y} must be a number, not empty or NaN; leave such rows out with where= (--where), "
            "or drop them from a DataFrame"
        )
    try:
        value = row.number(y)
    except ValueError:
        if "," in cell:
            raise
        try:
            return float(bool(row.flag(y)))
        except ValueError:
            rule = f"{y} must be a number, True or False"
            raise ValueError(f"{rule}, not {checks.shown(cell)}") from None
    if math.isfinite(value):
        return value
    if "inf" not in cell.lower():
        raise ValueError(f"{y} must be below 1e308, not {checks.shown(cell)}; store its logarithm")
    raise ValueError(
        f"{y} is infinite, so it has no mean. For PSNR, average squared errors instead, "
        "and turn their mean into decibels with transform= of plots.metric"
    )


def by_rank(results: Results) -> Samples:
    results.require_columns("qoe_by_rank")
    samples: dict[tuple[Place, str], Sample] = defaultdict(Sample)

    def take(record: Record) -> None:
        for rank, count in enumerate(record.row.wholes("qoe_by_rank")):
            samples[record.place, f"rank {rank}" if rank else "strongest"].add(count)

    results.read(take)
    return dict(samples)


def by_user(results: Results) -> Samples:
    """The user becomes one more parameter."""
    if "qoe_by_user" not in results.columns:
        results.require_columns("qoe_by_rank")
        if "snr_db_by_user" not in results.columns:
            raise ValueError(
                f"{results.name} has no column qoe_by_user, and no SNRs that tell which user had "
                "which rank: run the sweep into a new file"
            )
    found: dict[Place, dict[int, Sample]] = defaultdict(lambda: defaultdict(Sample))

    def take(record: Record) -> None:
        for user, count in enumerate(_qoe_by_user(record.row)):
            found[record.place][user].add(count)

    results.read(take)
    results.parameters.append("user")
    samples = {}
    for place, each in found.items():
        for user, sample in each.items():
            samples[place.changed(user=user), ""] = sample
            results.note_alias(place.changed(user=user), place)
    return samples


def _qoe_by_user(row: Row) -> Sequence[int]:
    if row.get("qoe_by_user"):
        return row.wholes("qoe_by_user")
    snr_db = [float(word.replace(",", ".")) for word in row["snr_db_by_user"].split()]
    strongest_first = sorted(range(len(snr_db)), key=lambda user: -snr_db[user])
    return [
        count for _, count in sorted(zip(strongest_first, row.wholes("qoe_by_rank"), strict=True))
    ]


def read_trials(results: Results) -> Trials:
    """Every trial, for comparisons on the same draw, whose rows may come in any order."""
    trials: Trials = defaultdict(dict)

    def take(record: Record) -> None:
        row = record.row
        seconds = row.number("solve_seconds") if row.get("solve_seconds") else math.nan
        qoe = row.whole("qoe")
        objective = row.number("objective") if row.get("objective") else qoe
        trials[record.place][record.draw] = Trial(qoe, objective, seconds)

    results.read(take)
    return dict(trials)


def gap_samples(trials: Trials, baselines: Iterable[str] = ("optimal", "exhaustive")) -> Samples:
    """Each solver's objective above the baseline's on the same draw, in per cent of that."""
    samples = {}
    for place, runs in trials.items():
        best = next((p for name in baselines if (p := place.changed(solver=name)) in trials), place)
        shared = (draw for draw in runs if draw in trials[best])
        pairs = [(runs[draw].objective, trials[best][draw].objective) for draw in shared]
        if best != place and pairs:
            gaps = (100 * (own - other) / abs(other) if other else 0 for own, other in pairs)
            samples[place, ""] = Sample(gaps)
    return samples


def selected(samples: Samples, where: dict[str, Any], results: Results) -> Samples:
    """The samples whose parameters have the values in `where`."""
    for name, value in where.items():
        if isinstance(name, str) and name not in results.parameters:
            name = name.replace("-", "_")
        checks.one_of("a key of where", name, results.parameters)
        text = _as_cell(value)
        if results.is_sweep and name in ("time_limit", "time_share") and text.endswith("%"):
            name = "time_share"
            text = text[:-1]
        wanted = results.setting(name, text), text
        have = {place.get(name) for place, _ in samples}
        samples = {key: sample for key, sample in samples.items() if key[0].get(name) in wanted}
        if not samples:
            known = checks.shown(sorted(have - {None}, key=in_order))
            raise ValueError(f"where: {name} must be among {known}, not {checks.shown(value)}")
    return samples


def _as_cell(value: Any) -> str:
    if value is None:
        return ""
    try:
        if isinstance(value, list | tuple):
            return " ".join(map(str, value))
        return str(float(value) if isinstance(value, Fraction) else value)
    except (ValueError, OverflowError):
        return checks.shown(value)
