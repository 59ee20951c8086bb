"""What a collector is to run, and how a stored row is known as one of its own."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ccsim._experiments.csv_table import Row
from ccsim._experiments.trial import Cell, Point, described

_SPREADSHEET_ERROR = 1e-8
_FOREIGN = "this row is from a different experiment, so choose another file"


@dataclass(frozen=True)
class FileKind:
    """A format of results files.

    Attributes:
        name: For messages, such as "a sweep's results file".
        required: The columns that every version has.
        is_whole: Whether the last cell of a row without a line end is complete.
        parameter: A row's cell for a parameter.
    """

    name: str
    version: int
    required: Sequence[str]
    is_whole: Callable[[Row], bool]
    parameter: Callable[[Row, str], str] = Row.__getitem__


@dataclass(frozen=True)
class Study:
    """Trials at every point of a grid.

    Attributes:
        columns: Those of a new file.
        settings: The cells that all rows share, but for the seed.
        families: The points. Those of a family are run side by side, so they can share work.
    """

    kind: FileKind
    columns: Sequence[str]
    seed: int
    settings: Mapping[str, Cell]
    families: list[list[Point]]
    trials: range

    @property
    def points(self) -> list[Point]:
        return [point for family in self.families for point in family]


class PointFinder:
    """Finds the point of a stored row, also after a spreadsheet has rounded its numbers."""

    def __init__(self, study: Study) -> None:
        self._kind, self._settings = study.kind, {"seed": study.seed, **study.settings}
        points = study.points
        self._axes = {name: {point.cells[name] for point in points} for name in points[0].cells}
        self._by_values = {tuple(point.cells.values()): point for point in points}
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
        values = tuple(_match(axis, row, name) for name, axis in self._axes.items())
        if values not in self._by_values:
            lacking = described(row)
            raise ValueError(f"{_FOREIGN}: a grid may only grow, and this one lacks {lacking}")
        return self._by_values[values]


def _match(axis: Iterable[Cell], row: Row, name: str) -> Cell:
    """The value of an axis that a cell stands for, or else the cell."""
    if same := [value for value in axis if _is_same(value, row, name)]:
        return same[0]
    with suppress(ValueError):
        stored = row.number(name)
        numbers = [value for value in axis if isinstance(value, float)]
        nearest = min(numbers, key=lambda value: abs(value - stored))
        if math.isclose(nearest, stored, rel_tol=_SPREADSHEET_ERROR):
            return nearest
    return row[name]


def _is_same(value: Cell, row: Row, name: str) -> bool:
    if value is None or isinstance(value, str):
        return row[name] == (value or "")
    try:
        if isinstance(value, bool):
            return row.flag(name) is value
        return value == (row.whole(name) if isinstance(value, int) else row.number(name))
    except ValueError:
        return False
