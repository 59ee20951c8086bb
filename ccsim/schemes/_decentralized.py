from __future__ import annotations

from fractions import Fraction

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._values import BoolArray, IntArray, Seed
from ccsim.schemes._scheme import Scheme, scheme_from_labels
from ccsim.schemes._tables import require_listable


def decentralized(
    users: int, cache_fraction: Fraction | float, descriptors: int, *, rng: Seed = None
) -> Scheme:
    """Independent random placement, with coded delivery over the sets of users that arise.

    With p = `cache_fraction`, the load approaches (1 / p - 1) (1 - (1 - p) ** K) files as
    `descriptors` grows. It is well above that until `descriptors` is far more than 2 ** K.

    Args:
        users: The number of users, K.
        cache_fraction: M / N. Each user stores this share of the descriptors, rounded down.
        descriptors: The number of descriptors in a file, P.
        rng: A seed or a numpy generator.

    Examples:
        >>> decentralized(users=3, cache_fraction=0.5, descriptors=100, rng=1).placement.sum(0)
        array([50, 50, 50])
    """
    users = checks.whole("users", users, 1, limits.USERS)
    descriptors = checks.whole("descriptors", descriptors, 1)
    share = checks.exact("cache_fraction", cache_fraction, 1).limit_denominator(10**9)
    stored = int(share * descriptors)
    # No group has more than all users, so there are at least this many.
    require_listable(users, descriptors, descriptors - stored, users, "use fewer descriptors")
    column = np.arange(descriptors)[:, None] < stored
    placement = checks.generator(rng).permuted(np.repeat(column, users, axis=1), axis=0)
    return scheme_from_labels("decentralized", _labels(placement))


def _labels(placement: BoolArray) -> IntArray:
    """Put the i-th descriptor that each member of a set lacks, and the rest store, in one group."""
    user, descriptor = (~placement.T).nonzero()
    sets = np.packbits(placement, axis=1)[descriptor]
    sets[np.arange(len(user)), user // 8] |= (128 >> user % 8).astype(np.uint8)
    subset = np.unique((~sets).view(f"V{sets.shape[1]}").ravel(), return_inverse=True)[1]
    queue = subset * placement.shape[1] + user
    order = np.argsort(queue, kind="stable")
    place = np.arange(len(order)) - np.searchsorted(queue[order], queue[order])
    labels = np.full(placement.shape, -1)
    labels[descriptor[order], user[order]] = subset[order] * len(placement) + place
    return labels
