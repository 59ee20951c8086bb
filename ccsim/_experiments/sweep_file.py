"""The CSV file of a sweep. `docs/formats.md` specifies it."""

from ccsim._experiments.csv_table import Row
from ccsim._experiments.study import FileKind

_HEADER = (
    "format_version,ccsim_version,seed,mode,normalize,descriptor_bytes,scheme,users,t,snr_db,"
    "time_limit,time_share,solver,trial,qoe,qoe_by_rank,full_qoe,duration,full_duration,"
    "solve_seconds,verified"
)
COLUMNS = _HEADER.split(",")


def _is_whole(row: Row) -> bool:
    return row["mode"] == "plan" or row["verified"].lower() in ("true", "false")


def parameter(row: Row, name: str) -> str:
    """Where the limit is a share, `time_limit` holds what it came to, and is no parameter."""
    return "" if name == "time_limit" and row["time_share"] else row[name]


KIND = FileKind("a sweep's results file", 1, COLUMNS, _is_whole, parameter)
