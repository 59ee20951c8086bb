"""The flags of one command, checked against each other, and the scheme that they name."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._cli.flags.given import flag_of, warn_if_given, was_given
from ccsim._cli.flags.trace import TraceFlags
from ccsim._demands import checked_demands, zipf_demands
from ccsim._links.choice import (
    DATAGRAM_OPTIONS,
    LinkChoice,
    choose_link,
    find_link,
    link_that_takes,
)
from ccsim._time_limit import TimeLimit
from ccsim.planners._choice import find_planner, make_planner
from ccsim.planners._intervals import require_followable
from ccsim.planners._planner import Planner
from ccsim.planners._time_sharing.planner import TimeSharing
from ccsim.schemes._named import (
    Antennas,
    Caches,
    array_in_caches,
    from_file,
    is_random,
    named_scheme,
    require_streams,
    warn_if_misnamed,
)
from ccsim.schemes._scheme import Scheme

CHANNEL, PLACEMENT, PICTURES, LINK, DEMANDS, FORECAST = range(6)
_T = TypeVar("_T")


@dataclass(kw_only=True)
class Flags:
    """The flags of `plan`, `run` and `stream`. Each command has some of them."""

    users: int | None
    t: Fraction | None
    cache_size: list[Fraction] | None
    files: int | None
    scheme: str
    seed: int
    snr_db: list[float] | None = None
    bandwidth: float | None = None
    capacities: list[float] | None = None
    bit_rates: list[float] | None = None
    trace: TraceFlags | None = None
    solver: str = "optimal"
    time_limit: TimeLimit | None = None
    rayleigh: bool = False
    at: float | None = None
    weights: list[float] | None = None
    floors: list[int] | None = None
    utility: Any = None
    paths: tuple[str, ...] = ()
    raw: bool = False
    frames: int | range | None = None
    scale: float | tuple[int, int] | None = None
    video_rate: float | None = None
    levels: int | list[float] | None = None
    level_ratio: float | None = None
    demands: list[int] | None = None
    zipf: float | None = None
    planner: str = TimeSharing.name
    antennas: int | None = None
    spatial_streams: int | None = None
    gap_db: float | None = None
    loss: list[float] | None = None
    link: str | None = None
    burst: float | None = None
    repair: str | None = None
    round_trip: float | None = None
    datagram_bytes: int | None = None
    intervals: int = 1

    def __post_init__(self) -> None:
        checks.whole("--seed", self.seed)
        if len(sources := self.given("snr_db", "capacities", "bit_rates", "trace")) > 1:
            raise ValueError(f"give the channels once, not as both {sources[0]} and {sources[1]}")
        if not self.trace:
            self.refuse("needs --trace", "at")
        if self.capacities or self.bit_rates:
            self.refuse(f"does not apply to {sources[0]}", "bandwidth", "rayleigh")
        if self.trace:
            self.refuse("does not apply to --trace", "rayleigh")
        if self.demands:
            self.refuse("does not go with --demands", "zipf")
        if self.cache_size and len(self.cache_size) > 1 and self.users is None:
            self.users = len(self.cache_size)
        if self.video_rate is None:
            self.refuse("needs --video-rate", "levels", "level_ratio")
        if self.levels == 1 or (isinstance(self.levels, list) and len(self.levels) == 1):
            self.refuse("needs at least two --levels", "level_ratio")
        if self.planner != TimeSharing.name and was_given("solver"):
            raise ValueError(
                f"planner {self.planner} cannot honour a solver: leave out --solver {self.solver}"
            )
        if self.paths and self.files not in (None, len(self.paths)):
            raise ValueError(
                f"--files must be {len(self.paths)}, the files given, not {self.files}"
            )
        if not find_planner(self.planner).uses_antennas:
            self.refuse(
                "needs --planner beamforming, multicast or zero-forcing",
                "antennas",
                "spatial_streams",
            )
        if checks.whole("--intervals", self.intervals, 1, limits.INTERVALS) > 1:
            require_followable(find_planner(self.planner).is_one_at_a_time)
            self.refuse(
                "never change, so they do not go with --intervals", "capacities", "bit_rates"
            )
        else:
            find_planner(self.planner).warn_if_steady()
        self.link_kind = kind = find_link(self.link)
        kind.require_able(find_planner(self.planner))
        if kind.has_own_code:
            reason = f"does not go with --link {kind.name}, whose code and noise decide"
            self.refuse(reason, "loss", "gap_db")
        for name in DATAGRAM_OPTIONS:
            if name not in kind.options:
                self.refuse(f"needs --link {link_that_takes(name)}", name)
        if not self.loss:
            self.refuse("needs --loss", "burst")
        if self.gap_db is not None:
            checks.gap_db("--gap-db", self.gap_db)
        if self.spatial_streams is not None:
            checks.antennas("--spatial-streams", self.spatial_streams)
        number = (self.spatial_streams or 1) if self.antennas is None else self.antennas
        self.antenna_count = checks.antennas("--antennas", number)
        self._array = from_file(self.scheme, self.spatial_streams or self.antenna_count)
        if self._array and self.users not in (None, self._array.users):
            raise ValueError(f"--users must be the array's {self._array.users}, not {self.users}")
        self.users = self._array.users if self._array else self.users

    def given(self, *names: str) -> list[str]:
        values = {name: getattr(self, name) for name in names}
        used = (n for n, v in values.items() if v is not None and v is not False and v != ())
        return [flag_of(name) for name in used]

    def refuse(self, reason: str, *names: str) -> None:
        if flags := self.given(*names):
            raise ValueError(f"{flags[0]} {reason}")

    def random(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, purpose])

    @property
    def has_rayleigh_draw(self) -> bool:
        """Whether the channel of a single delivery is drawn."""
        fades = self.rayleigh or (self.intervals > 1 and not self.trace)
        return fades or not self.given("snr_db", "capacities", "bit_rates", "trace")

    def warn_if_seed_is_idle(self, *, command_draws: bool) -> None:
        """`command_draws` tells whether the channel or the library is random."""
        link_draws = self.loss or self.link_kind.has_own_code
        shared = link_draws or self.zipf is not None or self.antenna_count > 1
        if not (command_draws or shared or is_random(self.scheme)):
            warn_if_given("seed", "nothing here is random")

    def read_files(self) -> list[Path]:
        """Everything that must not be written over."""
        named = self.scheme if self._array else array_in_caches(self.scheme)
        array = [named.removeprefix("pda:")] if named else []
        traces = self.trace.paths if self.trace else ()
        return [Path(name).expanduser() for name in (*self.paths, *traces, *array)]

    def make_scheme(self, users: int) -> Scheme:
        antennas = Antennas(self.antenna_count, self.spatial_streams)
        scheme = self._scheme_for(users, antennas)
        require_streams(scheme, antennas)
        warn_if_misnamed(self.scheme, scheme)
        if not (planner := find_planner(self.planner)).solver_name:
            planner.checked(scheme)
        return scheme

    def _scheme_for(self, users: int, antennas: Antennas) -> Scheme:
        caches = self._caches(users)
        if self._array:
            if caches and (caches.shares or caches.t != self._array.t):
                raise ValueError(
                    f"t must be the array's {self._array.t}, or be left out, not {caches.t}"
                )
            return self._array
        if caches is None:
            raise ValueError("give the cache size, as --t T or as --cache-size M --files N")
        return named_scheme(self.scheme, users, caches, self.random(PLACEMENT), antennas)

    def wanted(self, users: int, files: int) -> tuple[int, ...]:
        """Each user's demand."""
        if self.zipf is None:
            return tuple(checked_demands(for_each(users, self.demands), users, files).tolist())
        exponent = checks.real("--zipf", self.zipf, 0, 1000)
        return zipf_demands(users, files, exponent, self.random(DEMANDS))

    def compression(self) -> dict[str, Any]:
        """The arguments of `Library` that were given for it."""
        values = {name: getattr(self, name) for name in ("video_rate", "levels", "level_ratio")}
        return {name: value for name, value in values.items() if value is not None}

    def solver_options(self, users: int) -> dict[str, Any]:
        each = {"weights": for_each(users, self.weights), "floors": for_each(users, self.floors)}
        return {"solver": self.solver, **each, "utility": self.utility}

    def make_planner(self, users: int) -> Planner:
        return make_planner(self.planner, **self.solver_options(users))

    def choose_link(self, users: int) -> LinkChoice:
        options = {name: getattr(self, name) for name in DATAGRAM_OPTIONS}
        return choose_link(self.link, for_each(users, self.loss), **options)

    @property
    def needs_snrs(self) -> bool:
        planner = find_planner(self.planner)
        return bool(self.gap_db or self.link_kind.has_own_code or planner.needs_snrs)

    def _caches(self, users: int) -> Caches | None:
        files = len(self.paths) or self.files
        if files is not None:
            checks.whole("--files", files, 1)
        if self.cache_size is None:
            return None if self.t is None else Caches(self.t)
        if files is None:
            raise ValueError("--cache-size needs --files")
        sizes = checks.per_user("--cache-size", for_each(users, self.cache_size), users)
        for size in sizes:
            if not 0 <= size <= files:
                found = checks.shown(size)
                raise ValueError(f"--cache-size must be between 0 and files={files}, not {found}")
        caches = Caches.of_sizes(users, sizes, files)
        if self.t not in (None, caches.t):
            raise ValueError(f"--t must be KM/N = {caches.t}, or be left out, not {self.t}")
        return caches


def for_each(users: int, values: list[_T] | None) -> list[_T] | None:
    """The list, or its one value for every user."""
    return values * users if values and len(values) == 1 else values
