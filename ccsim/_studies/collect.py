"""Any trial function over any grid."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._files import PathLike, as_path
from ccsim._studies.collector import SweepResult, run_study
from ccsim._studies.csv_table import Row, as_text_cell
from ccsim._studies.fingerprints.fingerprint import Fingerprint, combined, fingerprint, is_whole
from ccsim._studies.grid_values import listed, require_few_points
from ccsim._studies.study import FileKind, Study
from ccsim._studies.trial import Cell, Draw, Point
from ccsim._studies.workers import Workers
from ccsim._values import Progress

TrialFunction = Callable[..., Mapping[str, Any]]
_FIRST_COLUMNS = "format_version", "ccsim_version", "seed"
_RESERVED = *_FIRST_COLUMNS, "trial", "fingerprint"


def collect(
    path: PathLike,
    trial: TrialFunction,
    grid: Mapping[str, Any] | None = None,
    *,
    trials: int | range = 100,
    rng: int = 0,
    resume_changed: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Run a function many times at every point of a grid, and append a CSV row for each run.

    Rows already in the file are kept, so the same call resumes, and a larger grid adds to it.

    Args:
        path: The CSV file. It has a column for each parameter, `trial`, and each number returned.
        trial: Is called as `trial(rng, **parameters)`, and returns a dict of named numbers. Its
            generator depends only on the seed and the trial's number, so all points share draws.
        grid: For each parameter: a number or text, a list of them, or a `{label: object}` mapping.
            The function gets the object, and the file gets the label.
        trials: How many trials to run at each point, or a range of trial numbers.
        rng: The seed, a whole number.
        resume_changed: Keep rows even if the function, or a labelled object, has changed since.
        workers: How many local processes to use. By default, one for each core.
        executor: Run on this `concurrent.futures.Executor`, or Dask `Client`, instead.
        scheduler: Run on the Dask cluster at this address instead (extra `cluster`).
        progress: Is called with the rows done and the rows in all.

    Returns:
        How many rows were written, resumed and missed. A trial that raises gets no row.

    Raises:
        ValueError: If the file is from another experiment or another version of the function, or
            the function does not take the grid's parameters.

    Examples:
        >>> def trial(rng, *, dice):
        ...     return {"eyes": rng.integers(1, 7, dice).sum()}
        >>> collect("dice.csv", trial, grid={"dice": [1, 2]}, trials=10, workers=1)
        SweepResult(written=20, resumed=0, missing=0)
    """
    file = as_path("path", path)
    seed = checks.whole("rng", rng)
    where = Workers(workers, executor, scheduler)
    span = checks.span("trials", trials, "numbers")
    on_change = _accept if checks.flag("resume_changed", resume_changed) else _refuse
    axes = _checked_axes({} if grid is None else grid)
    checks.takes("trial", trial, "rng", keywords=axes)
    code = fingerprint(trial)
    families = []
    for values in itertools.product(*axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        run = partial(_run, trial, {name: value.argument for name, value in chosen.items()})
        objects = {name: v.fingerprint for name, v in sorted(chosen.items()) if v.fingerprint}
        cells = {name: value.cell for name, value in chosen.items()}
        families.append([Point(cells, run, _with_objects(code, objects))])
    columns = [*_FIRST_COLUMNS, *axes, "trial", "fingerprint"]
    study = Study(KIND, columns, seed, {}, families, span, on_change)
    return run_study(file, study, where, progress)


class _Value(NamedTuple):
    cell: Cell
    argument: Any
    fingerprint: Fingerprint | None = None


def _with_objects(code: Fingerprint, objects: dict[str, Fingerprint]) -> Fingerprint:
    return combined(
        [code, *objects.values()],
        lambda texts: [texts[0], dict(zip(objects, texts[1:], strict=True))],
    )


def _checked_axes(grid: object) -> dict[str, list[_Value]]:
    if not isinstance(grid, Mapping):
        raise ValueError(f"grid must be a dict of parameters, not {checks.shown(grid)}")
    for name in grid:
        if not isinstance(name, str) or not name.isidentifier() or name in _RESERVED:
            rule = f"keyword names other than {', '.join(_RESERVED)}"
            raise ValueError(f"grid must have {rule}, not {checks.shown(name)}")
    axes = {name: _axis(f"grid[{name!r}]", values) for name, values in grid.items()}
    require_few_points(*axes.values())
    return axes


def _axis(name: str, given: Any) -> list[_Value]:
    if isinstance(given, Mapping):
        labels = listed(name, list(given))
        values = [_Value(_cell(name, key), given[key], fingerprint(given[key])) for key in labels]
    else:
        plain = [v.item() if isinstance(v, np.generic) else v for v in listed(name, given)]
        values = [_Value(_cell(name, value), value) for value in plain]
        values = list({(type(v.argument) is bool, v.argument): v for v in values}.values())
    texts = {"" if value.cell is None else str(value.cell) for value in values}
    if min(len(texts), len({value.cell for value in values})) < len(values):
        raise ValueError(f"{name} must have values that differ in a CSV file: give them labels")
    return values


def _cell(name: str, value: object) -> Cell:
    if isinstance(value, str) and len(value) <= limits.LABEL_CHARACTERS:
        return as_text_cell(value)
    try:
        cell = _number(value)
        if not (isinstance(cell, float) and math.isnan(cell)):
            return cell
    except TypeError:
        pass
    rule = "numbers or short text, or be a {label: object} mapping"
    raise ValueError(f"{name} must hold {rule}, not {checks.shown(value)}")


def _number(value: Any) -> float | None:
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if value is None or type(value) in (bool, int, float):
        plain: float | None = value
        return plain
    if isinstance(value, numbers.Real):
        return float(value)
    raise TypeError


def _run(trial: TrialFunction, arguments: dict[str, Any], draw: Draw) -> dict[str, Cell]:
    answer = trial(draw.generator(draw.trial), **arguments)
    if not isinstance(answer, Mapping) or not answer:
        raise ValueError(f"trial must return a dict of named numbers, not {checks.shown(answer)}")
    cells: dict[str, Cell] = {}
    for name, value in answer.items():
        if not isinstance(name, str) or name.strip() in ("", *_RESERVED, *arguments):
            raise ValueError(f"trial must return names that no other column has, not {name!r}")
        if as_text_cell(name) in cells:
            other = next(each for each in answer if as_text_cell(each) == as_text_cell(name))
            rule = "names that differ in a CSV file"
            raise ValueError(f"trial must return {rule}, not {other!r} and {name!r}")
        try:
            cells[as_text_cell(name)] = _number(value)
        except TypeError:
            found = checks.shown(value)
            raise ValueError(f"trial must return a number for {name!r}, not {found}") from None
    return cells


def _accept(place: str) -> None:
    pass


def _refuse(place: str) -> None:
    raise ValueError(
        f"{place}: the trial function, or a value that it uses, has changed since this row was "
        "made. Choose another file, or pass resume_changed=True to keep the old rows"
    )


def _is_whole(row: Row) -> bool:
    return next(reversed(row)) == "fingerprint" and is_whole(row["fingerprint"])


def _parameters_in(columns: list[str]) -> list[str]:
    return columns[columns.index("seed") + 1 : columns.index("trial")]


KIND = FileKind(
    name="a file of ccsim.collect",
    version=1,
    required=[*_FIRST_COLUMNS, "trial"],
    is_whole=_is_whole,
    parameters_in=_parameters_in,
    takes_new_metrics=True,
)
