"""What a collector is to run, and how a stored row is known as one of its own."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ccsim._studies.csv_table import Row, require_seed_before_trial
from ccsim._studies.trial import Cell, Point, described

_SPREADSHEET_ERROR = 1e-8
_FOREIGN = "this row is from a different experiment, so choose another file"


@dataclass(frozen=True)
class FileKind:
    """A format of results files.

    Attributes:
        name: For messages, such as "a sweep's results file".
        required: The columns that every version has.
        is_whole: Whether the last cell of a row without a line end is complete.
        parameters_in: Which of a file's columns are parameters.
        parameter: A row's cell for a parameter.
        version_of: The version of a file with these columns.
        migration: The cells that a file with these columns must gain before it gets new rows.
        takes_new_metrics: Whether a metric without a column gets one, or is left out.
    """

    name: str
    version: int
    required: Sequence[str]
    is_whole: Callable[[Row], bool]
    parameters_in: Callable[[list[str]], list[str]]
    parameter: Callable[[Row, str], str] = Row.__getitem__
    version_of: Callable[[list[str]], int] = lambda columns: 1
    migration: Callable[[list[str]], dict[str, Callable[[Row], object]]] = lambda columns: {}
    takes_new_metrics: bool = False


@dataclass(frozen=True)
class Study:
    """Trials at every point of a grid.

    Attributes:
        columns: Those of a new file.
        settings: The cells that all rows share, but for the seed.
        families: The points. Those of a family are run side by side, so they can share work.
        on_change: Is told once if rows were made by other code than their point's. It may raise.
    """

    kind: FileKind
    columns: Sequence[str]
    seed: int
    settings: Mapping[str, Cell]
    families: list[list[Point]]
    trials: range
    on_change: Callable[[str], None]

    @property
    def points(self) -> list[Point]:
        return [point for family in self.families for point in family]


def require_same_axes(study: Study, path: Path, columns: list[str]) -> None:
    if not set(columns) >= set(study.kind.required):
        raise ValueError(f"{path} is not {study.kind.name}: choose another")
    if study.kind.takes_new_metrics:
        require_seed_before_trial(path, columns)
    ours = set(study.points[0].cells)
    theirs = set(study.kind.parameters_in(columns))
    if new := sorted(ours - set(columns)):
        raise ValueError(f"{path} has no column {new[0]}: a new axis needs a new file")
    if lacking := sorted(theirs - ours):
        raise ValueError(f"{path} is from a different experiment: this grid lacks {lacking[0]}")


class PointFinder:
    """Finds the point of a stored row, also after a spreadsheet has rounded its numbers."""

    def __init__(self, study: Study) -> None:
        self._kind = study.kind
        self._settings = {"seed": study.seed, **study.settings}
        points = study.points
        self._axes = {
            name: _Axis({point.cells[name] for point in points}) for name in points[0].cells
        }
        self._by_values = {
            tuple(point.cells[name] for name in self._axes): point for point in points
        }
        self._by_text: dict[tuple[str, ...], Point] = {}

    def find(self, row: Row) -> Point:
        parameters = [self._kind.parameter(row, name) for name in self._axes]
        text = (*parameters, *(row[name] for name in self._settings))
        if text not in self._by_text:
            self._require_settings(row)
            self._by_text[text] = self._search(Row(zip(self._axes, parameters, strict=True)))
        return self._by_text[text]

    def _require_settings(self, row: Row) -> None:
        for name, ours in self._settings.items():
            if not _is_same(ours, row, name):
                raise ValueError(f"{_FOREIGN}: it has {name}={row[name]}, not {ours}")

    def _search(self, row: Row) -> Point:
        values = tuple(axis.match(row, name) for name, axis in self._axes.items())
        if values not in self._by_values:
            lacking = described(row)
            raise ValueError(f"{_FOREIGN}: a grid may only grow, and this one lacks {lacking}")
        return self._by_values[values]


class _Axis:
    """The values of one parameter, by what a file may have made of them."""

    def __init__(self, values: set[Cell]) -> None:
        self._by_text = {"" if value is None else str(value): value for value in values}
        self._flags = {value: value for value in values if isinstance(value, bool)}
        self._wholes = {value for value in values if type(value) is int}
        numbers = ((_as_float(value), value) for value in values if isinstance(value, float | str))
        # Of a float and a text that mean one number, the float comes last and so wins.
        ordered = sorted(numbers, key=lambda pair: isinstance(pair[1], float))
        self._by_number = {number: value for number, value in ordered if not math.isnan(number)}
        self._numbers = sorted(self._by_number)
        # A spreadsheet drops the apostrophe before text, and writes "true" in capitals.
        self._respelled = {
            text.removeprefix("'") if text.startswith("'") else text.upper(): text
            for text in values
            if isinstance(text, str) and (text.startswith("'") or text.lower() in ("true", "false"))
        }

    def match(self, row: Row, name: str) -> Cell:
        """The value that a cell stands for, or else the cell."""
        if (text := row[name]) in self._by_text:
            return self._by_text[text]
        with suppress(ValueError):
            if (flag := row.flag(name)) in self._flags:
                return flag
        with suppress(ValueError):
            if (whole := row.whole(name)) in self._wholes:
                return whole
        with suppress(ValueError):
            stored = row.number(name)
            place = bisect_left(self._numbers, stored)
            near = self._numbers[max(place - 1, 0) : place + 1]
            nearest = min(near, key=lambda number: number != stored and abs(number - stored))
            if math.isclose(nearest, stored, rel_tol=_SPREADSHEET_ERROR):
                return self._by_number[nearest]
        if text.lower() in ("true", "false"):
            text = text.upper()
        return self._respelled.get(text, row[name])


def _as_float(value: float | str) -> float:
    try:
        return float(value)
    except ValueError:
        return math.nan


def _is_same(value: Cell, row: Row, name: str) -> bool:
    if value is None or isinstance(value, str):
        return row[name] == (value or "")
    try:
        if isinstance(value, bool):
            return row.flag(name) is value
        return value == (row.whole(name) if isinstance(value, int) else row.number(name))
    except ValueError:
        return False
