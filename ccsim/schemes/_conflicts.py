"""Checking that a scheme's groups decode."""

from typing import NamedTuple

import numpy as np

from ccsim._values import IntArray
from ccsim.schemes._tables import Tables

_CELLS_AT_ONCE = 100_000


class Conflict(NamedTuple):
    """Two (user, descriptor) terms of a group, where the first user does not store the second."""

    group: int
    first: tuple[int, int]
    second: tuple[int, int]


def first_conflict(tables: Tables, streams: int = 1) -> Conflict | None:
    """Why the scheme does not decode, if it does not."""
    groups = _faulty_groups(tables, streams)
    members = tables.members[groups]
    wanted = tables.wanted[groups]
    is_real = members >= 0
    others_lacking = np.zeros(members.shape, np.int16)
    for place in range(members.shape[1]):
        user = members[:, place, None]
        lacking = ~tables.placement[wanted, user] & is_real & (user >= 0)
        lacking[:, place] = False
        others_lacking += lacking
        is_wrong = lacking & ((others_lacking >= streams) | (members == user))
        if is_wrong.any():
            row, other = np.argwhere(is_wrong)[0].tolist()
            group = int(groups[row])
            return Conflict(group, _term(tables, group, place), _term(tables, group, other))
    return None


def _faulty_groups(tables: Tables, streams: int) -> IntArray:
    """Those that may not decode. Sets of users are bits, so wide groups are checked quickly."""
    users, (count, width) = tables.placement.shape[1], tables.members.shape
    words = -(-users // 64)
    if words >= width:
        return np.arange(count)
    padding = (0, 0), (0, 64 * words - users)
    bits = np.packbits(np.pad(~tables.placement, padding), axis=1)
    lacking = np.ascontiguousarray(bits).view(np.uint64)
    step = max(_CELLS_AT_ONCE // (width * words), 1)
    faulty = []
    for start in range(0, count, step):
        members = tables.members[start : start + step]
        wanted = tables.wanted[start : start + step]
        is_real = members >= 0
        is_in = np.zeros((len(members), 64 * words), bool)
        is_in[is_real.nonzero()[0], members[is_real]] = True
        bits = lacking[wanted] & np.packbits(is_in, axis=1).view(np.uint64)[:, None]
        too_many = (np.bitwise_count(bits).sum(axis=2) > streams) & is_real
        faulty.append(too_many.any(axis=1) | (is_in.sum(axis=1) < is_real.sum(axis=1)))
    return np.flatnonzero(np.concatenate(faulty))


def _term(tables: Tables, group: int, place: int) -> tuple[int, int]:
    return int(tables.members[group, place]), int(tables.wanted[group, place])
