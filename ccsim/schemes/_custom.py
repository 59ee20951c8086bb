"""Checking the placement and the groups that a user gives."""

from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._values import BoolArray, IntArray
from ccsim.schemes._conflicts import first_conflict
from ccsim.schemes._tables import Tables, require_listable, tables_from_terms


def checked_tables(placement: Any, groups: Any) -> Tables:
    """The scheme's tables, once it is shown to decode."""
    stored = checked_placement(placement)
    rows, users = stored.shape
    group, user, descriptor = (
        np.array(_checked_terms(groups, users, rows), np.intp).reshape(-1, 3).T
    )
    _require_each_missing_term_once(stored, user, descriptor)
    tables = tables_from_terms(stored, group, user, descriptor)
    if conflict := first_conflict(tables):
        g, first, second = conflict
        raise ValueError(
            f"groups[{g}] does not decode: it has the terms {first} and {second}, "
            f"but user {first[0]} does not store descriptor {second[1]}"
        )
    return tables


def _require_each_missing_term_once(
    stored: BoolArray, user: IntArray, descriptor: IntArray
) -> None:
    cells = descriptor * stored.shape[1] + user
    copies = np.bincount(cells, minlength=stored.size).reshape(stored.shape)
    if (copies != ~stored).any():
        p, k = np.argwhere(copies != ~stored)[0].tolist()
        rule = f"stores descriptor {p}, so no" if stored[p, k] else f"lacks descriptor {p}, so one"
        raise ValueError(
            f"groups: user {k} {rule} group must have the term ({k}, {p}), "
            f"but it appears {copies[p, k]} times"
        )


def checked_placement(placement: Any) -> BoolArray:
    if not isinstance(placement, np.ndarray):
        checks.require_room("placement", placement, 1)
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
