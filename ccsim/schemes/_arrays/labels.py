"""Telling an array from the title, the header and the row labels around it."""

import re
import warnings

from ccsim._checks import shown
from ccsim.schemes._arrays.cells import (
    STAR,
    ArrayRow,
    is_cell,
    is_packed,
    is_star,
    label_of,
    whole_number,
)

_CORNER = re.compile(
    r"(row|descriptor|sub-?file|sub-?packet|packet|subset|index|label|unnamed: 0)s?|.*[\\/].*",
    re.IGNORECASE,
)
_USER = re.compile(r"(user|ue|u|client|receiver)[ _]?\d+", re.IGNORECASE)
_NAMED_STAR = re.compile(r"[^*]*=[\s(\[]*\*")
_LONE_STAR = re.compile(r"(?:^|[=(\[\s])\s*\*\s*(?:$|[)\],.;])")
_SETTLE = "add a header row that names each user, with an empty cell above any row labels"


def without_labels(rows: list[ArrayRow], source: str, *, ruled_off: bool) -> list[ArrayRow]:
    """The array alone. `ruled_off` says that a line is drawn after the first column."""
    rows = [_without_name(row) for row in rows if any(row.cells)]
    start = next((i for i, row in enumerate(rows) if _is_data(row.cells)), len(rows))
    if start == len(rows):
        return []
    if _is_numbered_header(rows[start], rows[start + 1 :]):
        _check_corner(rows[start], rows[start + 1], source)
        start += 1
    body = rows[start:]
    filled = {k for row in body for k, cell in enumerate(row.cells) if cell}
    columns = slice(min(filled), max(filled) + 1)
    header = rows[start - 1].cells[columns] if start else []
    body = [ArrayRow(row.place, row.cells[columns]) for row in body]
    for row in rows[:start]:
        if len(row.cells) >= len(body[0].cells) > 1:
            _require_no_star(row, row.cells, source)
    if header and not _names_users(header):
        _check_header(header, body, f"{source}, {rows[start - 1].place}")
    if len(filled) > 1 and _has_row_labels(header, body, source, ruled_off):
        for row in body:
            _require_no_star(row, row.cells[:1], source)
        if all(_USER.fullmatch(row.cells[0]) for row in body):
            note = f"{source}: its rows are named like users, but each column is read as a user"
            warnings.warn(f"{note}; if the rows are the users, transpose the array", stacklevel=2)
        body = [ArrayRow(row.place, row.cells[1:]) for row in body]
    if all(len(row.cells) == 1 for row in body) and any(is_packed(row.cells[0]) for row in body):
        body = [ArrayRow(row.place, list(row.cells[0])) for row in body]
    if not _names_users(header):
        _check_first_row(body, source)
    return body


def _without_name(row: ArrayRow) -> ArrayRow:
    """An array's name may share a cell with its first star, as in `P = (*`."""
    first, *others = row.cells
    named = _NAMED_STAR.fullmatch(first)
    return ArrayRow(row.place, [STAR, *others]) if named and others else row


def _require_no_star(row: ArrayRow, dropped: list[str], source: str) -> None:
    """What is left out as a title or a label must not be a part of the array."""
    for cell in filter(_LONE_STAR.search, dropped):
        raise ValueError(
            f"{source}, {row.place}: {shown(cell)} has a star, but is no cell of an array. Leave "
            "only the star in it, or take the star out of the label"
        )


def _is_data(cells: list[str]) -> bool:
    """Whether a line is a row of the array, mistyped or not, and not a title or a header."""
    filled = [cell for cell in cells if cell]
    valid = sum(is_cell(cell) or label_of(cell) is not None for cell in filled)
    return any(map(is_star, filled)) or valid == len(filled) or valid >= max(len(filled) - 1, 2)


def _counts_up(cells: list[str]) -> bool:
    numbers = [whole_number(cell) for cell in cells]
    return len(cells) > 1 and numbers in (list(range(len(cells))), list(range(1, len(cells) + 1)))


def _is_numbered_header(row: ArrayRow, below: list[ArrayRow]) -> bool:
    """Whether a row of numbers is the users' numbers, as its corner shows."""
    if not below or any(map(is_star, row.cells)):
        return False
    margin = next(k for k, cell in enumerate(below[0].cells) if cell)
    cells = row.cells[margin:]
    labels = [other.cells[margin] if len(other.cells) > margin else "" for other in below]
    if not cells or any(map(is_star, labels)):
        return False
    if len(row.cells) == len(below[0].cells) - 1:  # No corner at all, as pandas prints it.
        return _counts_up(cells)
    corner = cells[0]
    numbers = [cell for cell in cells[1:] if cell]
    if len(numbers) < 2 and any(map(is_cell, labels)):
        return False
    if not corner:
        return True
    if is_cell(corner) or not _counts_up(numbers):
        return False
    return _CORNER.fullmatch(corner) is not None or all(map(is_cell, labels))


def _check_corner(header: ArrayRow, below: ArrayRow, source: str) -> None:
    """A star that is written in an unknown way makes the first row and column look like labels."""
    corner = header.cells[0]
    is_index = len(corner) == 1 and corner.isalpha() and corner not in "xXoO"
    if (
        corner
        and len(header.cells) == len(below.cells)
        and not (is_index or _CORNER.fullmatch(corner))
    ):
        warnings.warn(
            f"{source}, {header.place}: the row and the column of {shown(corner)} are read as "
            "labels; if that cell is a star, write *, and if not, leave it empty",
            stacklevel=2,
        )


def _names_users(names: list[str]) -> bool:
    """Whether these are a series, such as U1, U2, U3 or A, B, C."""
    if len(names) < 2 or not all(names) or len(set(names)) < len(names):
        return False
    stems = {re.sub(r"\d+", "", name) for name in names}
    return len(stems) == 1 or all(len(name) == 1 for name in names)


def _has_row_labels(header: list[str], body: list[ArrayRow], source: str, ruled_off: bool) -> bool:
    column = [row.cells[0] if row.cells else "" for row in body]
    if any(map(is_star, column)):
        return False
    has_sets = any(label_of(cell) for row in body for cell in row.cells[1:])
    if not any(is_cell(cell) or (has_sets and label_of(cell)) for cell in column[1:] or column):
        return True
    if has_sets and all(map(label_of, column)) and not _are_used(column, body):
        return True
    # A column of numbers alone is either labels, or a user who stores nothing.
    width = len(body[0].cells)
    if len(header) == width and all(header[1:]):
        if not header[0] or _CORNER.fullmatch(header[0]) or _counts_up(header[1:]):
            return True
        if _names_users(header):
            return False
        if _names_users(header[1:]):
            _warn_of_column(source, "row labels")
            return True
    if len(header) == width - 1 and _names_users(header):
        return True
    if ruled_off:
        _warn_of_column(source, "row labels")
        return True
    if len(body) > 1 and all(column) and any(is_star(cell) for row in body for cell in row.cells):
        _warn_of_column(source, "a user who stores nothing")
    return False


def _are_used(sets: list[str], body: list[ArrayRow]) -> bool:
    """Whether these are like the array's own labels. Sets that name its rows are smaller."""
    sizes = {len(label_of(cell) or ()) for row in body for cell in row.cells[1:]} - {0}
    return all(len(label_of(cell) or ()) in sizes for cell in sets)


def _warn_of_column(source: str, reading: str) -> None:
    note = f"{source}: the first column has no star, and is read as {reading}"
    warnings.warn(f"{note}; to settle it, {_SETTLE}", stacklevel=2)


def _check_header(header: list[str], body: list[ArrayRow], where: str) -> None:
    """Warn of a skipped line that may be a mistyped row, or that leaves a column unnamed."""
    if len(header) != len(body[0].cells):
        return
    if len(header) == 2 and any(map(is_cell, header)):
        note = f"{where} is skipped as a title; if it is a row, correct its cells"
        warnings.warn(note, stacklevel=2)
    elif header[0] and header.count("") == 1 and _names_users([name for name in header if name]):
        note = f"{where}: column {header.index('')} has no name, and is read as a user"
        warnings.warn(f"{note}; row labels must come first", stacklevel=2)


def _check_first_row(rows: list[ArrayRow], source: str) -> None:
    """A first row 1 2 3 ... above rows with stars may be a header or data."""
    first = rows[0].cells
    if len(rows) < 2 or not _counts_up(first):
        return
    later = {cell for row in rows[1:] for cell in row.cells}
    where = f"{source}, {rows[0].place}"
    if not any(map(is_star, later)):
        return
    if not set(map(whole_number, later)).isdisjoint(map(whole_number, first)):
        raise ValueError(
            f"{where}: this row only numbers the columns; remove it, or give the users names"
        )
    note = f"{where} may only number the columns, but is read as a descriptor"
    warnings.warn(f"{note}; to settle it, give the users names in a header row", stacklevel=2)
