"""From flags to channels, a scheme and a library."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from ccsim import _checks as checks
from ccsim import _limits as limits
from ccsim import channels
from ccsim._delivery.library import Library
from ccsim._experiments.limit import Limit
from ccsim._experiments.named_schemes import from_file, gain_of, named_scheme
from ccsim.channels._trace import BITS, FILES, Trace
from ccsim.schemes._scheme import Scheme

DEFAULT_SNR_DB = 10.0
_VIDEO = ".mp4 .m4v .mov .mkv .webm .avi .y4m .mpg .mpeg .m2ts .wmv .flv .ogv .3gp .h264 .264 .hevc"
CHANNEL, PLACEMENT, PICTURES, LINK = range(4)


@dataclass(kw_only=True)
class Inputs:
    """The flags of `plan`, `run` and `stream`. Each command has some of them."""

    users: int | None
    t: Fraction | None
    cache_size: Fraction | None
    files: int | None
    scheme: str
    snr_db: list[float] | None
    bandwidth: float | None
    capacities: list[float] | None
    bit_rates: list[float] | None
    trace: tuple[str, ...]
    column: tuple[str, ...]
    user_column: str | None
    time_column: str | None
    quantity: str | None
    solver: str
    time_limit: Limit | None
    seed: int
    rayleigh: bool = False
    at: float | None = None
    weights: list[float] | None = None
    floors: list[int] | None = None
    paths: tuple[str, ...] = ()
    raw: bool = False
    frames: int | range | None = None
    scale: float | tuple[int, int] | None = None
    demands: list[int] | None = None
    loss: list[float] | None = None

    def __post_init__(self) -> None:
        checks.whole("--seed", self.seed)
        if len(sources := self._given("snr_db", "capacities", "bit_rates", "trace")) > 1:
            raise ValueError(f"give the channels once, not as both {sources[0]} and {sources[1]}")
        if not self.trace:
            self.refuse("needs --trace", "column", "user_column", "time_column", "quantity", "at")
        if self.capacities or self.bit_rates:
            self.refuse(f"does not apply to {sources[0]}", "bandwidth", "rayleigh")
        if self.trace:
            self.refuse("does not apply to --trace", "rayleigh")
        if self.paths and self.files not in (None, len(self.paths)):
            raise ValueError(
                f"--files must be {len(self.paths)}, the files given, not {self.files}"
            )
        self._array = from_file(self.scheme)
        if self._array and self.users not in (None, self._array.users):
            raise ValueError(f"--users must be the array's {self._array.users}, not {self.users}")
        self.users = self._array.users if self._array else self.users

    def _given(self, *names: str) -> list[str]:
        values = {name: getattr(self, name) for name in names}
        given = (n for n, v in values.items() if v is not None and v is not False and v != ())
        return ["--" + name.replace("_", "-") for name in given]

    def refuse(self, reason: str, *names: str) -> None:
        for flag in self._given(*names):
            raise ValueError(f"{flag} {reason}")

    def random(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, purpose])

    def read_files(self) -> list[Path]:
        """Everything that must not be written over."""
        array = [self.scheme.removeprefix("pda:")] if self._array else []
        return [Path(name).expanduser() for name in (*self.paths, *self.trace, *array)]

    def read_trace(self, interval: float) -> Trace:
        return channels.read_trace(
            self.trace,
            column=self.column,
            user_column=self.user_column,
            time_column=self.time_column,
            quantity=self.quantity,
            users=self.users,
            interval=interval,
            bandwidth_hz=self.bandwidth,
        )

    def each_user(self, flag: str, values: list[float] | None) -> list[float]:
        """The list, or its one value for every user."""
        if self.users is None and not values:
            raise ValueError("give --users, or a channel for each user, such as --snr-db 18,12,6,0")
        values = values or [DEFAULT_SNR_DB]
        users = checks.whole(
            "--users", len(values) if self.users is None else self.users, 1, limits.USERS
        )
        return checks.per_user(flag, values * users if len(values) == 1 else values, users)

    def one_channel(self) -> Trace:
        """A trace of one interval."""
        if self.trace:
            trace = self.read_trace(1.0)
            second = int(checks.real("--at", self.at or 0, 0, len(trace) - 1e-9))
            return Trace(trace.rates[second, None], trace.unit, trace.names)
        if self.capacities:
            given = self.each_user("--capacities", self.capacities)
            return Trace([checks.rates("capacities", given)], FILES)
        if self.bit_rates:
            return Trace(
                [checks.rates("bit_rates", self.each_user("--bit-rates", self.bit_rates))], BITS
            )
        snr_db = self.each_user("--snr-db", self.snr_db)
        if self.rayleigh or not self.snr_db:
            rates = channels.rayleigh(len(snr_db), snr_db, self.bandwidth, rng=self.random(CHANNEL))
        else:
            rates = channels.from_snr_db(snr_db, self.bandwidth)
        return Trace([rates], FILES if self.bandwidth is None else BITS)

    def make_scheme(self, users: int) -> Scheme:
        gain = self._gain(users)
        if self._array:
            if gain not in (None, own := gain_of(self._array)):
                raise ValueError(f"t must be the array's {own}, or be left out, not {gain}")
            return self._array
        if gain is None:
            raise ValueError("give the cache size, as --t T or as --cache-size M --files N")
        return named_scheme(self.scheme, users, gain, self.random(PLACEMENT))

    def _gain(self, users: int) -> Fraction | None:
        files = len(self.paths) or self.files
        if files is not None:
            checks.whole("--files", files, 1)
        if self.cache_size is None:
            return self.t
        if files is None:
            raise ValueError("--cache-size needs --files")
        if not 0 <= self.cache_size <= files:
            found = checks.shown(self.cache_size)
            raise ValueError(f"--cache-size must be between 0 and files={files}, not {found}")
        if self.t not in (None, gain := users * self.cache_size / files):
            raise ValueError(f"--t must be KM/N = {gain}, or be left out, not {self.t}")
        return gain

    def make_library(self, users: int, frames: int) -> tuple[Library, list[str]]:
        """The library and its files' names. Synthetic clips have `frames`, unless told."""
        if not self.paths:
            self.refuse("needs files", "raw")
            library = self._synthetic(self.files or users, frames)
            return library, [f"clip{n}" for n in range(len(library))]
        names = [Path(path).name for path in self.paths]
        is_video = [Path(name).suffix.lower() in _VIDEO.split() for name in names]
        if self.raw:
            self.refuse("does not apply with --raw", "frames", "scale")
        elif any(is_video) or self._given("frames", "scale"):
            if not all(is_video) and not self._given("frames", "scale"):
                other = names[is_video.index(False)]
                raise ValueError(
                    f"{other} is not named like a video, as the others are: add --raw to send "
                    "all as plain bytes, or --scale 1 to read all as video"
                )
            scale = 1.0 if self.scale is None else self.scale
            videos = Library.from_videos(self.paths, frames=self.frames, scale=scale, rng=self.seed)
            return videos, names
        return Library.from_files(self.paths), names

    def _synthetic(self, files: int, frames: int) -> Library:
        if isinstance(self.frames, range):
            raise ValueError("--frames must be a count for synthetic video, not a range")
        size = self.scale
        if not isinstance(size, tuple):
            factor = 1 if size is None else checks.real("--scale", size, 0.01, 100)
            size = round(128 * factor), round(72 * factor)
        count, rng = frames if self.frames is None else self.frames, self.random(PICTURES)
        return Library.synthetic(files, frames=count, width=size[0], height=size[1], rng=rng)

    def each_loss(self, users: int) -> list[float] | None:
        return self.loss * users if self.loss and len(self.loss) == 1 else self.loss
