"""Schemes by the names that the command line and sweeps use."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim import schemes
from ccsim._values import Seed
from ccsim.schemes import _decentralized
from ccsim.schemes._scheme import Scheme

NAMES = (
    "centralized, uncoded, memory-sharing, yan, grouped:SETS, decentralized:DESCRIPTORS, "
    "decentralized-cover:DESCRIPTORS, most-popular:FILES, shared-caches:CACHES[:SCHEME] (or "
    "each one's users, as in shared-caches:3+1+2), refined:PARTS[:SCHEME], pda:FILE, "
    "and for antennas subsets, cyclic, grouped"
)
_REFINED = re.compile(r"refined:(\d{1,18})(?::(.+))?")
_SHARED = re.compile(r"shared-caches:(\d{1,18}(?:\+\d{1,18})*)(?::(.+))?", re.DOTALL)
_KNOWN = re.compile(
    r"centralized|uncoded|memory-sharing|yan|subsets|cyclic|grouped|(grouped|most-popular):\d{1,18}"
    r"|decentralized(-cover)?(:\d{1,18})?"
)


class Caches(NamedTuple):
    """How much users store.

    Attributes:
        t: K M / N, for the mean M.
        files: N, if the caches were given by their size.
        shares: Each user's M / N, if they differ.
    """

    t: Fraction
    files: int | None = None
    shares: tuple[Fraction, ...] | None = None

    @classmethod
    def of_sizes(cls, users: int, sizes: Sequence[Fraction], files: int) -> Caches:
        """From one size in files for all users, or one for each."""
        shares = tuple(size / files for size in sizes)
        return cls(
            Fraction(users * sum(shares), len(shares)),
            files,
            shares if len(set(shares)) > 1 else None,
        )


class Antennas(NamedTuple):
    """How many the server has, and how many spatial streams were asked for."""

    number: int = 1
    spatial_streams: int | None = None


ONE_ANTENNA = Antennas()


def from_file(name: str, spatial_streams: int = 1) -> Scheme | None:
    """The scheme of `pda:FILE`, which fixes the users and t itself; None for any other name."""
    if not name.startswith("pda:"):
        return None
    return schemes.from_pda(Path(name[4:]).expanduser(), spatial_streams)


def require_streams(scheme: Scheme, antennas: Antennas) -> None:
    has = scheme.spatial_streams
    if antennas.spatial_streams not in (None, has):
        raise ValueError(
            f"spatial_streams must be {has} for the scheme {scheme.name}, not "
            f"{antennas.spatial_streams}: the schemes subsets, cyclic and grouped take any"
        )
    if has > antennas.number > 1 or (antennas.spatial_streams or 1) > antennas.number:
        raise ValueError(
            f"antennas must be at least the scheme's {has} spatial streams, not {antennas.number}"
        )


def warn_if_misnamed(name: object, scheme: Scheme) -> None:
    if name == "grouped" and scheme.spatial_streams == 1:
        warnings.warn(
            "the scheme grouped is for several antennas, and with one spatial stream it is the "
            "centralized scheme. To split the users into sets, give their number, as in grouped:2",
            stacklevel=2,
        )


def require_known(name: str, argument: str = "scheme") -> None:
    if not (_KNOWN.fullmatch(_innermost(name)) or array_in_caches(name)):
        raise ValueError(f"{argument} must be one of {NAMES}, not {checks.shown(name)}")


def is_random(name: str) -> bool:
    """Whether `named_scheme` draws the placement."""
    return _innermost(name).startswith("decentralized")


def array_in_caches(name: str) -> str | None:
    """The `pda:FILE` that shared caches hold, if they hold one."""
    inner = _innermost(name)
    return inner if inner.startswith("pda:") and inner != _unrefined(name)[0] else None


def _innermost(name: str) -> str:
    whole = _unrefined(name)[0]
    shared = _SHARED.fullmatch(whole)
    return (shared[2] or "centralized") if shared else whole


def _unrefined(name: str) -> tuple[str, int]:
    """The scheme that is cut finer, and into how many parts."""
    found = _REFINED.fullmatch(name)
    return (found[2] or "centralized", int(found[1])) if found else (name, 1)


def _shared_caches(spelled: str, inner: str | None, users: int, t: Fraction, rng: Seed) -> Scheme:
    """From a number of caches, which share the users evenly, or from the users of each."""
    sizes = list(map(int, spelled.split("+")))
    if len(sizes) == 1:
        count = checks.whole("the caches of shared-caches", sizes[0], 1, users, "users")
        sizes = [(users + count - 1 - cache) // count for cache in range(count)]
    if sum(sizes) != users or not all(sizes):
        rule = f"give each cache a user, and have {users} in all"
        raise ValueError(f"scheme shared-caches must {rule}, not {checks.shown(sizes)}")
    caches = [cache for cache, size in enumerate(sizes) for _ in range(size)]
    storers = t * len(sizes) / users
    if inner:
        return schemes.shared_caches(caches, _scheme_of_caches(inner, len(sizes), storers, rng))
    if storers.denominator > 1:
        step = Fraction(users, len(sizes))
        rule = f"a multiple of {step} for {len(sizes)} shared caches, since it is K M / N"
        raise ValueError(f"t must be {rule}, not {checks.shown(t)}")
    return schemes.shared_caches(caches, int(storers))


def _scheme_of_caches(name: str, caches: int, t: Fraction, rng: Seed) -> Scheme:
    try:
        scheme = from_file(name) or named_scheme(name, caches, Caches(t), rng)
        if name.startswith("pda:") and (scheme.users, scheme.t) != (caches, t):
            raise ValueError(f"the array is for users={scheme.users} and t={scheme.t}")
    except ValueError as error:
        rule = f"suit its {caches} caches, which count as users with t={t}"
        raise ValueError(f"the scheme within shared-caches must {rule}: {error}") from None
    return scheme


def _require_few_streams(t: int, streams: int) -> None:
    """Refuse, before the scheme is built, if even one group is too much for beamforming."""
    if streams > 1 and (t + streams) ** 3 * streams > limits.BEAM_WORK:
        raise ValueError(
            f"antennas must be fewer for beamforming: {streams} spatial streams at t={t} make "
            f"groups of {t + streams} users, which is too many"
        )


def named_scheme(
    name: str, users: int, caches: Caches, rng: Seed, antennas: Antennas = ONE_ANTENNA
) -> Scheme:
    t = caches.t
    users = checks.whole("users", users, 1, limits.USERS)
    if not 0 <= t <= users:
        raise ValueError(f"t must be between 0 and users={users}, not {checks.shown(t)}")
    require_known(name)
    if (whole := _unrefined(name))[0] != name:
        one_stream = Antennas(antennas.number, antennas.spatial_streams or 1)
        return schemes.refined(named_scheme(whole[0], users, caches, rng, one_stream), whole[1])
    kind, _, number = name.partition(":")
    if kind.startswith("decentralized"):
        build = (
            schemes.decentralized if kind == "decentralized" else _decentralized.decentralized_cover
        )
        return build(users, caches.shares or t / users, int(number or 1000), rng=rng)
    if caches.shares:
        raise ValueError(f"scheme {kind} needs caches of one size: use the scheme decentralized")
    streams = antennas.spatial_streams or max(min(antennas.number, int(users - t)), 1)
    if name in ("subsets", "cyclic", "grouped"):
        _require_few_streams(int(t), streams)
        return schemes.multi_antenna(users, checks.whole("t", t), streams, name)
    if name == "centralized" and streams > 1:
        return schemes.multi_antenna(users, checks.whole("t", t), streams, "subsets")
    if kind == "most-popular":
        # The same bytes hold more of each file, since they hold fewer files.
        cached = checks.whole(
            "the files of most-popular", int(number), 1, caches.files or limits.FILES
        )
        return schemes.most_popular(users, t * (caches.files or cached) / cached, cached)
    if shared := _SHARED.fullmatch(name):
        return _shared_caches(shared[1], shared[2], users, t, rng)
    if kind == "uncoded":
        return schemes.uncoded(users, checks.whole("t", t))
    if kind == "yan":
        if t.denominator > 1 or not 2 <= t < users or users % t:
            rule = f"a divisor of users={users}, from 2 to half of it"
            raise ValueError(f"scheme yan needs t to be {rule}, not {checks.shown(t)}")
        return schemes.yan(q=int(users / t), m=int(t) - 1)
    if kind == "grouped":
        return schemes.grouped(users, checks.whole("t", t), int(number))
    return schemes.memory_sharing(users, t)
