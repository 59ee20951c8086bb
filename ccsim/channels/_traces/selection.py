"""Keeping only some rows of a table."""

from ccsim.channels._traces.cells import number
from ccsim.channels._traces.request import Condition


class Selection:
    """A row must meet the conditions on every column. Of one column's `=`, any one will do."""

    def __init__(self, conditions: list[tuple[int, Condition]]) -> None:
        self.columns = sorted({column for column, _ in conditions})
        self._wanted: dict[int, list[str]] = {column: [] for column in self.columns}
        self._unwanted: dict[int, list[str]] = {column: [] for column in self.columns}
        for column, condition in conditions:
            values = self._wanted if condition.equal else self._unwanted
            values[column].append(condition.value)

    def keeps(self, row: list[str]) -> bool:
        for column in self.columns:
            cell = row[column] if column < len(row) else ""
            if self._wanted[column] and not _is_among(cell, self._wanted[column]):
                return False
            if _is_among(cell, self._unwanted[column]):
                return False
        return True


def _is_among(cell: str, values: list[str]) -> bool:
    text = cell.strip().casefold()
    return any(text == value.casefold() or _is_same_number(text, value) for value in values)


def _is_same_number(cell: str, value: str) -> bool:
    # Long identifiers differ in digits that a float does not keep.
    return number(cell) == number(value) and abs(number(value)) < 2**53
