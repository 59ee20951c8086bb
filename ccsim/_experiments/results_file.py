"""The CSV file of a sweep. `docs/formats.md` specifies it."""

from typing import NamedTuple

from ccsim._experiments.csv_table import Row
from ccsim._experiments.limit import Limit
from ccsim._version import __version__

VERSION = 1
HEADER = (
    "format_version,ccsim_version,seed,mode,normalize,descriptor_bytes,scheme,users,t,snr_db,"
    "time_limit,time_share,solver,trial,qoe,qoe_by_rank,full_qoe,duration,full_duration,"
    "solve_seconds,verified"
)
COLUMNS = HEADER.split(",")


class Settings(NamedTuple):
    """What all rows of one experiment share."""

    seed: int
    mode: str
    normalize: bool
    descriptor_bytes: int


class Key(NamedTuple):
    """A row's parameters, but for its trial."""

    scheme: str
    users: int
    t: float
    snr_db: float
    limit: Limit
    solver: str

    def __str__(self) -> str:
        limit = f"{self.limit.value * 100:g}%" if self.limit.is_share else f"{self.limit.value:g}"
        return (
            f"scheme={self.scheme} users={self.users} t={self.t:g} snr_db={self.snr_db:g} "
            f"time_limit={limit} solver={self.solver}"
        )


def make_row(
    settings: Settings,
    key: Key,
    trial: int,
    time_limit: float,
    by_rank: tuple[int, ...],
    *measured: float | bool | None,
) -> dict[str, object]:
    """`measured` are the columns from full_qoe on."""
    share, t = key.limit.value if key.limit.is_share else None, key.t if key.t % 1 else int(key.t)
    cells = (
        *(VERSION, __version__, *settings, key.scheme, key.users, t, key.snr_db, time_limit),
        *(share, key.solver, trial, sum(by_rank), " ".join(map(str, by_rank)), *measured),
    )
    return dict(zip(COLUMNS, cells, strict=True))


def settings_of(row: Row) -> Settings:
    normalize = bool(row.flag("normalize"))
    return Settings(row.whole("seed"), row["mode"], normalize, row.whole("descriptor_bytes"))


def key_of(row: Row) -> Key:
    is_share = bool(row["time_share"])
    limit = Limit(row.number("time_share" if is_share else "time_limit"), is_share)
    numbers = row.whole("users"), row.number("t"), row.number("snr_db")
    return Key(row["scheme"], *numbers, limit, row["solver"])


def is_whole(row: Row) -> bool:
    """Whether a row's last cell is complete."""
    return row["mode"] == "plan" or row["verified"].lower() in ("true", "false")
