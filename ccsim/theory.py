"""Closed forms for the load: the files' worth of bits that a full delivery sends.

Each is for the worst demands, in which min(`users`, `files`) different files are wanted, on one
error-free link that all users share. Every user stores `cache_size` files' worth of bits. An int or
a `Fraction` gives an exact `Fraction`, and a float gives a float.
"""

import math
import numbers
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction

from ccsim import _checks as checks
from ccsim import _size_limits as limits

__all__ = ["centralized", "cut_set", "decentralized", "shared_caches", "shared_demands", "uncoded"]


def centralized(users: int, files: int, cache_size: Fraction | float) -> Fraction | float:
    """The load of the centralized scheme, with memory sharing between whole values of t = K M / N.

    With a file for each user it is Maddah-Ali and Niesen's (K - t) / (t + 1). With fewer files it
    is `shared_demands(users, t, files)`, which needs `planners.shared_demands`.

    Args:
        users: The number of users, K.
        files: The number of files, N.
        cache_size: M, in files.

    Returns:
        The load, in files.

    Raises:
        ValueError: If a count is below 1, or `cache_size` is not from 0 to `files`.

    Examples:
        >>> centralized(users=4, files=4, cache_size=2)
        Fraction(2, 3)
    """
    users, files, size = _checked(users, files, cache_size)
    return _like(cache_size, _memory_shared(users, users * size / files, min(users, files)))


def decentralized(users: int, files: int, cache_size: Fraction | float) -> Fraction | float:
    """The load of random placement as the number of descriptors grows without end.

    With p = M / N it is (1 / p - 1) (1 - (1 - p) ** min(K, N)). With fewer files than users, this
    assumes the delivery of Yu, Maddah-Ali and Avestimehr, as in `planners.shared_demands`.

    Args:
        users: The number of users, K.
        files: The number of files, N.
        cache_size: M, in files.

    Returns:
        The load, in files.

    Raises:
        ValueError: If a count is below 1, or `cache_size` is not from 0 to `files`.

    Examples:
        >>> decentralized(users=2, files=2, cache_size=1)
        Fraction(3, 4)
    """
    users, files, size = _checked(users, files, cache_size)
    share = size / files
    distinct = min(users, files)
    if not isinstance(cache_size, numbers.Rational):
        # The same series, term by term: exact powers of a float's digits would be huge.
        missing = float(1 - share)
        return math.fsum(missing**k for k in range(1, distinct + 1))
    if share == 0:
        return Fraction(distinct)
    return (1 / share - 1) * (1 - (1 - share) ** distinct)


def uncoded(users: int, files: int, cache_size: Fraction | float) -> Fraction | float:
    """The load without coding, min(K, N) (1 - M / N).

    All users store the same part of each file, and the rest of each wanted file is sent once.

    Args:
        users: The number of users, K.
        files: The number of files, N.
        cache_size: M, in files.

    Returns:
        The load, in files.

    Raises:
        ValueError: If a count is below 1, or `cache_size` is not from 0 to `files`.

    Examples:
        >>> uncoded(users=4, files=4, cache_size=2)
        Fraction(2, 1)
    """
    users, files, size = _checked(users, files, cache_size)
    return _like(cache_size, min(users, files) * (1 - size / files))


def cut_set(users: int, files: int, cache_size: Fraction | float) -> Fraction | float:
    """A load that no scheme can beat: the largest s - s M / floor(N / s), for s up to min(K, N).

    It holds even for caches that store XORs, and it is not always reachable.

    Args:
        users: The number of users, K.
        files: The number of files, N.
        cache_size: M, in files.

    Returns:
        The lower bound, in files.

    Raises:
        ValueError: If a count is below 1, or `cache_size` is not from 0 to `files`.

    Examples:
        >>> cut_set(users=4, files=4, cache_size=2)
        Fraction(1, 2)
    """
    users, files, size = _checked(users, files, cache_size)
    # Of the cuts with one value of floor(N / s), only the largest can give the bound.
    cuts = {files // s: s for s in range(1, min(users, files) + 1)}
    return _like(cache_size, max(s - s * size / rounds for rounds, s in cuts.items()))


def shared_demands(users: int, t: Fraction | float, distinct: int) -> Fraction | float:
    """The least load of the centralized placement when D different files are wanted.

    It is (C(K, t + 1) - C(K - D, t + 1)) / C(K, t), by Yu, Maddah-Ali and Avestimehr. Between whole
    values of t it is the straight line that memory sharing gives.

    Args:
        users: The number of users, K.
        t: K M / N.
        distinct: The number of different files that are wanted, D.

    Returns:
        The load, in files.

    Raises:
        ValueError: If `t` is not from 0 to `users`, or `distinct` is not from 1 to `users`.

    Examples:
        >>> shared_demands(users=4, t=1, distinct=2)
        Fraction(5, 4)
    """
    users = checks.whole("users", users, 1, limits.USERS)
    distinct = checks.whole("distinct", distinct, 1, users, "users")
    return _like(t, _memory_shared(users, checks.exact("t", t, users), distinct))


def shared_caches(cache_of_user: Iterable[int], t: int) -> Fraction:
    """The load of `schemes.shared_caches` for distinct demands, by Parrinello, Ünsal and Elia.

    If L_r users read the r-th busiest of n caches, it is the sum of L_r C(n - r, t) / C(n, t).

    Args:
        cache_of_user: The number of each user's cache, from 0.
        t: How many caches store each descriptor.

    Returns:
        The load, in files.

    Raises:
        ValueError: If a cache's number is negative, or `t` is more than the number of caches.

    Examples:
        >>> shared_caches([0, 0, 0, 1, 2, 2], t=1)
        Fraction(8, 3)
    """
    caches, t = checks.shared_caches(cache_of_user, t)
    count = max(caches) + 1
    load = Fraction(0)
    share = Fraction(1)
    for rank, users in enumerate(sorted(Counter(caches).values(), reverse=True)):
        share *= Fraction(count - rank - t, count - rank)
        load += users * share
    return load


def _memory_shared(users: int, t: Fraction, distinct: int) -> Fraction:
    below, part = divmod(t, 1)
    load = _at_whole_t(users, below, distinct)
    if part:
        load += part * (_at_whole_t(users, below + 1, distinct) - load)
    return load


def _at_whole_t(users: int, t: int, distinct: int) -> Fraction:
    """The load of all groups, less the share of them that has no leader."""
    load = Fraction(users - t, t + 1)
    if leaderless := math.comb(users - distinct, t + 1):
        load *= 1 - Fraction(leaderless, math.comb(users, t + 1))
    return load


def _checked(users: int, files: int, cache_size: object) -> tuple[int, int, Fraction]:
    users = checks.whole("users", users, 1, limits.USERS)
    files = checks.whole("files", files, 1)
    return users, files, checks.exact("cache_size", cache_size, files)


def _like(given: object, load: Fraction) -> Fraction | float:
    return load if isinstance(given, numbers.Rational) else float(load)
