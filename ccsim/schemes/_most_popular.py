"""Coded caching of the most popular files alone."""

from fractions import Fraction

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim.schemes._memory_sharing import memory_sharing
from ccsim.schemes._scheme import Scheme, scheme_from_tables
from ccsim.schemes._tables import Tables


def most_popular(users: int, t: float | Fraction, cached_files: int) -> Scheme:
    """The centralized scheme on the first files. Any other file is multicast to those who want it.

    What to send depends on the demands, so it goes with `planners.shared_demands`.

    Args:
        users: The number of users, K.
        t: How many users store each descriptor of those files: K M / `cached_files`. With t = K,
            they are stored whole.
        cached_files: Only files 0 to `cached_files` - 1 are stored.

    Returns:
        The scheme.

    Raises:
        ValueError: If t is not between 0 and K, or the scheme is too large to list.

    Examples:
        >>> most_popular(users=4, t=2, cached_files=10)
        Scheme(most-popular: users=4, descriptors=6, groups=4)
    """
    count = checks.whole("cached_files", cached_files, 0, limits.FILES)
    usual = memory_sharing(users, t)
    tables = Tables(usual.placement, usual._tables.members, usual._tables.wanted)
    return scheme_from_tables("most-popular", tables, cached_files=count)
