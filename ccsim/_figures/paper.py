"""The example, figures and table of Salehi, Tölli and Shariatpanahi (2020), computed again."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ccsim import schemes
from ccsim._estimates import Estimate, Sample
from ccsim._extras import require
from ccsim._files import make_folder, write_text
from ccsim._reporting.plots import curves, drawing
from ccsim._reporting.plots.places import AXES
from ccsim._reporting.plots.results import Results
from ccsim._reporting.plots.samples import Samples, Trials, gap_samples, read_trials
from ccsim._studies.sweep.sweep import sweep
from ccsim._values import Progress
from ccsim.planners._time_sharing.solve import solve

EXAMPLE = [1 / 10, 1 / 20, 1 / 30, 1 / 40, 1 / 50]
TIME_LIMIT = 4
# As published, in per cent against exhaustive search: the QoE of PDT and SDT, then their run time.
TABLE_I = {
    (4, 1): (-0.15, -0.51, -95.25, -98.08),
    (4, 2): (-0.04, -0.41, -93.12, -97.18),
    (5, 1): (-0.08, -0.58, -99.86, -99.93),
    (5, 2): (-0.04, -0.55, -99.99, -99.99),
    (5, 3): (-0.04, -0.31, -97.37, -98.69),
}
ASSUMPTIONS = (
    "Channels are Rayleigh, scaled so that the largest |h| is 1, with c = log2(1 + |h|^2) files "
    "per second and a limit of 4 s. The paper states neither the SNR nor the base of the "
    "logarithm. Trials plan only. Run times are those of ccsim's own solvers: SDT and PDT as "
    "numpy sorts, on many draws at once where the scheme is small, and exhaustive search in numpy "
    "batches, one draw at a time. They are not the paper's loops."
)


class Comparison(NamedTuple):
    quantity: str
    published: float | None
    ours: float
    margin: float = math.nan


def reproduce(
    folder: Path,
    table_trials: int,
    figure_trials: int,
    most_users: int,
    seed: int,
    workers: int | None,
    progress: Callable[[str], Progress],
) -> list[Comparison]:
    """Write the data, the plots and the comparison. The sweeps resume from what `folder` has."""
    require("matplotlib", "Plotting")
    make_folder(folder)

    def run(name: str, trials: int, **grid: Any) -> Trials:
        path = folder / f"{name}.csv"
        grid |= {"time_limit": TIME_LIMIT, "normalize": True, "plan_only": True, "rng": seed}
        done = sweep(path, trials=trials, workers=workers, progress=progress(name), **grid)
        if done.missing:
            raise RuntimeError(f"{path} lacks {done.missing:,} rows; run the same command again")
        return {
            place: {key: trial for key, trial in runs.items() if key[1] < trials}
            for place, runs in read_trials(Results("path", path)).items()
        }

    small: Trials = {}
    for users in (4, 5):
        gains = [t for k, t in TABLE_I if k == users]
        solvers = ["exhaustive", "pdt", "sdt"]
        small |= run(f"trials-k{users}", table_trials, users=users, t=gains, solver=solvers)
    sizes = range(12, most_users + 1, 2)
    solvers = ["optimal", "pdt", "sdt"]
    large = run("trials-large", figure_trials, users=sizes, t=range(1, 11), solver=solvers)
    rows = [*_example(folder), *_table(small), *_figures(folder, large)]
    _write_csv(folder / "comparison.csv", ["quantity", "published", "ours", "margin_95"], rows)
    lines = [
        f"| {' | '.join(cells)} |" for cells in zip(*table_columns(rows).values(), strict=True)
    ]
    head = ["| Quantity | Published | ccsim |", "|---|---|---|"]
    draws = (
        f"{table_trials:,} draws for Table I and {figure_trials:,} for the figures; seed {seed}."
    )
    text = ["# ccsim beside the paper", "", ASSUMPTIONS, "", draws, "", *head, *lines, ""]
    write_text(folder / "comparison.md", "\n".join(text))
    return rows


def table_columns(rows: list[Comparison]) -> dict[str, list[str]]:
    return {
        "quantity": [row.quantity for row in rows],
        "published": ["" if row.published is None else f"{row.published:g}" for row in rows],
        "ccsim": [
            f"{row.ours:.2f} +- {row.margin:.2f}" if row.margin >= 0 else f"{row.ours:.4g}"
            for row in rows
        ],
    }


def _example(folder: Path) -> list[Comparison]:
    scheme = schemes.centralized(5, 2)
    limits = range(46)
    plans = {limit: solve(scheme, EXAMPLE, limit) for limit in limits}
    names = ["time_limit", "qoe", *(f"qoe_user_{k}" for k in range(5))]
    rows = [(limit, plan.qoe, *plan.qoe_per_user) for limit, plan in plans.items()]
    _write_csv(folder / "figures-1-2.csv", names, rows)
    with drawing.axes(None, folder / "figure-1.png") as ax:
        shown = np.array(limits[5::5])
        for k in range(5):
            counts = [plans[limit].qoe_per_user[k] for limit in shown]
            label = f"user {k}, c = 1/{1 / EXAMPLE[k]:.0f}"
            ax.bar(shown + 0.8 * (k - 2), counts, 0.75, color=drawing.COLOURS[k], label=label)
        ax.set_xticks(shown)
        title = "Figure 1: the example, in one of its optimal schedules"
        drawing.finish(ax, "Time limit (s)", "QoE of each user (descriptors)", title)
    with drawing.axes(None, folder / "figure-2.png") as ax:
        for index, solver in enumerate(("optimal", "all-or-nothing")):
            sums = [solve(scheme, EXAMPLE, limit, solver).qoe for limit in limits]
            ax.step(limits, sums, where="post", label=solver, **drawing.style(index))
        drawing.finish(ax, "Time limit (s)", "Sum QoE (descriptors)", "Figure 2: the example")
    return [
        Comparison("Example: unicast time (s)", 90, solve(schemes.uncoded(5, 2), EXAMPLE).duration),
        Comparison("Example: coded time (s)", 45, solve(scheme, EXAMPLE).duration),
        Comparison("Example: QoE in 45 s", 30, plans[45].qoe),
        Comparison("Example: QoE in 10 s", 10, plans[10].qoe),
    ]


def _table(trials: Trials) -> list[Comparison]:
    gaps = _by_size(gap_samples(trials))
    ratios = _by_size(_time_ratios(trials, "exhaustive"))
    qoe = []
    time = []
    for (users, t), published in TABLE_I.items():
        for index, solver in enumerate(("pdt", "sdt")):
            name = f"Table I, K={users} t={t}: {solver.upper()}"
            key = (users, t, solver)
            qoe.append(Comparison(f"{name} QoE (%)", published[index], *gaps[key]))
            change = 100 * (ratios[key].mean - 1), 100 * ratios[key].margin
            time.append(Comparison(f"{name} run time (%)", published[2 + index], *change))
    return qoe + time


def _figures(folder: Path, trials: Trials) -> list[Comparison]:
    def only(solver: str, samples: Samples) -> Samples:
        return {key: sample for key, sample in samples.items() if key[0]["solver"] == solver}

    gaps = gap_samples(trials)
    gain = gap_samples(trials, ["sdt"])
    ratio = _time_ratios(trials, "sdt")
    figures = [
        ("figure-3", "Figure 3", "PDT's QoE over SDT's (%)", only("pdt", gain), 10),
        ("figure-4", "Figure 4", "PDT's run time over SDT's (ratio)", only("pdt", ratio), 35),
        ("gap-pdt", "New", "PDT's QoE against the optimum (%)", only("pdt", gaps), None),
        ("gap-sdt", "New", "SDT's QoE against the optimum (%)", only("sdt", gaps), None),
    ]
    rows = []
    for name, title, label, samples, published in figures:
        with drawing.axes(None, folder / f"{name}.png") as ax:
            note = f"{title}: Rayleigh channels at 0 dB, limit {TIME_LIMIT} s"
            drawing.draw_curves(
                ax, curves.curves(samples, "t", is_sweep=True), AXES["t"], label, note
            )
        points = sorted(_by_size(samples).items())
        data = [(users, t, *value) for (users, t, _), value in points]
        _write_csv(folder / f"{name}.csv", ["users", "t", "mean", "margin_95"], data)
        users, t, *peak = max(data, key=lambda row: abs(row[2]))
        rows.append(Comparison(f"{title}: {label}, peak at K={users} t={t}", published, *peak))
    return rows


def _time_ratios(trials: Trials, baseline: str) -> Samples:
    return {
        (place, ""): Sample(
            trial.solve_seconds / trials[place.changed(solver=baseline)][key].solve_seconds
            for key, trial in runs.items()
        )
        for place, runs in trials.items()
    }


def _by_size(samples: Samples) -> dict[tuple[Any, Any, Any], Estimate]:
    return {
        (p["users"], p["t"], p["solver"]): sample.estimate() for (p, _), sample in samples.items()
    }


def _write_csv(path: Path, names: list[str], rows: Iterable[Iterable[object]]) -> None:
    def cell(value: object) -> str:
        return f'"{value}"' if isinstance(value, str) else "" if value is None else str(value)

    lines = [",".join(names), *(",".join(map(cell, row)) for row in rows)]
    write_text(path, "\n".join(lines) + "\n")
