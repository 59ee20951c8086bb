"""Building a scheme's tables, and checking their size and that they decode."""

from typing import NamedTuple

import numpy as np

from ccsim import _size_limits as limits
from ccsim._values import BoolArray, IntArray

_CELLS_AT_ONCE = 100_000


class Conflict(NamedTuple):
    """Two (user, descriptor) terms of a group, where the first user does not store the second."""

    group: int
    first: tuple[int, int]
    second: tuple[int, int]


class Tables(NamedTuple):
    """What a construction builds, and a `Scheme` then holds.

    Attributes:
        placement: (descriptors, users): true where the user stores the descriptor.
        members: (groups, width): each group's users in rising order, and -1 for padding.
        wanted: (groups, width): the descriptor that each of those members lacks.
    """

    placement: BoolArray
    members: IntArray
    wanted: IntArray

    def first_conflict(self, streams: int = 1) -> Conflict | None:
        """Why the scheme does not decode, if it does not."""
        groups = self._faulty_groups(streams)
        members, wanted = self.members[groups], self.wanted[groups]
        is_real, others_lacking = members >= 0, np.zeros(members.shape, np.int16)
        for place in range(members.shape[1]):
            user = members[:, place, None]
            lacking = ~self.placement[wanted, user] & is_real & (user >= 0)
            lacking[:, place] = False
            others_lacking += lacking
            is_wrong = lacking & ((others_lacking >= streams) | (members == user))
            if is_wrong.any():
                row, other = np.argwhere(is_wrong)[0].tolist()
                group = int(groups[row])
                return Conflict(group, self._term(group, place), self._term(group, other))
        return None

    def _faulty_groups(self, streams: int) -> IntArray:
        """Those that may not decode. Sets of users are bits, so wide groups are checked quickly."""
        users, (count, width) = self.placement.shape[1], self.members.shape
        words = -(-users // 64)
        if words >= width:
            return np.arange(count)
        padding = (0, 0), (0, 64 * words - users)
        lacking = np.packbits(np.pad(~self.placement, padding), axis=1).view(np.uint64)
        step, faulty = max(_CELLS_AT_ONCE // (width * words), 1), []
        for start in range(0, count, step):
            members, wanted = self.members[start : start + step], self.wanted[start : start + step]
            is_real, is_in = members >= 0, np.zeros((len(members), 64 * words), bool)
            is_in[is_real.nonzero()[0], members[is_real]] = True
            bits = lacking[wanted] & np.packbits(is_in, axis=1).view(np.uint64)[:, None]
            too_many = (np.bitwise_count(bits).sum(axis=2) > streams) & is_real
            faulty.append(too_many.any(axis=1) | (is_in.sum(axis=1) < is_real.sum(axis=1)))
        return np.flatnonzero(np.concatenate(faulty))

    def _term(self, group: int, place: int) -> tuple[int, int]:
        return int(self.members[group, place]), int(self.wanted[group, place])


def require_listable(
    users: int, descriptors: int, groups: int, width: int, advice: str = "use a smaller scheme"
) -> None:
    """Refuse a scheme whose tables would pass the listing limit."""
    for count, most, what in (
        (users, limits.USERS, "users"),
        (groups, limits.GROUPS, "groups"),
        (groups * width, limits.TERMS, "terms (groups times their size)"),
        (descriptors * users, limits.PLACEMENT_CELLS, "placement cells (descriptors times users)"),
    ):
        if count > most:
            size = f"{limits.count_text(descriptors)} descriptors"
            size += f" and {limits.count_text(groups)} groups" if groups else ""
            raise ValueError(
                f"a scheme of {size} for {users:,} users is past the listing limit of "
                f"{most:,} {what}: {advice}"
            )


def tables_from_labels(labels: IntArray) -> Tables:
    """From a (P, K) array of group labels, with -1 where the user stores the row.

    Groups are in the order of their labels.
    """
    users, descriptors = (labels.T >= 0).nonzero()
    groups = np.unique(labels[descriptors, users], return_inverse=True)[1]
    return tables_from_terms(labels < 0, groups, users, descriptors)


def tables_from_terms(
    placement: BoolArray, groups: IntArray, users: IntArray, descriptors: IntArray
) -> Tables:
    """From the group, the user and the descriptor of each term."""
    sizes = np.bincount(groups)
    width = int(sizes.max(initial=1))
    require_listable(placement.shape[1], len(placement), len(sizes), width)
    order = np.lexsort((users, groups))
    real = np.arange(width) < sizes[:, None]
    members, wanted = np.full(real.shape, -1, np.int16), np.full(real.shape, -1, np.int32)
    members[real], wanted[real] = users[order], descriptors[order]
    return Tables(placement, members, wanted)
