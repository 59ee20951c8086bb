"""One Monte Carlo trial. Workers run this."""

from __future__ import annotations

import time
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ccsim._delivery.library import Library
from ccsim._delivery.simulate import simulate
from ccsim._experiments.limit import Limit
from ccsim._experiments.named_schemes import named_scheme
from ccsim._experiments.results_file import Key, Settings, make_row
from ccsim._scheduling.solve import Solver, full_time, solve
from ccsim.channels import rayleigh
from ccsim.schemes import centralized
from ccsim.schemes._scheme import Scheme

_CHANNEL, _PLACEMENT, _BYTES = range(3)
_scheme = lru_cache(maxsize=1)(named_scheme)


class Point(NamedTuple):
    """A place in the grid. All solvers are run there."""

    scheme: str
    users: int
    t: Fraction
    snr_db: float
    limit: Limit
    given: Scheme | None  # a scheme that its name cannot rebuild

    def key(self, solver: str) -> Key:
        return Key(self.scheme, self.users, float(self.t), self.snr_db, self.limit, solver)


class Batch(NamedTuple):
    settings: Settings
    point: Point
    solvers: dict[str, Solver]
    trials: list[tuple[int, list[str]]]  # each with the solvers that it still lacks


class Outcome(NamedTuple):
    rows: list[dict[str, object]]
    failures: list[str]
    seconds: float


def run_batch(batch: Batch) -> Outcome:
    start, rows, failures = time.perf_counter(), [], []
    for trial, solvers in batch.trials:
        for solver in solvers:
            try:
                rows.append(_run(batch, trial, solver))
            except Exception as error:
                where = f"{batch.point.key(solver)}, trial {trial}"
                failures.append(f"{where}: {type(error).__name__}: {error}")
    return Outcome(rows, failures, time.perf_counter() - start)


@cache
def _warm_up() -> None:
    solve(centralized(3, 1), [3, 2, 1], time_limit=0.5)


def _run(batch: Batch, trial: int, solver: str) -> dict[str, object]:
    settings, point = batch.settings, batch.point

    def random(purpose: int) -> np.random.Generator:
        # Only the users and the trial enter, so that all else is compared on the same draws.
        key = point.users, trial, purpose
        return np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=key))

    placement = random(_PLACEMENT) if point.scheme.startswith("decentralized") else None
    scheme = point.given or _scheme(point.scheme, point.users, point.t, placement)
    capacities = rayleigh(
        point.users, point.snr_db, normalize=settings.normalize, rng=random(_CHANNEL)
    )
    full = full_time(scheme, capacities)
    limit = point.limit.seconds(full)
    full_qoe = int(scheme._missing.sum())
    # Listing the scheme and loading numpy's parts must not count as the first solver's time.
    len(scheme._members)
    _warm_up()

    start = time.perf_counter()
    schedule = solve(scheme, capacities, limit, batch.solvers[solver])
    seconds = time.perf_counter() - start
    per_user, duration, verified = schedule.qoe_per_user, schedule.duration, None
    if settings.mode == "bytes":
        source, size = random(_BYTES), scheme.descriptors * settings.descriptor_bytes
        library = Library.from_bytes(source.bytes(size) for _ in range(point.users))
        result = simulate(library, schedule, threads=1)
        per_user, duration, verified = result.qoe_per_user, result.duration, result.verified
    by_rank = tuple(per_user[k] for k in schedule._knapsack.order)
    measured = limit, by_rank, full_qoe, duration, full, seconds, verified
    return make_row(settings, point.key(solver), trial, *measured)
