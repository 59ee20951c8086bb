import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim.schemes._scheme import Scheme, scheme_from_tables
from ccsim.schemes._tables import Tables, require_listable


def refined(scheme: Scheme, parts: int) -> Scheme:
    """The same caches and load, with each descriptor cut into so many, for `planners.nested`.

    Part i of descriptor p is descriptor p * parts + i, and groups are numbered in the same way.

    Args:
        scheme: Any scheme.
        parts: How many descriptors each one becomes.

    Returns:
        The finer scheme, or `scheme` itself for one part.

    Raises:
        ValueError: If `parts` is below 1, or the finer scheme is too large to list.

    Examples:
        >>> import ccsim
        >>> refined(ccsim.schemes.centralized(users=5, t=2), parts=4)
        Scheme(refined: users=5, descriptors=40, groups=40)
    """
    users, descriptors, groups = checks.instance("scheme", scheme, Scheme)._tables.counts
    if (parts := checks.whole("parts", parts, 1)) == 1:
        return scheme
    require_listable(
        users, descriptors * parts, groups * parts, scheme._tables.width, "use fewer parts"
    )
    size = parts * (descriptors * users + 16 * groups * scheme._tables.width)
    limits.require_memory(size, f"a scheme of {groups * parts:,} groups", "use fewer parts")
    members = np.repeat(scheme._tables.members, parts, axis=0)
    wanted = scheme._tables.wanted[:, None] * parts + np.arange(parts, dtype=np.int32)[:, None]
    wanted = np.where(members >= 0, wanted.reshape(members.shape), -1)
    tables = Tables(np.repeat(scheme.placement, parts, axis=0), members, wanted)
    return scheme_from_tables(
        "refined", tables, scheme.spatial_streams, scheme._tables.cached_files
    )
