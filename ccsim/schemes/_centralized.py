"""The scheme of Maddah-Ali and Niesen, and its unicast baseline."""

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim.schemes._scheme import Scheme
from ccsim.schemes._subsets import SubsetScheme


def centralized(users: int, t: int) -> Scheme:
    """The Maddah-Ali-Niesen scheme, of load (K - t) / (t + 1) files.

    There is a descriptor for each set of `t` users, who store it, and a group for each set of
    `t + 1` users. Both are in lexicographic order.

    Args:
        users: The number of users, K.
        t: How many users store each descriptor: K M / N, for caches of M files out of N.

    Returns:
        A scheme with C(K, t) descriptors and C(K, t + 1) groups.

    Raises:
        ValueError: If `users` is out of range, or `t` is not a whole number from 0 to `users`.

    Examples:
        >>> centralized(users=5, t=2).groups[0]
        ((0, 4), (1, 1), (2, 0))
    """
    return _subset_scheme(users, t, coded=True)


def uncoded(users: int, t: int) -> Scheme:
    """The centralized placement, with each descriptor sent alone: a load of K - t files.

    Args:
        users: The number of users, K.
        t: How many users store each descriptor.

    Returns:
        A scheme with C(K, t) descriptors, in which each group has one member.

    Raises:
        ValueError: If `users` is out of range, or `t` is not a whole number from 0 to `users`.

    Examples:
        >>> uncoded(users=5, t=2)
        Scheme(uncoded: users=5, descriptors=10, groups=30)
    """
    return _subset_scheme(users, t, coded=False)


def _subset_scheme(users: int, t: int, *, coded: bool) -> Scheme:
    users = checks.whole("users", users, 1, limits.USERS)
    t = checks.whole("t", t, 0, users, "users")
    return SubsetScheme(users, t, coded=coded)
