"""Building and checking the tables inside a `Scheme`."""

from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim import _limits as limits
from ccsim._values import BoolArray, IntArray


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


def tables_from_labels(labels: IntArray) -> tuple[IntArray, IntArray]:
    """Members and wanted descriptors, with a group for each label in rising order."""
    users, descriptors = (labels.T >= 0).nonzero()
    groups = np.unique(labels[descriptors, users], return_inverse=True)[1]
    return _tables(labels.shape, groups, users, descriptors)


def _tables(
    shape: tuple[int, ...], groups: IntArray, users: IntArray, descriptors: IntArray
) -> tuple[IntArray, IntArray]:
    sizes = np.bincount(groups)
    width = int(sizes.max(initial=1))
    require_listable(shape[1], shape[0], len(sizes), width)
    order = np.lexsort((users, groups))
    real = np.arange(width) < sizes[:, None]
    members, wanted = np.full(real.shape, -1, np.int16), np.full(real.shape, -1, np.int32)
    members[real], wanted[real] = users[order], descriptors[order]
    return members, wanted


def first_conflict(
    placement: BoolArray, members: IntArray, wanted: IntArray
) -> tuple[int, tuple[int, int], tuple[int, int]] | None:
    """A group and two of its terms, where the first term's user does not store the second."""
    for position in range(members.shape[1]):
        user = members[:, position, None]
        lacking = ~placement[wanted, user] & (members >= 0) & (user >= 0)
        lacking[:, position] = False
        for g, other in np.argwhere(lacking)[:1].tolist():
            first, second = ((int(members[g, i]), int(wanted[g, i])) for i in (position, other))
            return g, first, second
    return None


def checked_tables(placement: Any, groups: Any) -> tuple[BoolArray, IntArray, IntArray]:
    """The tables of a scheme that a user gives, once it is shown to decode."""
    stored = _checked_placement(placement)
    rows, users = stored.shape
    terms = np.array(_checked_terms(groups, users, rows), np.intp).reshape(-1, 3)
    group, user, descriptor = terms.T
    copies = np.bincount(descriptor * users + user, minlength=stored.size).reshape(stored.shape)
    for p, k in np.argwhere(copies != ~stored)[:1].tolist():
        rule = "stores descriptor {}, so no" if stored[p, k] else "lacks descriptor {}, so one"
        raise ValueError(
            f"groups: user {k} {rule.format(p)} group must have the term ({k}, {p}), "
            f"but it appears {copies[p, k]} times"
        )
    members, wanted = _tables(stored.shape, group, user, descriptor)
    if conflict := first_conflict(stored, members, wanted):
        g, first, second = conflict
        raise ValueError(
            f"groups[{g}] does not decode: it has the terms {first} and {second}, "
            f"but user {first[0]} does not store descriptor {second[1]}"
        )
    return stored, members, wanted


def _checked_placement(placement: Any) -> BoolArray:
    try:
        array = np.asarray(placement)
    except ValueError:
        array = np.empty(0)
    if array.ndim == 2 and array.size and array.dtype.kind in "biuf":
        require_listable(array.shape[1], array.shape[0], 0, 1)
        if ((stored := array.astype(bool)) == array).all():
            return stored
    raise ValueError(
        "placement must be a table of True and False, with a row per descriptor and a column "
        f"per user, not {checks.shown(placement)}"
    )


def _checked_terms(groups: Any, users: int, descriptors: int) -> list[tuple[int, int, int]]:
    terms = []
    for g, group in enumerate(checks.items("groups", groups, limits.GROUPS, "groups")):
        pairs = checks.items(f"groups[{g}]", group, limits.USERS, "(user, descriptor) terms")
        if not pairs:
            raise ValueError(f"groups[{g}] must have at least one term, but is empty")
        for pair in pairs:
            try:
                user, descriptor = pair
            except (TypeError, ValueError):
                rule = "must hold (user, descriptor) pairs"
                raise ValueError(f"groups[{g}] {rule}, not {checks.shown(pair)}") from None
            user = checks.whole(f"a user in groups[{g}]", user, 0, users - 1)
            descriptor = checks.whole(
                f"a descriptor in groups[{g}]", descriptor, 0, descriptors - 1
            )
            terms.append((g, user, descriptor))
    return terms
