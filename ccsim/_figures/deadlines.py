"""Every way to send, against the deadline, on the same fading and with the same caches."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import partial
from statistics import fmean
from typing import Any

from ccsim._estimates import Estimate, estimate
from ccsim._reporting.plots.curves import Curves
from ccsim._reporting.plots.intervals import interval
from ccsim._studies.sweep.block import prepared
from ccsim._studies.sweep.setting import Setting
from ccsim._studies.sweep.trial import SweepTrial
from ccsim._studies.trial import Batch, Cell, Draw, Point, Run, Task, described
from ccsim._studies.workers import Workers, outcomes
from ccsim._text import counted
from ccsim._time_limit import TimeLimit
from ccsim._values import Progress

BASELINE = "the paper's optimum"
PER_CENT = 2, 5, 10, 20, 30, 45, 60, 80, 100
_DESCRIPTOR_BYTES = 16
_AT_ONCE = 20
_MOST_GROUPS, _MOST_FOR_PARALLEL_XORS = 1000, 7  # Past these, some ways would slow the figure.


def ways(users: int, t: int, antennas: Iterable[int]) -> dict[str, dict[str, Any]]:
    """Each as some axes of a sweep, by its name in the figure."""
    found: dict[str, dict[str, Any]] = {
        "unicast": {"scheme": "uncoded"},
        "whole MN codewords": {"solver": "all-or-nothing"},
        BASELINE: {},
        "superposition": {"planner": "superposition"},
    }
    if math.comb(users, t + 1) <= _MOST_GROUPS:
        found["nested, 4 parts"] = {"scheme": "refined:4", "planner": "nested"}
    if not users % 2 and not t % 2:
        found["caches shared by pairs"] = {"scheme": f"shared-caches:{users // 2}"}
        found["pairs, regrouped"] = found["caches shared by pairs"] | {"planner": "regrouped"}
    for number in antennas:
        kind = "cyclic" if t <= min(number, users - t) else "subsets"
        name = counted(number, "antenna")
        found[name] = {"scheme": kind, "planner": "beamforming", "antennas": number}
        if math.comb(users, t + 1) <= _MOST_GROUPS:
            streams = min(number, users - t, 2 if users <= _MOST_FOR_PARALLEL_XORS else 1)
            way = {"planner": "multicast", "antennas": number, "spatial_streams": streams}
            found[f"XORs on {name}"] = way
    return found


def curves(shares: dict[str, dict[int, list[float]]]) -> Curves:
    """From each way's shares at each deadline, by trial.

    All ways had the same draws, so a bar is for the difference from the paper's optimum.
    """
    found: Curves = {name: {} for name in shares}
    for name, by_deadline in shares.items():
        for deadline, own in by_deadline.items():
            pairs = zip(own, shares[BASELINE][deadline], strict=True)
            margin = math.nan if name == BASELINE else estimate(a - b for a, b in pairs).margin
            found[name][deadline] = interval(Estimate(fmean(own), margin), None)
    return found


def trial_for(way: dict[str, Any], deadline: float, setting: dict[str, Any]) -> SweepTrial:
    """The deadline is in per cent of the paper's time for everything."""
    limit = TimeLimit(deadline / 100, is_share=True)
    values: dict[str, Any] = way | setting | {"t": Fraction(setting["t"])}
    point = Setting(**values, time_limit=limit, share_of="centralized")
    return SweepTrial(point, False, _DESCRIPTOR_BYTES, False)


def measure(
    rivals: dict[str, dict[str, Any]],
    setting: dict[str, Any],
    trials: int,
    seed: int,
    workers: Workers,
    progress: Progress,
) -> tuple[dict[str, dict[int, list[float]]], bool]:
    """Each way's share at each deadline, in each trial; and whether all were verified."""
    shares = {name: {at: [0.0] * trials for at in PER_CENT} for name in rivals}
    verified = True
    done = 0

    def batches() -> Iterator[Batch]:
        for name, at, first in itertools.product(rivals, PER_CENT, range(0, trials, _AT_ONCE)):
            trial = trial_for(rivals[name], at, setting)
            point = Point(
                {"way": name, "deadline": at}, partial(_run, trial), prepare=partial(_block, trial)
            )
            yield Batch(seed, [point], [Task(n, 0) for n in range(trials)[first:][:_AT_ONCE]])

    with workers.pool() as pool:
        for batch, outcome in outcomes(pool, batches()):
            cells: Any = batch.points[0].cells
            for task, row in zip(batch.tasks, outcome.results, strict=True):
                if isinstance(row, str):
                    raise ValueError(f"{described(cells)}, trial {task.trial}: {row}")
                shares[cells["way"]][cells["deadline"]][task.trial] = float(
                    row["delivered_share"] or 0
                )
                verified &= bool(row["verified"])
            progress(done := done + len(batch.tasks), len(rivals) * len(PER_CENT) * trials)
    return shares, verified


def _own(draw: Draw) -> Draw:
    """A seed must keep giving the draws that it gave in release 1.1."""
    return Draw(seed=int(draw.generator(draw.trial).integers(2**62)), trial=0)


def _run(run: Run, draw: Draw) -> Mapping[str, Cell]:
    return run(_own(draw))


def _block(trial: SweepTrial, draws: list[Draw]) -> Run:
    return partial(_run, prepared(trial, list(map(_own, draws))))
