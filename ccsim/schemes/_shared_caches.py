from collections import Counter
from collections.abc import Iterable

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim.schemes._centralized import centralized
from ccsim.schemes._scheme import Scheme, scheme_from_tables
from ccsim.schemes._tables import require_listable, tables_from_labels

_BYTES_PER_CELL = 50  # at the peak, while the terms are sorted


def shared_caches(cache_of_user: Iterable[int], t: int | Scheme) -> Scheme:
    """Users who read a few caches, by Parrinello, Ünsal and Elia.

    The caches hold the centralized placement. Round i serves the i-th user of each cache, so a file
    needs only C(caches, t) descriptors. `theory.shared_caches` gives the load.

    Args:
        cache_of_user: The number of each user's cache, from 0. One that is skipped has no users.
        t: How many caches store each descriptor: the number of caches times M / N. In its place,
            any scheme with a user for each cache, whose placement and groups the caches then have.

    Returns:
        The scheme. Its own `t` counts users, and not caches.

    Raises:
        ValueError: If a number is out of range, or the scheme is too large to list.

    Examples:
        >>> shared_caches([0, 0, 0, 1, 2, 2], t=1)
        Scheme(shared-caches: users=6, descriptors=3, groups=8)
        >>> import ccsim
        >>> shared_caches([user % 20 for user in range(100)], ccsim.schemes.yan(4, 4))
        Scheme(shared-caches: users=100, descriptors=256, groups=3840)
    """
    if isinstance(t, Scheme):
        whole = t
        caches = checks.cache_of_user(cache_of_user, whole.users)
    else:
        caches, t = checks.shared_caches(cache_of_user, t)
        whole = centralized(max(caches) + 1, t)
    earlier = Counter[int]()
    rounds = []
    for cache in caches:
        rounds.append(earlier[cache])
        earlier[cache] += 1
    most_groups = whole.group_count * max(earlier.values())
    require_listable(
        len(caches), whole.descriptors, most_groups, whole._tables.width, "use fewer caches"
    )
    size = _BYTES_PER_CELL * whole.descriptors * len(caches)
    limits.require_memory(
        size, f"a scheme of {whole.descriptors:,} descriptors", "use fewer caches"
    )
    labels = whole._tables.labels()[:, caches]
    later = labels + whole.group_count * np.array(rounds, np.int32)
    tables = tables_from_labels(np.where(labels < 0, -1, later))
    return scheme_from_tables(
        "shared-caches", tables, whole.spatial_streams, whole._tables.cached_files
    )
