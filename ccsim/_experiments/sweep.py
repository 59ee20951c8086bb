"""Monte Carlo trials over a grid, appended to a file that resumes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from fractions import Fraction

from ccsim import _checks as checks
from ccsim._experiments import sweep_file
from ccsim._experiments.collector import SweepResult, run_study
from ccsim._experiments.study import Study
from ccsim._experiments.sweep_grid import grid_points, solvers_by_name
from ccsim._experiments.trial import Cell
from ccsim._experiments.workers import Venue
from ccsim._files import PathLike, as_path
from ccsim._scheduling.registry import SolverChoice
from ccsim._values import Progress
from ccsim.schemes._scheme import Scheme


def sweep(
    path: PathLike,
    *,
    users: int | Iterable[int] | None = None,
    t: float | Fraction | Iterable[float | Fraction] | None = None,
    snr_db: float | Iterable[float] = 0.0,
    time_limit: float | str | Iterable[float | str] = math.inf,
    scheme: str | Scheme | Iterable[str | Scheme] = "centralized",
    solver: SolverChoice | Iterable[SolverChoice] = "optimal",
    trials: int | range = 100,
    normalize: bool = False,
    plan_only: bool = False,
    descriptor_bytes: int = 16,
    rng: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Run trials on Rayleigh channels at every point of a grid, and append a CSV row for each.

    Each of the six grid arguments takes one value or several. A trial's channel depends only on
    `rng`, the number of users and the trial's own number. Rows already in the file are kept, so the
    same call resumes, and a call with a larger grid adds to it.

    Args:
        path: The CSV file.
        users: The number of users.
        t: K M / N.
        snr_db: The mean SNR.
        time_limit: Seconds, or a share such as `"40%"` of each trial's time for full delivery.
        scheme: A name as on the command line, or a `Scheme`, which has its own users and t.
        solver: As for `solve`.
        trials: How many trials to run at each point, or a range of trial numbers.
        normalize: As for `channels.rayleigh`.
        plan_only: Solve, but move no bytes.
        descriptor_bytes: The size of the random descriptors that are sent.
        rng: The seed, a whole number.
        workers: How many local processes to use. By default, one for each core.
        executor: Run on this `concurrent.futures.Executor` instead.
        scheduler: Run on the Dask cluster at this address instead (extra `cluster`).
        progress: Is called with the rows done and the rows in all.
    """
    file = as_path("path", path)
    size = checks.whole("descriptor_bytes", descriptor_bytes, 1)
    mode, size = ("plan", 0) if checks.flag("plan_only", plan_only) else ("bytes", size)
    seed, normalize = checks.whole("rng", rng), checks.flag("normalize", normalize)
    venue, numbers = Venue(workers, executor, scheduler), checks.span("trials", trials, "numbers")
    solvers = solvers_by_name(solver)
    families = grid_points(scheme, users, t, snr_db, time_limit, solvers, normalize, size)
    settings: dict[str, Cell] = {"mode": mode, "normalize": normalize, "descriptor_bytes": size}
    study = Study(sweep_file.KIND, sweep_file.COLUMNS, seed, settings, families, numbers)
    return run_study(file, study, venue, progress)
