"""The CSV file of a sweep. `docs/formats.md` specifies it."""

from collections.abc import Callable, Collection

from ccsim._studies.csv_table import Row
from ccsim._studies.study import FileKind

_HEADER = (
    "format_version,ccsim_version,seed,mode,normalize,descriptor_bytes,scheme,users,t,snr_db,"
    "time_limit,time_share,solver,trial,qoe,qoe_by_rank,full_qoe,duration,full_duration,"
    "solve_seconds,verified"
)
COLUMNS = _HEADER.split(",")  # of version 1
# An axis of these has a column only in a sweep that uses it.
OPTIONAL_AXES = (
    "share_of",
    "channel",
    "files",
    "cache_size",
    "loss",
    "weights",
    "floors",
    "utility",
    "zipf",
    "gap_db",
    "planner",
    "antennas",
    "spatial_streams",
)
_ADDED_METRICS = "descriptors", "load", "delivered_share", "snr_db_by_user", "fingerprint", "intact"


def columns_for(axes: Collection[str]) -> list[str]:
    """Those of a new file."""
    solver = COLUMNS.index("solver")
    used = [name for name in OPTIONAL_AXES if name in axes]
    columns = [*COLUMNS[:solver], *used, *COLUMNS[solver:-1], *_ADDED_METRICS, "verified"]
    if "floors" in axes:
        columns.insert(columns.index("fingerprint"), "floors_met")
    return columns


def _version_of(columns: list[str]) -> int:
    """A file without floors needs nothing of version 3, so that earlier releases can read it."""
    return 3 if "floors_met" in columns else 2 if set(_ADDED_METRICS) <= set(columns) else 1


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
    3,
    COLUMNS,
    _is_whole,
    _optional_axes_in,
    parameter,
    _version_of,
    _migration,
)
