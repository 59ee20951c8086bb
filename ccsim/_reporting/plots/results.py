"""The rows of a results file or a DataFrame, one at a time, each with its place."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ccsim._checks import shown
from ccsim._files import as_path
from ccsim._reporting.plots import columns
from ccsim._reporting.plots.places import RIVALS, Place, Setting, setting_of
from ccsim._studies.csv_table import (
    CsvTable,
    Row,
    at_line,
    require_seed_before_trial,
    require_version,
)
from ccsim._studies.sweep import file as sweep_file

Draw = tuple[int, int]  # a seed and a trial's number
_DEADLINES_KEPT = 16
_TRIALS_PER_WORD = 1024


class Record(NamedTuple):
    place: Place
    draw: Draw
    row: Row
    origin: str  # the file and line, for messages


class Results:
    """A table of trials.

    Args:
        argument: What messages call `source`.
        source: A path or a DataFrame.
        y: The column to be measured.
        asked: Columns of a DataFrame that are parameters in any case.

    Attributes:
        descriptors: Once a sweep is read, P at each place.
        deadlines: Once a sweep is read, the seconds that a share came to in some draws.
    """

    def __init__(self, argument: str, source: Any, y: str = "", asked: Sequence[str] = ()) -> None:
        self.descriptors: dict[Place, float] = {}
        self.deadlines: dict[Place, dict[Draw, float]] = defaultdict(dict)
        self._places: dict[tuple[str, ...], Place] = {}
        self._table: CsvTable | None = None
        self._labels: set[str] = set()
        if hasattr(source, "itertuples"):
            self._open_frame(source, y, asked)
        else:
            self._open_file(_table_at(as_path(argument, source)))
        self._labels = set(RIVALS) if self.is_sweep else self._labels_that_look_alike()

    def _labels_that_look_alike(self) -> set[str]:
        """The parameters in which two points differ only as text, such as 1.1 and 1.10."""
        firsts: dict[tuple[object, ...], list[str]] = {}
        found: set[str] = set()
        for _, row in _rows_of(self._frame) if self._table is None else self._table.rows():
            if row.get("trial") == "0":
                cells = [row.get(name) or row.get(f"'{name}", "") for name in self.parameters]
                point = row.get("seed"), *map(self.setting, self.parameters, cells)
                pairs = zip(self.parameters, cells, firsts.setdefault(point, cells), strict=True)
                found.update(name for name, cell, first in pairs if cell != first)
        return found

    def _open_file(self, table: CsvTable) -> None:
        what = "a sweep's results file, or one of collect"
        table.require_columns(("format_version", "seed", "trial"), what)
        self._table = table
        self.name = str(table.path)
        self.columns = [name.removeprefix("'") for name in table.columns]
        self.is_sweep = set(columns.FIRST_SWEEP_COLUMNS) <= set(self.columns)
        if not self.is_sweep:
            _require_no_cut_sweep(table)
            require_seed_before_trial(table.path, self.columns)
        self.parameters = columns.parameters_of_file(self.columns, self.is_sweep)

    def _open_frame(self, frame: Any, y: str, asked: Sequence[str]) -> None:
        levels = [name for name in frame.index.names if name and name not in frame.columns]
        frame = frame.reset_index(levels) if levels else frame
        self._frame = frame.rename(columns=lambda name: str(name).removeprefix("'"))
        self.name, self.columns = "the DataFrame", list(self._frame.columns)
        if len(set(self.columns)) < len(self.columns):
            raise ValueError(f"a DataFrame's columns must differ, not be {shown(self.columns)}")
        self.is_sweep = bool({"time_share", "full_qoe", "qoe_by_rank"} & set(self.columns))
        self.parameters = columns.parameters_of_frame(self._frame, self.is_sweep, y, asked)

    @property
    def metrics(self) -> list[str]:
        others = {*columns.STAMPS, *self.parameters}
        derived = []
        if self.is_sweep:
            others.update(columns.SWEEP_SETTINGS)
            if {"qoe", "full_qoe"} <= set(self.columns):
                derived.append("delivered_share")
            if {"users", "t", "full_qoe"} <= set(self.columns):
                derived += ["descriptors", "held_share"]
        return [name for name in dict.fromkeys(self.columns + derived) if name not in others]

    def require_columns(self, *names: str) -> None:
        for name in names:
            if name not in self.columns:
                raise ValueError(
                    f"{self.name} is not a sweep's results file: it has no column {name}. "
                    f"Draw one of its metrics with plots.metric (--y): {', '.join(self.metrics)}"
                )

    def note_alias(self, new: Place, place: Place) -> None:
        """What is known of a place holds for this part of it too."""
        if place in self.descriptors:
            self.descriptors[new] = self.descriptors[place]
        self.deadlines[new] = self.deadlines[place]

    def setting(self, name: str, text: str) -> Setting:
        """What a cell of a parameter means."""
        if text.startswith("'") or name in self._labels:
            return text.removeprefix("'") or None
        decimal_comma = self._table is not None and self._table.dialect.separator != ","
        return setting_of(text, 9 if self.is_sweep else 14, decimal_comma)

    def read(self, take: Callable[[Record], None]) -> None:
        """Show each row to `take`. A trial that a file has twice counts once."""
        if self._table is None:
            self._read_frame(take)
        else:
            self._read_file(self._table, take)
        if not self._places:
            raise ValueError(f"{self.name} has no rows")

    def _read_file(self, table: CsvTable, take: Callable[[Record], None]) -> None:
        seen: dict[tuple[Place, int, int], int] = defaultdict(int)  # a bit for each trial
        firsts: dict[Place, Record] = {}
        compared = [] if self.is_sweep else self.columns[self.columns.index("trial") :]
        clash = ""
        for number, stored in table.rows():
            with at_line(table.path, number):
                row = Row((name.removeprefix("'"), cell) for name, cell in stored.items())
                row.from_commas = stored.from_commas
                require_version(row, sweep_file.KIND.version if self.is_sweep else 1)
                draw = row.whole("seed"), row.whole("trial")
                record = self._record(row, draw, f"{self.name}, line {number}")
                word, bit = divmod(record.draw[1], _TRIALS_PER_WORD)
                key = record.place, record.draw[0], word
                if not seen[key] >> bit & 1:
                    seen[key] |= 1 << bit
                    take(record)
                # A lost parameter repeats every trial, so each point's first one shows it.
                first = firsts.setdefault(record.place, record)
                if first.draw == draw and any(first.row[y] != row[y] for y in compared):
                    clash = clash or record.origin
        if clash:
            warnings.warn(
                f"{clash}: rows with the parameters, seed and trial of an earlier row are left "
                "out, though their values differ. Put every parameter between seed and trial",
                stacklevel=2,
            )

    def _read_frame(self, take: Callable[[Record], None]) -> None:
        for index, row in _rows_of(self._frame):
            origin = f"{self.name}, row {index}"
            try:
                draw = hash(row.get("seed")), hash(row.get("trial", index))
                take(self._record(row, draw, origin))
            except ValueError as error:
                raise ValueError(f"{origin}: {error}") from None

    def _record(self, row: Row, draw: Draw, origin: str) -> Record:
        is_share = self.is_sweep and bool(row.get("time_share"))
        # Where the limit is a share, `time_limit` holds what it came to, and is no parameter.
        cells = tuple(
            "" if is_share and name == "time_limit" else row[name] for name in self.parameters
        )
        if cells not in self._places:
            self._places[cells] = self._place(cells, row)
        place = self._places[cells]
        if self.is_sweep:
            _derive(row)
            if row.get("descriptors"):
                self.descriptors[place] = row.number("descriptors")
        if is_share and row.get("time_limit") and len(self.deadlines[place]) < _DEADLINES_KEPT:
            self.deadlines[place][draw] = row.number("time_limit")
        return Record(place, draw, row, origin)

    def _place(self, cells: tuple[str, ...], row: Row) -> Place:
        settings = {}
        for name, cell in zip(self.parameters, cells, strict=True):
            if cell and self.is_sweep and name == "users":
                cell = str(row.whole(name))
            elif cell and self.is_sweep and name in ("t", "time_limit", "time_share"):
                number = row.number(name) * (100 if name == "time_share" else 1)
                cell = f"{number:.9g}"
            settings[name] = self.setting(name, cell)
        return Place(settings)


def _require_no_cut_sweep(table: CsvTable) -> None:
    """A file with most of a sweep's columns is a sweep's, and has lost the others."""
    present = {name.lower() for name in table.columns}
    lacking = [name for name in columns.FIRST_SWEEP_COLUMNS if name not in present]
    if lacking and 3 * len(lacking) < len(columns.FIRST_SWEEP_COLUMNS):
        raise ValueError(
            f"{table.path} is a sweep's results file, but lacks the column {', '.join(lacking)}. "
            "Put it back, or plot the file as a pandas DataFrame"
        )


def _table_at(path: Path) -> CsvTable:
    """A sweep's columns may be in any case. In other files, T and t are different names."""
    table = CsvTable(path, columns.ALL_SWEEP_COLUMNS)
    is_sweep = set(columns.FIRST_SWEEP_COLUMNS) <= set(table.columns)
    return table if is_sweep else CsvTable(path, columns.STAMPS)


def _rows_of(frame: Any) -> Iterator[tuple[Any, Row]]:
    """A DataFrame's rows as the text that a file would have."""
    values = frame.itertuples(index=False, name=None)
    gaps = frame.isna().itertuples(index=False, name=None)
    names = list(frame.columns)
    for index, cells, missing in zip(frame.index, values, gaps, strict=True):
        texts = ("" if gap else str(cell) for cell, gap in zip(cells, missing, strict=True))
        yield index, Row(zip(names, texts, strict=True))


def _derive(row: Row) -> None:
    """Fill in what the earlier versions of a sweep's file lack."""
    if not row.get("full_qoe"):
        return
    if not row.get("delivered_share") and row.get("qoe"):
        missing = row.whole("full_qoe")
        row["delivered_share"] = repr(row.whole("qoe") / missing if missing else 1.0)
    if not row.get("descriptors") and row.get("users") and row.get("t"):
        lacking = row.number("users") - row.number("t")
        count = row.number("full_qoe") / lacking if lacking else math.nan
        row["descriptors"] = str(round(count)) if math.isfinite(count) else ""
    if not row.get("held_share") and all(map(row.get, ("descriptors", "users", "qoe"))):
        lacking = row.whole("full_qoe") - row.whole("qoe")
        row["held_share"] = repr(1 - lacking / (row.whole("users") * row.whole("descriptors")))
