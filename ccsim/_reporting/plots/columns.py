"""Which columns of a table are parameters, and so tell its points apart.

The parameters of a table in ccsim's order of columns are those between `seed` and `trial`. In
another order, or without `seed`, they are its columns of text, and a sweep's first seven
parameters. Without a `trial` that repeats, so is each column in which every value occurs at least
twice. Where a trial is twice at one point, as in joined studies, so are the columns that tell those
rows apart.
"""

from collections.abc import Sequence
from typing import Any

from ccsim._studies.sweep import file as sweep_file
from ccsim._studies.sweep.axes import OPTIONAL_AXES

STAMPS = *sweep_file.STAMPS, "trial", "fingerprint"
SWEEP_SETTINGS = sweep_file.SETTINGS
FIRST_SWEEP_COLUMNS = sweep_file.COLUMNS
_SWEEP_AXES = sweep_file.parameters(OPTIONAL_AXES)
_SWEEP_METRICS = sweep_file.METRICS
ALL_SWEEP_COLUMNS = (*STAMPS, *SWEEP_SETTINGS, *_SWEEP_AXES, *_SWEEP_METRICS)


def parameters_of_file(columns: list[str], is_sweep: bool) -> list[str]:
    """The columns between `seed` and `trial`. A sweep's own axes count wherever they stand."""
    between = columns[columns.index("seed") + 1 : columns.index("trial")]
    if not is_sweep:
        return between
    if "descriptors" not in columns:
        return [name for name in _SWEEP_AXES if name in columns]
    named = [name for name in columns if name in between or name in _SWEEP_AXES]
    return [name for name in named if name not in (*STAMPS, *_SWEEP_METRICS)]


def parameters_of_frame(frame: Any, is_sweep: bool, y: str, asked: Sequence[str]) -> list[str]:
    """The columns `asked` for, and those found by the rules above."""
    columns = list(frame.columns)
    results = (*STAMPS, y, *(_SWEEP_METRICS if is_sweep else ()))
    candidates = [name for name in columns if name not in results]
    found = {name for name in candidates if is_sweep and name in _SWEEP_AXES}
    if _is_in_stored_order(columns):
        found.update(columns[columns.index("seed") + 1 : columns.index("trial")])
    else:
        found.update(name for name in candidates if frame[name].dtype.kind not in "biufc")
        if "trial" not in columns or frame["trial"].is_unique:
            found.update(name for name in candidates if _repeats(frame[name]))
    if "trial" in columns:
        found.update(_telling_trials_apart(frame, found, candidates))
    return [name for name in columns if name in found or name in asked]


def _is_in_stored_order(columns: list[str]) -> bool:
    if "seed" not in columns or "trial" not in columns:
        return False
    leading = columns[: columns.index("seed")]
    return set(leading) <= {"format_version", "ccsim_version", "Unnamed: 0", "index"}


def _repeats(column: Any) -> bool:
    return bool(column.astype(str).duplicated(keep=False).all())


def _telling_trials_apart(frame: Any, known: set[str], candidates: list[str]) -> list[str]:
    """The further columns without which a point would have the same trial twice."""
    key = [name for name in frame.columns if name in known or name in ("seed", "trial")]
    if not frame[key].astype(str).duplicated().any():
        return []
    needed = [name for name in candidates if name not in known]
    text = frame[key + needed].astype(str)
    repeats = text.duplicated().sum()
    # A measurement has more values than a parameter has, so it is the first to go.
    for name in reversed(sorted(needed, key=lambda name: text[name].nunique())):  # noqa: C413
        rest = [other for other in needed if other != name]
        if text.duplicated(key + rest).sum() == repeats:
            needed = rest
    return needed
