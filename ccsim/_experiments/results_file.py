"""The CSV file of a sweep. `docs/formats.md` specifies it."""

import csv
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ccsim._experiments.limit import Limit
from ccsim._files import explained, file_size
from ccsim._version import __version__

VERSION = 1
HEADER = (
    "format_version,ccsim_version,seed,mode,normalize,descriptor_bytes,scheme,users,t,snr_db,"
    "time_limit,time_share,solver,trial,qoe,qoe_by_rank,full_qoe,duration,full_duration,"
    "solve_seconds,verified"
)
COLUMNS = HEADER.split(",")
_LONGEST_LINE = 2**17
Row = dict[str, str]


class Settings(NamedTuple):
    """What all rows of one experiment share."""

    seed: int
    mode: str
    normalize: bool
    descriptor_bytes: int


class Key(NamedTuple):
    """A row's parameters, but for its trial."""

    scheme: str
    users: int
    t: float
    snr_db: float
    limit: Limit
    solver: str

    def __str__(self) -> str:
        limit = f"{self.limit.value * 100:g}%" if self.limit.is_share else f"{self.limit.value:g}"
        return (
            f"scheme={self.scheme} users={self.users} t={self.t:g} snr_db={self.snr_db:g} "
            f"time_limit={limit} solver={self.solver}"
        )


def make_row(
    settings: Settings,
    key: Key,
    trial: int,
    time_limit: float,
    by_rank: tuple[int, ...],
    *measured: float | bool | None,
) -> Row:
    """`measured` are the columns from full_qoe on."""
    share, t = key.limit.value if key.limit.is_share else None, key.t if key.t % 1 else int(key.t)
    cells = (
        *(VERSION, __version__, *settings, key.scheme, key.users, t, key.snr_db, time_limit),
        *(share, key.solver, trial, sum(by_rank), " ".join(map(str, by_rank)), *measured),
    )
    return {
        name: "" if cell is None else str(cell) for name, cell in zip(COLUMNS, cells, strict=True)
    }


def settings_of(row: Row) -> Settings:
    normalize = row["normalize"].lower() == "true"
    return Settings(int(row["seed"]), row["mode"], normalize, int(row["descriptor_bytes"]))


def key_of(row: Row) -> Key:
    limit = Limit(float(row["time_share"] or row["time_limit"]), bool(row["time_share"]))
    numbers = int(row["users"]), float(row["t"]), float(row["snr_db"])
    return Key(row["scheme"], *numbers, limit, row["solver"])


@contextmanager
def at_line(path: Path, number: int) -> Iterator[None]:
    """Name the file and line in an error about a row."""
    try:
        yield
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}, line {number}: {error}") from None


class ResultsFile:
    """Holds the file for one sweep: reads the rows that it has, then appends to them."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file, self._whole_bytes = path, file, 0

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Each whole line's number and row. A last line without its end was torn, and is left."""
        self._file.seek(0)
        lines = iter(lambda: self._file.readline(_LONGEST_LINE), b"")
        for number, line in enumerate(lines, 1):
            text = line.decode("utf-8-sig", "replace").rstrip("\r\n")
            torn = not line.endswith(b"\n") and len(line) < _LONGEST_LINE
            if number == 1 and not (HEADER.startswith(text) if torn else text == HEADER):
                raise ValueError(f"{self._path} is not a sweep's results file: choose another")
            if torn:
                return
            self._whole_bytes += len(line)
            if number > 1 and text:
                with at_line(self._path, number):
                    row = parsed(next(csv.reader([text])), COLUMNS)
                yield number, row

    def start(self) -> None:
        """Drop a torn last line. Call this once all of `rows` are accepted."""
        with explained(self._path, "write"):
            self._file.truncate(self._whole_bytes)
        if not self._whole_bytes:
            self.append([dict(zip(COLUMNS, COLUMNS, strict=True))])

    def append(self, rows: Iterable[Row]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(row.values() for row in rows)
        with explained(self._path, "write"):
            self._file.write(text.getvalue().encode())
            self._file.flush()


def parsed(cells: list[str], columns: list[str]) -> Row:
    if len(cells) != len(columns):
        raise ValueError(f"a row must have {len(columns)} fields, not {len(cells)}")
    row = dict(zip(columns, cells, strict=True))
    if row["format_version"] not in (f"{VERSION}", f"{VERSION}.0"):
        found = row["format_version"][:20]
        raise ValueError(f"format_version must be {VERSION} for this ccsim, not {found!r}")
    return row


@contextmanager
def opened(path: Path) -> Iterator[ResultsFile]:
    if path.exists():
        file_size(path)
    with explained(path, "write"):
        file = path.open("a+b")
    with file:
        if os.name == "posix":
            import fcntl

            # Some network file systems have no locks. Only a lock that is held stops the sweep.
            with suppress(OSError):
                try:
                    fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except (BlockingIOError, PermissionError):
                    raise ValueError(f"another sweep is writing to {path}") from None
        yield ResultsFile(path, file)
