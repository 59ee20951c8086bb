"""The header 0,1,2 that pandas writes over columns without names."""

from itertools import pairwise

from ccsim.channels._traces.cells import is_missing, number


def is_numbered(row: list[str]) -> bool:
    """Whether a row counts from 0, perhaps after the empty cell over pandas' index."""
    cells = [cell.strip() for cell in row]
    if len(cells) > 1 and not cells[0]:
        cells = cells[1:]
    return cells == [str(k) for k in range(len(cells))]


def is_header(rows: list[list[str]], notes: list[str]) -> bool:
    """Whether the first of `rows` is such a header. Where it may be, a note says what was done."""
    if len(rows) < 2 or not is_numbered(rows[0]):
        return False
    first = rows[0]
    below = rows[1:]
    cells = [cell.strip() for row in below for cell in row if not is_missing(cell)]
    all_decimals = all("." in cell or "," in cell or "e" in cell for cell in cells)
    if len(first) == 1:
        if not all_decimals:
            return False
        # A program that writes 11.0 would have written a reading of zero as 0.0.
        taken = any(cell.endswith(".0") for cell in cells)
    elif not first[0].strip():
        taken = True
    else:
        column = [number(row[0]) for row in rows]
        steps = [round(later - earlier, 6) for earlier, later in pairwise(column)]
        if all_decimals:
            is_clock = len(steps) > 1 and len(set(steps)) == 1 and steps[0] > 0
            taken = not is_clock
        else:
            is_clock = all(step >= 0 for step in steps) and (len(steps) > 2 or steps[0] <= 1)
            taken = not is_clock and len(first) > 2
    if taken:
        notes.append("took the first row, which counts from 0, as a header (see --no-header)")
    else:
        notes.append("took the first row as data, though it counts from 0 (see --header)")
    return taken
