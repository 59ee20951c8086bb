"""Schemes for a server with several antennas."""

from math import comb
from typing import NamedTuple

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._values import BoolArray, IntArray
from ccsim.schemes._centralized import centralized
from ccsim.schemes._conflicts import first_conflict
from ccsim.schemes._scheme import Scheme, scheme_from_tables
from ccsim.schemes._subsets import subset_masks, subsets
from ccsim.schemes._tables import Tables, require_listable, tables_from_labels, tables_from_terms

_BYTES_PER_TERM = 100  # at the peak, while the terms are sorted
_ADVICE = "use the kind cyclic or grouped, or fewer users or spatial streams"


def multi_antenna(users: int, t: int, spatial_streams: int, kind: str = "cyclic") -> Scheme:
    """A scheme whose groups serve t + `spatial_streams` users at once, for `planners.beamforming`.

    A member stores most other terms of its group. Beams keep the rest away from it.

    Args:
        users: The number of users, K.
        t: K M / N, a whole number.
        spatial_streams: How many members lack each term. It needs at least as many antennas.
        kind: `"subsets"` has the centralized placement, and very many descriptors. `"cyclic"`, by
            Salehi and others, has K (t + streams), and needs t to be at most the streams.
            `"grouped"`, by Lampiris and Elia, has fewest, and needs the streams to divide K and t.

    Returns:
        The scheme, checked to decode.

    Raises:
        ValueError: If t + `spatial_streams` is more than K, or the kind's condition fails.

    Examples:
        >>> multi_antenna(users=8, t=2, spatial_streams=3)
        Scheme(cyclic: users=8, descriptors=40, groups=48)
    """
    users = checks.whole("users", users, 1, limits.USERS)
    t = checks.whole("t", t, 0, users - 1)
    streams = checks.whole("spatial_streams", spatial_streams, 1, users - t, "users - t")
    tables = KINDS[checks.one_of("kind", kind, KINDS)](users, t, streams)
    if conflict := first_conflict(tables, streams):
        raise AssertionError(f"the construction {kind} does not decode: {conflict}")
    return scheme_from_tables("grouped-antennas" if kind == "grouped" else kind, tables, streams)


class _Terms(NamedTuple):
    """A row for each group."""

    users: IntArray
    pieces: IntArray


def _subsets(users: int, t: int, streams: int) -> Tables:
    size = t + streams
    copies = comb(users - t - 1, streams - 1)
    groups = comb(users, size) * comb(size - 1, t)
    require_listable(users, comb(users, t) * copies, groups, size, _ADVICE)
    _require_room(groups * size, comb(users, t) * copies * users)
    sets = subsets(users, size)
    choices = subsets(size - 1, t)
    # A set's place in lexicographic order, counted back from the last.
    later = np.array(
        [[comb(users - 1 - k, t - i) if k >= i else 0 for k in range(users)] for i in range(t)],
        np.int64,
    )
    pieces = np.full((len(sets), len(choices), size), comb(users, t) - 1)
    for place in range(size):
        storers = np.delete(sets, place, axis=1)[:, choices]
        for i in range(t):
            pieces[:, :, place] -= later[i, storers[:, :, i]]
    terms = _Terms(np.repeat(sets, len(choices), axis=0), pieces.reshape(-1, size))
    return _cut_apart(subset_masks(users, t), terms, copies)


def _cyclic(users: int, t: int, streams: int) -> Tables:
    if t > streams:
        raise ValueError(
            f"t must be at most spatial_streams={streams} for the kind cyclic, not {t}"
        )
    require_listable(
        users, users * (t + streams), users * (users - t), t + streams, "use fewer users"
    )
    _require_room(users * (users - t) * (t + streams), users * (t + streams) * users)
    placement = (np.arange(users) - np.arange(users)[:, None]) % users < t
    turn, rest = np.divmod(np.arange(users * (users - t))[:, None], users - t)
    first = np.arange(t)
    second = np.arange(streams)
    members = np.hstack([first + turn, (second + rest) % (users - t) + t + turn])
    pieces = np.hstack([(t + rest - first - 1) % (users - t) + first + 1 + turn, turn + 0 * second])
    return _cut_apart(placement, _Terms(members % users, pieces % users), t + streams)


def _grouped(users: int, t: int, streams: int) -> Tables:
    if users % streams or t % streams:
        rule = f"divide both users={users} and t={t} for the kind grouped"
        raise ValueError(f"spatial_streams must {rule}, not {streams}")
    sets = centralized(users // streams, t // streams)
    require_listable(users, sets.descriptors, sets.group_count, t + streams, "use fewer users")
    _require_room(sets.group_count * (t + streams), sets.descriptors * users)
    return tables_from_labels(np.repeat(sets._tables.labels(), streams, axis=1))


def _require_room(terms: int, placement_cells: int) -> None:
    size = _BYTES_PER_TERM * terms + placement_cells
    limits.require_memory(size, f"a scheme of {terms:,} terms", "use fewer users")


def _cut_apart(placement: BoolArray, terms: _Terms, copies: int) -> Tables:
    """A user lacks each piece in `copies` groups, so a piece is cut into so many descriptors."""
    users = terms.users.ravel().astype(np.intp)
    pieces = terms.pieces.ravel()
    order = np.lexsort((users, pieces))
    descriptors = np.empty_like(order)
    descriptors[order] = pieces[order] * copies + np.arange(len(order)) % copies
    groups = np.arange(len(order)) // terms.users.shape[1]
    return tables_from_terms(np.repeat(placement, copies, axis=0), groups, users, descriptors)


KINDS = {"cyclic": _cyclic, "grouped": _grouped, "subsets": _subsets}
