"""Running a study's trials, and appending their rows to a file that resumes."""

import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from pathlib import Path

from bitarray import bitarray

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._studies.csv_table import at_line, is_false, require_version
from ccsim._studies.growing_file import FileChanged, GrowingFile, locked
from ccsim._studies.study import PointFinder, Study, require_same_axes
from ccsim._studies.trial import Batch, Cell, Outcome, Point, Task, described
from ccsim._studies.workers import Pool, Workers, outcomes
from ccsim._text import counted
from ccsim._values import Progress
from ccsim._version import __version__

_BATCH_SECONDS = 0.2
_BATCH_ROWS = 1000
_FAILURES_KEPT = 100
_MOST_CHANGES = 5


@dataclass(frozen=True, repr=False)
class SweepResult:
    """What one call of `sweep` or `collect` did. The rows themselves are in the file.

    Attributes:
        written: The rows that it added.
        resumed: The rows that the file already had.
        missing: The rows that failed or never ran. The same call tries them again.
        unverified: The rows, old or new, whose bytes did not verify. With `loss`, only those
            with a wrong bit.
        failures: What went wrong, for up to the first hundred missing rows.

    Examples:
        >>> import ccsim
        >>> result = ccsim.sweep("sweep.csv", users=3, t=1, trials=2, workers=1)
        >>> result.written, result.missing
        (2, 0)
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


def run_study(path: Path, study: Study, where: Workers, progress: Progress | None) -> SweepResult:
    checks.callback("progress", progress)
    if (rows := len(study.trials) * len(study.points)) > limits.SWEEP_ROWS:
        most = f"at most {limits.SWEEP_ROWS:,} rows"
        raise ValueError(f"trials must make {most} in all, not {limits.count_text(rows)}")
    resumed = rows
    with locked(path), where.pool() as pool:
        for _ in range(_MOST_CHANGES):
            file = GrowingFile(path, study.columns)
            work = _Work(study, file)
            resumed = min(resumed, work.rows)
            try:
                work.finish(pool, progress)
                break
            except FileChanged:
                note = f"{path} was changed during the sweep, so rows that it lacks are run again"
                warnings.warn(note, stacklevel=3)
                file.wait_until_still()
        else:
            raise ValueError(f"{path} keeps being changed: close it, and run the same sweep again")
    if missing := rows - work.rows:
        note = "1 row is" if missing == 1 else f"{missing:,} rows are"
        note += " missing, and the same call tries again"
        warnings.warn(f"{note}. {work.failures[0]}", stacklevel=3)
    if work.below_floors:
        note = f"the floors were not met in {work.below_floors:,} of {work.rows:,} rows"
        warnings.warn(f"{note}: see floors_met", stacklevel=3)
    if work.unverified:
        warnings.warn(f"{counted(work.unverified, 'row')} of {path} did not verify", stacklevel=3)
    return SweepResult(work.rows - resumed, resumed, missing, work.unverified, tuple(work.failures))


class _Work:
    """Which rows are still to do, a bit for each."""

    def __init__(self, study: Study, file: GrowingFile) -> None:
        self._study = study
        self._file = file
        self._done = {point: bitarray(len(study.trials)) for point in study.points}
        self._batch_rows: dict[Point, int] = {}  # by a family's first point
        self._failed = self.unverified = self.below_floors = 0
        self.failures: list[str] = []
        self._resume()
        self.rows = sum(done.count() for done in self._done.values())

    def finish(self, pool: Pool, progress: Progress | None) -> None:
        """Run and append the rows that the file lacks."""
        self._file.start()
        if added := self._study.kind.migration(self._file.columns):
            self._file.widen(added)
            self._version = self._study.kind.version_of(self._file.columns)
        try:
            for batch, outcome in outcomes(pool, self._batches()):
                self._store(batch, outcome)
                self._adapt_batch_size(batch, outcome.seconds)
                if progress:
                    progress(self.rows + self._failed, len(self._done) * len(self._study.trials))
        except BrokenExecutor as error:
            self.failures.insert(0, f"the workers stopped: {error}")
        self._file.require_unchanged()

    def _resume(self) -> None:
        study = self._study
        file = self._file
        require_same_axes(study, file.path, file.columns)
        self._version = study.kind.version_of(file.columns)
        finder = PointFinder(study)
        first_row = dict[bool | None, str]()
        for number, row in file.rows(study.kind.is_whole):
            with at_line(file.path, number):
                require_version(row, study.kind.version)
                point = finder.find(row)
                trial = row.whole("trial")
                if (
                    agrees := point.fingerprint.agrees_with(row.get("fingerprint", ""))
                ) not in first_row:
                    first_row[agrees] = f"{file.path}, line {number} ({described(point.cells)})"
                if trial in study.trials:
                    self._done[point][trial - study.trials.start] = 1
                    self._count(row)
        if False in first_row:
            study.on_change(first_row[False])
        elif None in first_row:
            warnings.warn(
                f"{first_row[None]}: an earlier ccsim made this row, and its fingerprint does not "
                "cover the same, so a change in your code since then cannot be seen. The old rows "
                "are kept",
                stacklevel=5,
            )

    def _count(self, row: Mapping[str, object]) -> None:
        self.unverified += _is_unverified(row)
        if "floors" in self._study.columns and not self._study.kind.takes_new_metrics:
            self.below_floors += is_false(str(row.get("floors_met")))

    def _batches(self) -> Iterator[Batch]:
        for family in self._study.families:
            done = [self._done[point] for point in family]
            tasks: list[Task] = []
            for place, trial in enumerate(self._study.trials):
                tasks += [Task(trial, index) for index, bits in enumerate(done) if not bits[place]]
                if len(tasks) >= self._batch_rows.get(family[0], 1):
                    yield Batch(self._study.seed, family, tasks)
                    tasks = []
            if tasks:
                yield Batch(self._study.seed, family, tasks)

    def _store(self, batch: Batch, outcome: Outcome) -> None:
        shared: dict[str, Cell] = {"format_version": self._version, "ccsim_version": __version__}
        shared |= {"seed": self._study.seed, **self._study.settings}
        firsts = [shared | {"fingerprint": p.fingerprint.text, **p.cells} for p in batch.points]
        rows = []
        for (trial, index), result in zip(batch.tasks, outcome.results, strict=True):
            if isinstance(result, str):
                self._fail(f"{described(batch.points[index].cells)}, trial {trial}: {result}")
            else:
                rows.append({**firsts[index], "trial": trial, **result})
        if self._study.kind.takes_new_metrics:
            names = dict.fromkeys(name for row in rows for name in row)
            if new := [name for name in names if name not in self._file.columns]:
                self._file.widen(dict.fromkeys(new, lambda row: None))
        self._file.append(rows)
        self.rows += len(rows)
        for row in rows:
            self._count(row)

    def _fail(self, message: str) -> None:
        self._failed += 1
        if len(self.failures) < _FAILURES_KEPT:
            self.failures.append(message)

    def _adapt_batch_size(self, batch: Batch, seconds: float) -> None:
        """Make batches long enough to pay for sending them, and short enough to lose."""
        if seconds:
            rows = int(len(batch.tasks) * _BATCH_SECONDS / seconds)
            self._batch_rows[batch.points[0]] = min(max(rows, 1), _BATCH_ROWS)


def _is_unverified(row: Mapping[str, object]) -> bool:
    """Where packets are lost on purpose, only a wrong bit is a fault."""
    if row.get("verified", True) is True and "intact" not in row:
        return False
    is_lossy = str(row.get("loss") or "").strip("0., ") != "" or bool(
        row.get("link") and "intact" in row
    )
    return is_false(str(row.get("intact" if is_lossy else "verified")))
