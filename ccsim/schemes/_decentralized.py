"""Caches that are filled at random, each without regard to the others."""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._values import BoolArray, Seed
from ccsim.schemes._cover import MOST_TERMS, count_groups, cover_labels, labels_by_sets
from ccsim.schemes._scheme import Scheme, scheme_from_labels
from ccsim.schemes._tables import require_listable

_FAR_ABOVE = 2  # times the formula's load
_TINY_TERMS = 500
_CODEWORDS_WORTH_SAVING = 16


class FewDescriptorsWarning(UserWarning):
    """A decentralized scheme has too few descriptors to come near its formula's load."""


def decentralized(
    users: int,
    cache_fraction: Fraction | float | Iterable[Fraction | float],
    descriptors: int,
    *,
    rng: Seed = None,
) -> Scheme:
    """Independent random placement, with coded delivery over the sets of users that arise.

    With p = `cache_fraction`, the load approaches (1 / p - 1) (1 - (1 - p) ** K) files as
    `descriptors` grows. It is well above that until `descriptors` is far more than 2 ** K, and
    there is a warning if it is over twice as high. `Scheme(scheme.placement)` finds fewer groups.

    Args:
        users: The number of users, K.
        cache_fraction: M / N, for all users or for each. A user stores this share of the
            descriptors, rounded down.
        descriptors: The number of descriptors in a file, P.
        rng: A seed or a numpy generator.

    Returns:
        The scheme, named `"decentralized"`.

    Raises:
        ValueError: If a fraction is not from 0 to 1, or the scheme is too large to list.

    Examples:
        >>> decentralized(users=3, cache_fraction=0.5, descriptors=100, rng=1).placement.sum(0)
        array([50, 50, 50])
        >>> decentralized(3, [0.1, 0.2, 0.5], descriptors=100, rng=1).placement.sum(0)
        array([10, 20, 50])
    """
    placement = _random_placement(users, cache_fraction, descriptors, rng)
    scheme = scheme_from_labels("decentralized", labels_by_sets(placement))
    _warn_if_far_above_formula(scheme)
    return scheme


def decentralized_cover(
    users: int,
    cache_fraction: Fraction | float | Iterable[Fraction | float],
    descriptors: int,
    *,
    rng: Seed = None,
) -> Scheme:
    """The placement of `decentralized`, with the groups that `Scheme(placement)` finds."""
    placement = _random_placement(users, cache_fraction, descriptors, rng)
    return scheme_from_labels("decentralized-cover", cover_labels(placement))


def _random_placement(users: int, cache_fraction: object, descriptors: int, rng: Seed) -> BoolArray:
    users = checks.whole("users", users, 1, limits.USERS)
    descriptors = checks.whole("descriptors", descriptors, 1)
    shares = _checked_shares(cache_fraction, users)
    stored = [int(share.limit_denominator(10**9) * descriptors) for share in shares]
    # A group has at most one term of a user, so there are at least this many.
    groups = descriptors - min(stored)
    require_listable(users, descriptors, groups, users, "use fewer descriptors")
    in_order = np.arange(descriptors)[:, None] < np.array(stored)
    return checks.generator(rng).permuted(in_order, axis=0)


def _checked_shares(value: object, users: int) -> list[Fraction]:
    if isinstance(value, numbers.Number | Decimal | str) or not isinstance(value, Iterable):
        return [checks.exact("cache_fraction", value, 1)] * users
    shares = checks.per_user("cache_fraction", value, users)
    return [checks.exact(f"cache_fraction[{k}]", share, 1) for k, share in enumerate(shares)]


def _formula_load(placement: BoolArray) -> float:
    """The load as P grows. From the smallest cache up, each user adds what none so far stores."""
    return float(np.cumprod(1 - np.sort(placement.mean(axis=0))).sum())


def _warn_if_far_above_formula(scheme: Scheme) -> None:
    placement = scheme.placement
    load = scheme.group_count / scheme.descriptors
    formula = _formula_load(placement)
    if load <= _FAR_ABOVE * formula:
        return
    terms = int((~placement).sum())
    if terms <= _TINY_TERMS:
        saved = scheme.group_count - count_groups(cover_labels(placement))
        if saved < _CODEWORDS_WORTH_SAVING:
            return
    offer = (
        f"Scheme(scheme.placement), or --scheme decentralized-cover:{scheme.descriptors} on the "
        "command line, finds a better grouping for the same caches"
    )
    if terms > MOST_TERMS:
        offer += f", but only with fewer descriptors: it takes {MOST_TERMS:,} missing terms"
    warnings.warn(
        f"descriptors={scheme.descriptors} is far too few for a decentralized scheme of "
        f"{scheme.users:,} users: its load is {load:.3g} files, and the formula's is "
        f"{formula:.3g}. {offer}",
        FewDescriptorsWarning,
        stacklevel=3,
    )
