"""Monte Carlo trials over a grid, appended to a file that resumes."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from dataclasses import dataclass
from fractions import Fraction

from bitarray import bitarray

from ccsim import _checks as checks
from ccsim import _limits as limits
from ccsim._experiments import results_file
from ccsim._experiments.csv_table import at_line, require_version
from ccsim._experiments.grid import grid_points, solvers_by_name
from ccsim._experiments.growing_file import FileChanged, GrowingFile, locked
from ccsim._experiments.results_file import Key, Settings
from ccsim._experiments.trial import Batch, Point
from ccsim._experiments.workers import Pool, outcomes, pool
from ccsim._files import PathLike, as_path
from ccsim._scheduling.solve import Solver
from ccsim._values import Progress
from ccsim.schemes._scheme import Scheme

_BATCH_SECONDS, _BATCH_TRIALS = 0.2, 500
_FAILURES_KEPT = 100
_MOST_CHANGES = 5
_SPREADSHEET_ERROR = 1e-8


@dataclass(frozen=True, repr=False)
class SweepResult:
    """What one call of `sweep` did. The rows themselves are in the file.

    Attributes:
        written: The rows that it added.
        resumed: The rows that the file already had.
        missing: The rows that failed or never ran. The same call tries them again.
        unverified: The rows, old or new, whose bytes did not verify.
        failures: What went wrong, for up to the first hundred missing rows.
    """

    written: int
    resumed: int
    missing: int
    unverified: int
    failures: tuple[str, ...]

    def __repr__(self) -> str:
        return (
            f"SweepResult(written={self.written}, resumed={self.resumed}, missing={self.missing})"
        )


def sweep(
    path: PathLike,
    *,
    users: int | Iterable[int] | None = None,
    t: float | Fraction | Iterable[float | Fraction] | None = None,
    snr_db: float | Iterable[float] = 0.0,
    time_limit: float | str | Iterable[float | str] = math.inf,
    scheme: str | Scheme | Iterable[str | Scheme] = "centralized",
    solver: Solver | Iterable[Solver] = "optimal",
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
    settings = Settings(checks.whole("rng", rng), mode, checks.flag("normalize", normalize), size)
    _check_place(workers, executor, scheduler)
    checks.callback("progress", progress)
    solvers = solvers_by_name(solver)
    points = grid_points(scheme, users, t, snr_db, time_limit, solvers, size)
    numbers = _checked_trials(trials, len(points) * len(solvers))

    resumed = None
    with locked(file), pool(workers, executor, scheduler) as place:
        for _ in range(_MOST_CHANGES):
            work = _Work(settings, points, solvers, numbers)
            results = GrowingFile(file, results_file.COLUMNS)
            work.resume(results)
            resumed = work.rows if resumed is None else min(resumed, work.rows)
            try:
                work.finish(results, place, progress)
                break
            except FileChanged:
                note = f"{file} was changed during the sweep, so rows that it lacks are run again"
                warnings.warn(note, stacklevel=2)
                results.wait_until_still()
        else:
            raise ValueError(f"{file} keeps being changed: close it, and run the same sweep again")
    if missing := work.total - work.rows:
        note = f"{missing:,} rows are missing, and the same sweep tries them again"
        warnings.warn(f"{note}. {work.failures[0]}", stacklevel=2)
    if work.unverified:
        warnings.warn(f"{work.unverified:,} rows of {file} did not verify", stacklevel=2)
    written = work.rows - resumed
    return SweepResult(written, resumed, missing, work.unverified, tuple(work.failures))


class _Work:
    """Which rows are still to do, a bit for each."""

    def __init__(
        self, settings: Settings, points: list[Point], solvers: dict[str, Solver], trials: range
    ) -> None:
        self._settings, self._points = settings, points
        self._solvers, self._trials = solvers, trials
        self._done = {p.key(name): bitarray(len(trials)) for p in points for name in solvers}
        self._sizes: dict[Point, int] = {}
        self.total = len(self._done) * len(trials)
        self.rows = self.unverified = 0
        self.failures: list[str] = []

    def resume(self, results: GrowingFile) -> None:
        """Mark the rows that the file has."""
        if not set(results.columns) >= set(results_file.COLUMNS):
            raise ValueError(f"{results.path} is not a sweep's results file: choose another")
        ours = {key: key for key in self._done}
        for number, row in results.rows(results_file.is_whole):
            with at_line(results.path, number):
                require_version(row, results_file.VERSION)
                key, trial = results_file.key_of(row), row.whole("trial")
                if key not in ours:
                    ours[key] = next((own for own in self._done if _is_near(own, key)), key)
                self._require_ours(results_file.settings_of(row), ours[key])
                if trial in self._trials:
                    self._done[ours[key]][trial - self._trials.start] = 1
                    self.unverified += row.flag("verified") is False
        self.rows = sum(done.count() for done in self._done.values())

    def finish(self, results: GrowingFile, place: Pool, progress: Progress | None) -> None:
        """Run and append the other rows."""
        results.start()
        failed = 0
        try:
            for batch, outcome in outcomes(place, self.batches()):
                results.append(outcome.rows)
                self.timed(batch, outcome.seconds)
                self.rows += len(outcome.rows)
                failed += len(outcome.failures)
                self.unverified += sum(row["verified"] is False for row in outcome.rows)
                self.failures += outcome.failures[: _FAILURES_KEPT - len(self.failures)]
                if progress:
                    progress(self.rows + failed, self.total)
        except BrokenExecutor as error:
            self.failures.insert(0, f"the workers stopped: {error}")
        results.require_unchanged()

    def _require_ours(self, settings: Settings, key: Key) -> None:
        foreign = "this row is from a different experiment, so choose another file"
        for name, theirs, ours in zip(Settings._fields, settings, self._settings, strict=True):
            if theirs != ours:
                raise ValueError(f"{foreign}: it has {name}={theirs}, not {ours}")
        if key not in self._done:
            raise ValueError(f"{foreign}: a grid may only grow, and this one lacks {key}")

    def batches(self) -> Iterator[Batch]:
        for point in self._points:
            done = {name: self._done[point.key(name)] for name in self._solvers}
            trials: list[tuple[int, list[str]]] = []
            for place, trial in enumerate(self._trials):
                if lacking := [name for name, bits in done.items() if not bits[place]]:
                    trials.append((trial, lacking))
                if trials and (
                    len(trials) >= self._sizes.get(point, 1) or trial == self._trials[-1]
                ):
                    yield Batch(self._settings, point, self._solvers, trials)
                    trials = []

    def timed(self, batch: Batch, seconds: float) -> None:
        """Make batches long enough to pay for sending them, and short enough to lose."""
        if seconds:
            size = int(len(batch.trials) * _BATCH_SECONDS / seconds)
            self._sizes[batch.point] = min(size, _BATCH_TRIALS)


def _is_near(own: Key, stored: Key) -> bool:
    """Whether two keys differ only in digits that a spreadsheet drops."""
    numbers = (own.t, stored.t), (own.snr_db, stored.snr_db), (own.limit.value, stored.limit.value)
    rest = own._replace(t=stored.t, snr_db=stored.snr_db, limit=stored.limit)
    return (
        rest == stored
        and own.limit.is_share == stored.limit.is_share
        and all(math.isclose(*pair, rel_tol=_SPREADSHEET_ERROR) for pair in numbers)
    )


def _checked_trials(trials: object, points: int) -> range:
    numbers = checks.span("trials", trials, "numbers")
    if (rows := len(numbers) * points) > limits.SWEEP_ROWS:
        most = f"at most {limits.SWEEP_ROWS:,} rows"
        raise ValueError(f"trials must make {most} in all, not {limits.count_text(rows)}")
    return numbers


def _check_place(workers: object, executor: object, scheduler: object) -> None:
    if workers is not None:
        checks.whole("workers", workers, 1, limits.WORKERS)
    if executor is not None:
        checks.instance("executor", executor, Executor)
    if scheduler is not None:
        if not checks.instance("scheduler", scheduler, str).strip():
            raise ValueError("scheduler must be an address, but is empty")
        if workers is not None or executor is not None:
            raise ValueError("scheduler brings its own workers: leave out workers and executor")
