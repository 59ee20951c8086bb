"""Schemes by the names that the command line and sweeps use."""

from __future__ import annotations

import re
from fractions import Fraction
from pathlib import Path

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim import schemes
from ccsim._values import Seed
from ccsim.schemes._scheme import Scheme

NAMES = (
    "centralized, uncoded, memory-sharing, yan, grouped:SETS, decentralized:DESCRIPTORS, pda:FILE"
)
_KNOWN = re.compile(
    r"centralized|uncoded|memory-sharing|yan|grouped:\d{1,18}|decentralized(:\d{1,18})?"
)


def from_file(name: str) -> Scheme | None:
    """The scheme of `pda:FILE`, which fixes the users and t itself; None for any other name."""
    return schemes.from_pda(Path(name[4:]).expanduser()) if name.startswith("pda:") else None


def require_known(name: str, argument: str = "scheme") -> None:
    if not _KNOWN.fullmatch(name):
        raise ValueError(f"{argument} must be one of {NAMES}, not {checks.shown(name)}")


def is_random(name: str) -> bool:
    """Whether `named_scheme` draws the placement."""
    return name.startswith("decentralized")


def named_scheme(name: str, users: int, t: Fraction, rng: Seed) -> Scheme:
    """The scheme in which each of `users` stores t / users of the library."""
    users = checks.whole("users", users, 1, limits.USERS)
    if not 0 <= t <= users:
        raise ValueError(f"t must be between 0 and users={users}, not {checks.shown(t)}")
    require_known(name)
    kind, _, number = name.partition(":")
    if kind == "uncoded":
        return schemes.uncoded(users, checks.whole("t", t))
    if kind == "yan":
        if t.denominator > 1 or not 2 <= t < users or users % t:
            rule = f"a divisor of users={users}, from 2 to half of it"
            raise ValueError(f"scheme yan needs t to be {rule}, not {checks.shown(t)}")
        return schemes.yan(q=int(users / t), m=int(t) - 1)
    if kind == "grouped":
        return schemes.grouped(users, checks.whole("t", t), int(number))
    if kind == "decentralized":
        return schemes.decentralized(users, t / users, int(number or 1000), rng=rng)
    return schemes.memory_sharing(users, t)
