"""What a collector is to run, and how a stored row is known as one of its own."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ccsim._experiments.csv_table import Row, require_seed_before_trial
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
        parameters_in: Which of a file's columns are parameters.
        parameter: A row's cell for a parameter.
        takes_new_metrics: Whether a metric without a column gets one, or is left out.
    """

    name: str
    version: int
    required: Sequence[str]
    is_whole: Callable[[Row], bool]
    parameters_in: Callable[[list[str]], list[str]]
    parameter: Callable[[Row, str], str] = Row.__getitem__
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
    ours, theirs = set(study.points[0].cells), set(study.kind.parameters_in(columns))
    if new := sorted(ours - set(columns)):
        raise ValueError(f"{path} has no column {new[0]}: a new axis needs a new file")
    if lacking := sorted(theirs - ours):
        raise ValueError(f"{path} is from a different experiment: this grid lacks {lacking[0]}")


class PointFinder:
    """Finds the point of a stored row, also after a spreadsheet has rounded its numbers."""

    def __init__(self, study: Study) -> None:
        self._kind, self._settings = study.kind, {"seed": study.seed, **study.settings}
        points = study.points
        self._axes = {name: {point.cells[name] for point in points} for name in points[0].cells}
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
        distances = {value: _distance(value, stored) for value in axis}
        nearest = min(distances, key=distances.__getitem__)
        if distances[nearest] <= _SPREADSHEET_ERROR:
            return nearest
    # A spreadsheet may also drop the apostrophe before text, or change the case of "true".
    alike = [value for value in axis if str(value).lstrip("'").lower() == row[name].lower()]
    return alike[0] if len(alike) == 1 else row[name]


def _distance(value: Cell, stored: float) -> float:
    """How far a float, or text that a spreadsheet takes for a number, is from a stored one."""
    with suppress(ValueError):
        if isinstance(value, float | str) and 0 < abs(float(value)) < math.inf:
            return abs(stored / float(value) - 1)
    return math.inf


def _is_same(value: Cell, row: Row, name: str) -> bool:
    if value is None or isinstance(value, str):
        return row[name] == (value or "")
    try:
        if isinstance(value, bool):
            return row.flag(name) is value
        return value == (row.whole(name) if isinstance(value, int) else row.number(name))
    except ValueError:
        return False
