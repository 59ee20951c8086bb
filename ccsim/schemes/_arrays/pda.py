"""Placement delivery arrays."""

import os
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._files import PathLike, as_path, read_text
from ccsim.schemes._arrays.cells import STAR, ArrayRow, is_star, label_of, whole_number
from ccsim.schemes._conflicts import first_conflict
from ccsim.schemes._scheme import Scheme, scheme_from_tables
from ccsim.schemes._tables import require_listable, tables_from_labels

_MOST_BYTES = limits.TEXT_BYTES // 16
_CELL_BYTES = 64  # A cell is held as text, and then as a number.
_ARRAY_TEXT = re.compile(r"[\n*\\]|^\s*\[\s*\[")  # Signs that a string is not a file's name.


def from_pda(rows: Iterable[Iterable[int | str]] | PathLike, spatial_streams: int = 1) -> Scheme:
    """The scheme of a placement delivery array.

    The array has a row per descriptor and a column per user. A star, or -1, means that the user
    stores the descriptor. Cells with the same whole number form a group, and groups are in the
    order of their numbers. A set such as `{0,1}` may stand in place of a number. Groups may differ
    in size, and columns in their number of stars.

    Args:
        rows: A list of rows; or the array as plain text, CSV, JSON or a LaTeX table; or the name
            of a file that holds it.
        spatial_streams: For several antennas: so many members of a group may lack each term.

    Returns:
        The scheme, with a user for each column.

    Raises:
        ValueError: If the array cannot be read or would not decode. The message names the cells.

    Examples:
        >>> from_pda([["*", 1], [1, "*"]]).groups[0]
        ((0, 1), (1, 0))
        >>> from_pda(["***123", "*12**4", "1*3*4*", "23*4**"])
        Scheme(pda: users=6, descriptors=4, groups=4)
    """
    streams = checks.antennas("spatial_streams", spatial_streams)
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
    stars = {cell for row in table for cell in row.cells if is_star(cell)}
    if STAR in stars and len(stars) > 1:
        raise ValueError(f'{source} has both "*" and -1: write every star in one way')
    used = sorted({number for row in numbers for number in row if number is not None})
    label = {None: -1} | {number: g for g, number in enumerate(used)}
    tables = tables_from_labels(np.array([[label[n] for n in row] for row in numbers]))
    if conflict := first_conflict(tables, streams):
        _, (k, p), (other_k, other_p) = conflict
        cells = f"(row {p}, column {k}) and (row {other_p}, column {other_k})"
        rule = f"the cell at (row {other_p}, column {k}) must be a star"
        if p == other_p or k == other_k:
            rule = f"they must not share a {'row' if p == other_p else 'column'}"
        if streams > 1 and k != other_k:
            rule = f"more than spatial_streams={streams} of its users lack row {other_p}"
        hint = "" if stars else '. The array has no star: write each as "*" or -1'
        raise ValueError(
            f"{source}: the cells {cells} both hold {table[p].cells[k]}, so {rule} (rows and "
            f"columns count from 0; see {table[p].place} and {table[other_p].place}){hint}"
        )
    return scheme_from_tables("pda", tables, streams)


def _table(rows: Any) -> tuple[str, list[ArrayRow]]:
    """A name for the array in messages, and its rows."""
    from ccsim.schemes._arrays.text import cell_text, parse_rows

    if isinstance(rows, str) and _ARRAY_TEXT.search(rows) and not os.path.exists(rows):
        return "rows", parse_rows(rows, "rows")
    if isinstance(rows, str | os.PathLike):
        path = as_path("rows", rows)
        return str(path), parse_rows(read_text(path, _MOST_BYTES), str(path))
    listed = checks.items("rows", rows, limits.GROUPS, "rows")
    if all(isinstance(row, str) for row in listed):
        return "rows", parse_rows("\n".join(listed), "rows")
    table = []
    for p, row in enumerate(listed):
        cells = checks.items(f"rows[{p}]", row, limits.USERS, "cells")
        if p == 0:
            require_listable(len(cells), len(listed), 0, 1)
            size = _CELL_BYTES * len(cells) * len(listed)
            limits.require_memory(size, "rows: reading the array", "use a smaller one")
        table.append(ArrayRow(f"rows[{p}]", [cell_text(cell) for cell in cells]))
    return "rows", table


def _number(source: str, row: ArrayRow, column: int) -> tuple[int, ...] | None:
    """The cell's group, or None for a star."""
    cell = row.cells[column]
    if is_star(cell):
        return None
    if (label := label_of(cell)) is not None:
        return -1, *label  # No number is negative, so {3} is not taken for 3.
    number = whole_number(cell)
    if number is None or number < 0:
        shown = cell if re.fullmatch(r"[-\d.]{1,20}", cell) else checks.shown(cell)
        raise ValueError(
            f'{source}, {row.place}, column {column}: a cell must be a star ("*" or -1) or a '
            f"whole number from 0 or a set of them, not {shown}"
        )
    return (number,)
