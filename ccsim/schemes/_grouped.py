import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim.schemes._centralized import centralized
from ccsim.schemes._scheme import Scheme, scheme_from_labels
from ccsim.schemes._tables import require_listable


def grouped(users: int, t: int, groups: int) -> Scheme:
    """Equal sets of consecutive users, each running the centralized scheme by itself.

    A file needs only C(K / groups, t / groups) descriptors. The load is
    (K - t) / (t / groups + 1) files.

    Args:
        users: The number of users, K.
        t: K M / N, as in the centralized scheme.
        groups: The number of sets. It must divide `users` and `t`.

    Returns:
        A scheme in which no codeword serves users of two different sets.

    Raises:
        ValueError: If a number is out of range, `groups` does not divide both `users` and `t`, or
            the scheme is too large to list.

    Examples:
        >>> grouped(users=60, t=20, groups=10)
        Scheme(grouped: users=60, descriptors=15, groups=200)
    """
    users = checks.whole("users", users, 1, limits.USERS)
    t = checks.whole("t", t, 0, users, "users")
    groups = checks.whole("groups", groups, 1, users, "users")
    if users % groups or t % groups:
        raise ValueError(f"groups must divide both users={users} and t={t}, not {groups}")
    part = centralized(users // groups, t // groups)
    count = part.group_count
    require_listable(users, part.descriptors, count * groups, part._tables.width, "use more groups")
    labels = part._tables.labels()
    copies = [np.where(labels < 0, -1, labels + copy * count) for copy in range(groups)]
    return scheme_from_labels("grouped", np.hstack(copies))
