"""The CSV file of a sweep. `docs/formats.md` specifies it."""

from collections.abc import Callable, Collection

from ccsim._studies.csv_table import Row
from ccsim._studies.study import FileKind
from ccsim._studies.sweep.axes import AXES, OPTIONAL_AXES

STAMPS = "format_version", "ccsim_version", "seed"
SETTINGS = "mode", "normalize", "descriptor_bytes"
FIRST_METRICS = "qoe", "qoe_by_rank", "full_qoe", "duration", "full_duration", "solve_seconds"
_ADDED = "descriptors", "load", "delivered_share", "snr_db_by_user", "fingerprint", "intact"
_OF_AIMS = "objective", "proved_optimal", "qoe_by_user", "held_share"


def parameters(optional: Collection[str]) -> list[str]:
    """The columns of the axes, with these of the optional ones."""
    names = [name for name, axis in AXES.items() if name in optional or not axis.is_optional]
    names.insert(names.index("time_limit") + 1, "time_share")
    return names


COLUMNS = [*STAMPS, *SETTINGS, *parameters(()), "trial", *FIRST_METRICS, "verified"]  # of version 1
METRICS = [*FIRST_METRICS, *_ADDED[:-2], *_OF_AIMS, "floors_met", "intact", "verified"]


def columns_for(axes: Collection[str]) -> list[str]:
    """Those of a new file."""
    metrics = [*FIRST_METRICS, *_ADDED[:-2], *_OF_AIMS, *["floors_met"] * ("floors" in axes)]
    return [*STAMPS, *SETTINGS, *parameters(axes), "trial", *metrics, *_ADDED[-2:], "verified"]


def _version_of(columns: list[str]) -> int:
    """The lowest that will do, so that earlier releases can read it."""
    if set(_OF_AIMS) <= set(columns):
        return 4
    if "floors_met" in columns or "link" in columns:
        return 3
    return 2 if set(_ADDED) <= set(columns) else 1


def _migration(columns: list[str]) -> dict[str, Callable[[Row], object]]:
    """Version 2 had no row for a draw whose floors were not met."""
    if "floors" not in columns or "floors_met" in columns:
        return {}
    return {"format_version": lambda row: 3, "floors_met": lambda row: bool(row["floors"]) or None}


def _optional_axes_in(columns: list[str]) -> list[str]:
    return [name for name in OPTIONAL_AXES if name in columns]


def _is_whole(row: Row) -> bool:
    return row["mode"] == "plan" or row["verified"].lower() in ("true", "false")


def parameter(row: Row, name: str) -> str:
    """Where the limit is a share, `time_limit` holds what it came to, and is no parameter."""
    return "" if name == "time_limit" and row["time_share"] else row[name]


KIND = FileKind(
    "a sweep's results file",
    4,
    COLUMNS,
    _is_whole,
    _optional_axes_in,
    parameter,
    _version_of,
    _migration,
)
