"""A scheme's tables: building them, and what follows from them."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ccsim import _size_limits as limits
from ccsim._values import BoolArray, ByteArray, IntArray, Value, frozen

_FEW_CELLS = 100_000


class UserView(NamedTuple):
    """One user's part of a placement.

    Attributes:
        stored: Whether it stores each descriptor.
        stored_indices: The descriptors that it stores.
        row_of: Each descriptor's place among the stored ones, or else among the missing ones.
    """

    stored: BoolArray
    stored_indices: IntArray
    row_of: IntArray


class Tables(Value):
    """The insides of a `Scheme`, as the rest of ccsim reads them.

    Attributes:
        placement: (descriptors, users): true where the user stores the descriptor.
        members: (groups, width): each group's users in rising order, and -1 for padding.
        wanted: (groups, width): the descriptor that each of those members lacks.
        width: The size of the largest group, and at least one.
        spatial_streams: How many members of a group may lack each term.
        cached_files: Only so many files, from the first, are stored at all. None stands for all.
    """

    users: int
    descriptors: int
    group_count: int
    width: int
    spatial_streams = 1
    cached_files: int | None = None

    def __init__(
        self,
        placement: BoolArray,
        members: IntArray,
        wanted: IntArray,
        spatial_streams: int = 1,
        cached_files: int | None = None,
    ) -> None:
        self.descriptors, self.users = placement.shape
        self.group_count, self.width = members.shape
        self.placement = frozen(placement)
        self.members = frozen(members)
        self.wanted = frozen(wanted)
        self.spatial_streams = spatial_streams
        self.cached_files = cached_files

    @property
    def counts(self) -> tuple[int, int, int]:
        return self.users, self.descriptors, self.group_count

    @cached_property
    def missing(self) -> IntArray:
        """How many descriptors of a file each user lacks."""
        counts: IntArray = self.descriptors - self.placement.sum(axis=0)
        return counts

    @cached_property
    def class_of(self) -> IntArray:
        """Users who store the same descriptors form a class. They are numbered as they appear."""
        numbers: dict[bytes, int] = {}
        columns = np.packbits(self.placement, axis=0).T
        return np.array([numbers.setdefault(each.tobytes(), len(numbers)) for each in columns])

    @cached_property
    def first_of_class(self) -> IntArray:
        """The first user of each."""
        return np.unique(self.class_of, return_index=True)[1]

    @cached_property
    def widest_xor(self) -> int:
        """No codeword that all its users can cancel at once has more terms, in any groups."""
        storers = self.placement[:, self.first_of_class].sum(axis=1)
        return min(int(storers.max()) + 1, len(self.first_of_class))

    @cached_property
    def member_bits(self) -> ByteArray:
        """For each group, a bit for each place that holds a member."""
        return np.packbits(self.members >= 0, axis=1)

    @cached_property
    def groups_of_users(self) -> list[list[int]]:
        """Each user's groups, as plain lists. It is for small schemes."""
        return [(self.members == user).nonzero()[0].tolist() for user in range(self.users)]

    @cached_property
    def digest(self) -> bytes:
        """Stored packets carry this, so what goes into it must never change."""
        digest = hashlib.sha256(f"{self.users} {self.descriptors} {self.group_count}".encode())
        digest.update(np.ascontiguousarray(self.members, "<i2").data)
        digest.update(np.ascontiguousarray(self.wanted, "<i4").data)
        if self.cached_files is not None:
            digest.update(f"first {self.cached_files} files".encode())
        if self.spatial_streams > 1:
            digest.update(f"{self.spatial_streams} streams".encode())
        return digest.digest()

    def are_cached(self, files: IntArray) -> BoolArray:
        return files < (math.inf if self.cached_files is None else self.cached_files)

    def missing_for(self, demands: Sequence[int]) -> IntArray:
        """How many descriptors of its own file each user lacks."""
        if self.cached_files is None:
            return self.missing
        return np.where(self.are_cached(np.array(demands)), self.missing, self.descriptors)

    def labels(self) -> IntArray:
        """Each (descriptor, user)'s group, or -1 where the user stores it."""
        labels = np.full((self.descriptors, self.users), -1, np.int32)
        real = self.members >= 0
        labels[self.wanted[real], self.members[real]] = real.nonzero()[0]
        return labels

    def without(self, held: BoolArray) -> Tables:
        """What is left to deliver: the same groups, less the members who hold their terms."""
        members = np.where(held[self.wanted, self.members], np.int16(-1), self.members)
        return Tables(held | self.placement, members, self.wanted)

    def view_of(self, user: int) -> UserView:
        if user in self._views:
            return self._views[user]
        stored = self.placement[:, user].copy()
        before = np.cumsum(stored)
        row_of = np.where(stored, before - 1, np.arange(len(before)) - before)
        view = UserView(frozen(stored), frozen(np.flatnonzero(stored)), frozen(row_of))
        if self.users * self.descriptors <= _FEW_CELLS:
            self._views[user] = view
        return view

    @cached_property
    def _views(self) -> dict[int, UserView]:
        """Those of a small scheme are kept, since a study delivers with it many times."""
        return {}

    def require_listable(self) -> None:
        """Refuse tables that are too large to build. These ones are built already."""

    def require_plain_delivery(self) -> None:
        """Refuse a scheme whose groups cannot be sent as the paper sends them."""
        self.require_one_antenna()
        if self.cached_files is not None:
            raise ValueError(
                "scheme stores only some files, so what to send depends on the demands: use "
                "planners.shared_demands (--planner shared-demands)"
            )

    def require_one_antenna(self) -> None:
        if self.spatial_streams > 1:
            raise ValueError(
                f"scheme has {self.spatial_streams} spatial streams, which only beams can keep "
                "apart: use planners.beamforming (--planner beamforming)"
            )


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
    members = np.full(real.shape, -1, np.int16)
    wanted = np.full(real.shape, -1, np.int32)
    members[real] = users[order]
    wanted[real] = descriptors[order]
    return Tables(placement, members, wanted)
