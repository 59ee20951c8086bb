import math
from fractions import Fraction

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim.schemes._centralized import centralized
from ccsim.schemes._scheme import Scheme, scheme_from_labels
from ccsim.schemes._tables import require_listable


def memory_sharing(users: int, t: Fraction | float) -> Scheme:
    """The centralized scheme for a fractional `t`.

    Part of each file runs the scheme at floor(t), and the rest at ceil(t), so the load lies on
    the line between theirs. Each part repeats its scheme until all descriptors have one size.

    Args:
        users: The number of users, K.
        t: K M / N, as a `Fraction` or a short decimal such as 1.5.

    Returns:
        The mixed scheme, or the centralized one if `t` is a whole number.

    Raises:
        ValueError: If `users` is out of range, `t` is not from 0 to `users`, or the scheme is too
            large to list.

    Examples:
        >>> memory_sharing(users=4, t=1.5)
        Scheme(memory-sharing: users=4, descriptors=24, groups=26)
    """
    users = checks.whole("users", users, 1, limits.USERS)
    gain = checks.exact("t", t, users)
    if gain.denominator == 1:
        return centralized(users, int(gain))
    parts = centralized(users, math.floor(gain)), centralized(users, math.ceil(gain))
    shares = (1 - gain % 1) / parts[0].descriptors, gain % 1 / parts[1].descriptors
    descriptors = math.lcm(*(share.denominator for share in shares))
    repeats = [(part, int(share * descriptors)) for part, share in zip(parts, shares, strict=True)]
    groups = sum(part.group_count * copies for part, copies in repeats)
    advice = f"use fewer users, or a simpler fraction than t={checks.shown(t)}"
    require_listable(users, descriptors, groups, math.ceil(gain) + 1, advice)
    blocks = []
    first = 0
    for part, copies in repeats:
        labels = part._tables.labels()
        offsets = first + part.group_count * np.arange(copies)[:, None, None]
        blocks.append(np.where(labels < 0, -1, labels + offsets).reshape(-1, users))
        first += part.group_count * copies
    return scheme_from_labels("memory-sharing", np.vstack(blocks))
