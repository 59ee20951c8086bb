"""Which file each user wants."""

from __future__ import annotations

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._values import IntArray, Seed


def zipf_demands(users: int, files: int, exponent: float, rng: Seed = None) -> tuple[int, ...]:
    """Independent demands, where file n is wanted in proportion to (n + 1) ** -exponent.

    Args:
        users: The number of users.
        files: The number of files. File 0 is the most popular.
        exponent: Zero makes all files alike. The larger it is, the more the first few are wanted.
        rng: A seed or a numpy generator.

    Returns:
        The file that each user wants.

    Raises:
        ValueError: If a count is below one, or the exponent is negative.

    Examples:
        >>> zipf_demands(users=6, files=100, exponent=1.5, rng=0)
        (2, 0, 0, 0, 8, 23)
    """
    count = checks.whole("users", users, 1, limits.USERS)
    ranks = np.arange(1.0, checks.whole("files", files, 1, limits.FILES) + 1)
    totals = np.cumsum(ranks ** -checks.real("exponent", exponent, 0, 1000))
    draws = checks.generator(rng).random(count) * totals[-1]
    return tuple(np.searchsorted(totals, draws).tolist())


def checked_demands(demands: object, users: int, files: int, name: str = "demands") -> IntArray:
    """By default user k wants file k mod N."""
    if demands is None:
        return np.arange(users) % files
    each = enumerate(checks.per_user(name, demands, users))
    return np.array(
        [
            f
            if type(f) is int and 0 <= f < files
            else checks.whole(f"{name}[{k}]", f, 0, files - 1)
            for k, f in each
        ]
    )
