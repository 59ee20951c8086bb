"""The cells of a placement delivery array."""

import re
from decimal import Decimal
from typing import NamedTuple

STAR = "*"
_NUMBER = re.compile(r"-?\d{1,18}(\.\d{0,30})?([eE][-+]?\d{1,2})?")
_NUMBERS = r"\s*\d{1,18}(?:(?:\s*[,;]\s*|\s+)\d{1,18})*\s*"
SET = rf"\{{{_NUMBERS}\}}"
_LABEL = re.compile(rf"{SET}|\({_NUMBERS}\)")


class ArrayRow(NamedTuple):
    place: str
    cells: list[str]


def whole_number(cell: str) -> int | None:
    """The value of a cell such as 3, 3.0 or 3.0e+00. None if it holds no whole number."""
    if not _NUMBER.fullmatch(cell):
        return None
    value = Decimal(cell)
    return int(value) if value == int(value) else None


def label_of(cell: str) -> tuple[int, ...] | None:
    """The numbers in a label such as {0,1} or (2,0). A set's are sorted, as its order is free."""
    if not (found := _LABEL.fullmatch(cell)):
        return None
    numbers = tuple(map(int, re.findall(r"\d+", found[0])))
    return numbers if cell.startswith("(") else tuple(sorted(numbers))


def is_star(cell: str) -> bool:
    return cell == STAR or (cell.startswith("-") and whole_number(cell) == -1)


def is_packed(cell: str) -> bool:
    """Whether this is a whole row without spaces, such as `*12*`."""
    return len(cell) > 1 and STAR in cell


def is_cell(cell: str) -> bool:
    return re.fullmatch(r"[*\d]+", cell) is not None or whole_number(cell) is not None
