"""A CSV file that one run at a time appends to."""

import os
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ccsim._files import explained, file_size, reading, writing
from ccsim._studies.csv_table import CsvTable, Dialect, Row

_SETTLING_SECONDS = 0.2


class FileChanged(Exception):
    """Another program replaced, edited or removed the file."""


class GrowingFile:
    """Reads the rows that a file has, and then appends more in the file's own dialect.

    Args:
        path: The file, which need not exist.
        columns: The columns of a new file.
    """

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self.path = path
        self._last_seen = self._state()
        self._table = CsvTable(path, columns) if self._has_header(columns) else None
        self.columns = self._table.columns if self._table else list(columns)
        self._ours = list(columns)
        self._row_count = 0
        self._keeps_unended = False

    def rows(self, is_whole: Callable[[Row], bool]) -> Iterator[tuple[int, Row]]:
        """Each row and its line number. `is_whole` tells whether a row without a line end is."""
        if self._table is None:
            return
        for number, row in self._table.rows():
            if self._table.unended and not is_whole(row):
                return
            self._keeps_unended = bool(self._table.unended)
            self._row_count += 1
            yield number, row
        self._keeps_unended |= "format_version" in self._table.unended

    def start(self) -> None:
        """Write the header, or mend the last line. Call this once all `rows` are accepted."""
        if self._table is None:
            self._write(self._dialect.encoded([self.columns]), keep_bytes=0)
        elif self._keeps_unended:
            self._write(self._dialect.line_end.encode(self._dialect.encoding))
        else:
            torn = self._table.unended.encode(self._dialect.encoding, "surrogateescape")
            unit = len(" ".encode(self._dialect.encoding))
            self._write(b"", keep_bytes=file_size(self.path) // unit * unit - len(torn))

    def append(self, rows: Iterable[Mapping[str, object]]) -> None:
        """Columns that someone else has added stay empty, but for pandas' index."""
        has_index = self.columns[0] in ("", "Unnamed: 0")
        lines = []
        for row in rows:
            cells = list(map(row.get, self.columns))
            if has_index:
                cells[0] = self._row_count
            self._row_count += 1
            lines.append(cells)
        self._write(self._dialect.encoded(lines))

    def widen(self, cells: Mapping[str, Callable[[Row], object]]) -> None:
        """Write the file again, with these cells in each row. New ones precede `fingerprint`."""
        self.require_unchanged()
        table = CsvTable(self.path, self._ours)
        columns = list(self.columns)
        place = columns.index("fingerprint") if "fingerprint" in columns else len(columns)
        columns[place:place] = [name for name in cells if name not in columns]
        dialect = self._dialect
        real = self.path.resolve()
        with writing(real) as file:
            if dialect.encoding != "utf-8":
                file.write("\ufeff".encode(dialect.encoding))
            file.write(dialect.encoded([columns]))
            for _, row in table.rows():
                line = [cells[name](row) if name in cells else row[name] for name in columns]
                file.write(dialect.encoded([line]))
        self.columns, self._last_seen = columns, self._state()

    def require_unchanged(self) -> None:
        if self._state() != self._last_seen:
            raise FileChanged

    def wait_until_still(self) -> None:
        """Let the program that changed the file finish saving it."""
        while (state := self._state()) != self._last_seen:
            self._last_seen = state
            time.sleep(_SETTLING_SECONDS)

    @property
    def _dialect(self) -> Dialect:
        return self._table.dialect if self._table else Dialect()

    def _has_header(self, columns: Sequence[str]) -> bool:
        """A file that is empty, or was cut within a header of ours, has none."""
        if not self.path.exists():
            return False
        start = Dialect().encoded([columns[: columns.index("trial")]]).rstrip()
        with reading(self.path) as file:
            line = file.readline(2**20)
        is_ours = start.startswith(line) or line.startswith(start)
        return not is_ours or b"\n" in line or b"\r" in line

    def _write(self, data: bytes, keep_bytes: int | None = None) -> None:
        self.require_unchanged()
        with explained(self.path, "write"), self.path.open("ab") as file:
            if keep_bytes is not None and keep_bytes < file.tell():
                file.truncate(keep_bytes)
            expected_size = file.seek(0, os.SEEK_END) + len(data)
            file.write(data)
            self._last_seen = os.fstat(file.fileno()).st_ino, expected_size

    def _state(self) -> tuple[int, int] | None:
        """Which file has this name now, and its size."""
        try:
            status = self.path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_size


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other processes and threads from appending to `path`.

    The lock is a file of its own, so that it outlasts an editor's replacing of `path`.
    """
    from filelock import FileLock, Timeout

    real = path.resolve()
    with explained(path, "write"):
        real.parent.stat()
    lock = FileLock(real.with_name(f".{real.name[:200]}.lock"), timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise ValueError(f"another sweep is writing to {path}") from None
    except (OSError, NotImplementedError) as error:
        warnings.warn(f"cannot lock {path} ({error}): run one sweep at a time on it", stacklevel=4)
    try:
        yield
    finally:
        if lock.is_locked and os.name == "posix":
            with suppress(OSError):
                os.unlink(lock.lock_file)
        lock.release()
