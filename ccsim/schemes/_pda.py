"""Placement delivery arrays."""

import os
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim import _limits as limits
from ccsim._files import PathLike, as_path, read_text
from ccsim.schemes._pda_text import STAR, Row, parse_rows
from ccsim.schemes._scheme import Scheme
from ccsim.schemes._tables import first_conflict, require_listable

_MOST_BYTES = limits.TEXT_BYTES // 16


def from_pda(rows: Iterable[Iterable[int | str]] | PathLike) -> Scheme:
    """The scheme of a placement delivery array.

    The array has a row per descriptor and a column per user. A star means that the user stores
    the descriptor. Cells with the same whole number form a group, and groups are in the order of
    their numbers. Groups may differ in size, and columns in their number of stars.

    Args:
        rows: A list of rows; or the array as plain text, CSV or a LaTeX table; or the name of a
            file that holds it.

    Examples:
        >>> from_pda([["*", 1], [1, "*"]]).groups[0]
        ((0, 1), (1, 0))
        >>> from_pda(["***123", "*12**4", "1*3*4*", "23*4**"])
        Scheme(pda: users=6, descriptors=4, groups=4)
    """
    source, table = _table(rows)
    if not table or not table[0].cells:
        raise ValueError(f"{source} has no row of stars and whole numbers")
    users = len(table[0].cells)
    require_listable(users, len(table), 0, 1)
    for row in table:
        if len(row.cells) != users:
            raise ValueError(
                f"{source}, {row.place}: every row must have {users} cells like the first, "
                f"not {len(row.cells)}"
            )
    numbers = [[_number(source, row, k) for k in range(users)] for row in table]
    used = sorted({number for row in numbers for number in row if number is not None})
    label = {None: -1} | {number: g for g, number in enumerate(used)}
    scheme = Scheme._from_labels("pda", np.array([[label[n] for n in row] for row in numbers]))
    if conflict := first_conflict(scheme.placement, scheme._members, scheme._wanted):
        g, (k, p), (other_k, other_p) = conflict
        cells = f"(row {p}, column {k}) and (row {other_p}, column {other_k})"
        rule = f"the cell at (row {other_p}, column {k}) must be a star"
        if p == other_p or k == other_k:
            rule = f"they must not share a {'row' if p == other_p else 'column'}"
        raise ValueError(
            f"{source}: the cells {cells} both hold {used[g]}, so {rule} (rows and columns count "
            f"from 0; see {table[p].place} and {table[other_p].place})"
        )
    return scheme


def _table(rows: Any) -> tuple[str, list[Row]]:
    if isinstance(rows, str) and re.search(r"[\n*\\]", rows) and not os.path.exists(rows):
        return "rows", parse_rows(rows, "rows")
    if isinstance(rows, str | os.PathLike):
        path = as_path("rows", rows)
        return str(path), parse_rows(read_text(path, _MOST_BYTES), str(path))
    listed = checks.items("rows", rows, limits.GROUPS, "rows")
    if all(isinstance(row, str) for row in listed):
        return "rows", parse_rows("\n".join(listed), "rows")
    return "rows", [
        Row(f"rows[{p}]", checks.items(f"rows[{p}]", row, limits.USERS, "cells"))
        for p, row in enumerate(listed)
    ]


def _number(source: str, row: Row, column: int) -> int | None:
    cell = row.cells[column]
    text = str(cell).strip()
    if text == STAR:
        return None
    if match := re.fullmatch(r"(\d{1,18})(\.0+)?", text):
        return int(match[1])
    raise ValueError(
        f'{source}, {row.place}, column {column}: a cell must be "*" or a whole number, '
        f"not {checks.shown(cell)}"
    )
