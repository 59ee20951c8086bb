"""Where a sweep's schemes and channels come from: a name, an object or a user's function."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from ccsim import _checks as checks
from ccsim._studies.trial import Draw
from ccsim._values import ComplexArray, FloatArray
from ccsim.channels._capacity import MOST_DB, power_ratio
from ccsim.channels._cell import cell
from ccsim.channels._channel import steady_antennas
from ccsim.channels._fading import rayleigh_gains, rayleigh_snr
from ccsim.schemes import _decentralized
from ccsim.schemes._named import ONE_ANTENNA, Antennas, Caches, is_random, named_scheme
from ccsim.schemes._scheme import Scheme

SchemeSource: TypeAlias = str | Scheme | Callable[[int, Any], Scheme]
ChannelSource: TypeAlias = str | Callable[..., Any]
CHANNELS = "rayleigh", "cell", "fixed"
# Each purpose has a generator of its own, so that no setting changes the draws of another.
FADING, PLACEMENT, BYTES, LOSS, PLACES, DEMANDS, PHASES, FORECAST = range(8)
_PAGE_VALUES = 8192
PROBE = Draw(seed=0, trial=2**63)  # for checking a point before any trial runs


def generator(draw: Draw, users: int, purpose: int) -> np.random.Generator:
    """Only the users and the trial enter, so that all else is compared on the same draws."""
    return draw.generator(users, draw.trial, purpose)


def drawn_scheme(
    source: SchemeSource, users: int, caches: Caches, draw: Draw, antennas: Antennas = ONE_ANTENNA
) -> Scheme:
    if isinstance(source, Scheme):
        return source
    if (t := caches.t) > users:
        raise ValueError(f"t must be between 0 and users={users}, not {checks.shown(t)}")
    if callable(source):
        if caches.shares:
            raise ValueError("cache_size must be one value for a scheme's function, which takes t")
        return _made_by(source, users, t)
    return _named(source, users, caches, draw if is_random(source) else None, antennas)


@lru_cache(maxsize=2)
def _named(name: str, users: int, caches: Caches, draw: Draw | None, antennas: Antennas) -> Scheme:
    if draw is None:
        return named_scheme(name, users, caches, None, antennas)
    with warnings.catch_warnings():
        if draw != PROBE:  # The sweep has said this once, before its trials.
            warnings.simplefilter("ignore", _decentralized.FewDescriptorsWarning)
        return named_scheme(name, users, caches, generator(draw, users, PLACEMENT))


def _made_by(factory: Callable[[int, Any], Scheme], users: int, t: Fraction) -> Scheme:
    scheme = factory(users, int(t) if t.denominator == 1 else t)
    if not isinstance(scheme, Scheme) or scheme.users != users:
        raise ValueError(f"scheme must give a Scheme for {users} users, not {checks.shown(scheme)}")
    return scheme


def drawn_snr(
    source: ChannelSource, users: int, snr_db: Any, normalize: bool, draw: Draw
) -> FloatArray:
    """Each user's SNR in one trial, as a power ratio."""
    return next(drawn_rows(source, users, snr_db, normalize, draw, FADING))


def drawn_rows(
    source: ChannelSource, users: int, snr_db: Any, normalize: bool, draw: Draw, purpose: int
) -> Iterator[FloatArray]:
    """The same for one interval after another. Users keep their places in a cell."""
    random = generator(draw, users, purpose)
    if source == "cell":
        snr_db = cell(users, rng=generator(draw, users, PLACES)) + snr_db
    while True:
        if source == "fixed":
            yield power_ratio(np.broadcast_to(snr_db, users))
        elif callable(source):
            yield power_ratio(_called(source, users, random) + snr_db)
        else:
            yield rayleigh_snr(users, snr_db, normalize, random)


def drawn_snrs(
    source: ChannelSource, users: int, snr_db: Any, normalize: bool, draws: list[Draw]
) -> FloatArray:
    """`drawn_snr` for several trials. Their fading is kept for the other points of the grid."""
    seeds, trials = zip(*draws, strict=True)
    if source != "rayleigh" or len(set(seeds)) > 1:
        return np.array([drawn_snr(source, users, snr_db, normalize, draw) for draw in draws])
    powers = np.empty((len(trials), users))
    size = max(_PAGE_VALUES // users, 1)
    pages, places = np.divmod(np.array(trials, np.uint64), np.uint64(size))
    for number in np.unique(pages).tolist():
        page = _fading_page(seeds[0], users, size, number)
        own = places[pages == number]
        for place in own[np.isnan(page[own, 0])].tolist():
            draw = Draw(seeds[0], number * size + place)
            page[place] = generator(draw, users, FADING).exponential(size=users)
        powers[pages == number] = page[own]
    if normalize:
        powers /= powers.max(axis=1, keepdims=True)
    return power_ratio(np.broadcast_to(snr_db, users)) * powers


@lru_cache(maxsize=128)
def _fading_page(seed: int, users: int, size: int, number: int) -> FloatArray:
    """A row for each of so many trials, which is NaN until it is drawn."""
    return np.full((size, users), np.nan)


def drawn_antennas(source: ChannelSource, users: int, antennas: int, draw: Draw) -> ComplexArray:
    """How the other antennas differ from antenna 0, which has the SNRs of `drawn_snr`."""
    if source in ("rayleigh", "cell"):
        return rayleigh_gains(users, antennas, generator(draw, users, FADING))
    return steady_antennas(users, antennas, generator(draw, users, PHASES))


def _called(channel: Callable[..., Any], users: int, rng: np.random.Generator) -> FloatArray:
    if {"users", "rng"} <= set(inspect.signature(channel).parameters):
        answer = channel(users=users, rng=rng)
    else:
        answer = channel(rng, users)
    each = checks.per_user("the answer of channel", answer, users)
    return checks.reals("the answer of channel", each, -math.inf, MOST_DB).reshape(users)
