"""Telling a table's header from the titles above it and the data below it."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import takewhile

from ccsim.channels._traces.cells import is_amount, is_missing, is_number, is_numeric
from ccsim.channels._traces.fields import SPACES, filled, split, trimmed
from ccsim.channels._traces.stamps import is_stamp

_RATE = r"([kmg]i? ?)?(bits?|bytes?|b)(ps|/s|/sec)"
_UNIT = re.compile(rf"[(\[]?(|-|[mun]?s|sec|min|db|dbm|lin(ear)?|{_RATE})[)\]]?", re.IGNORECASE)


def _values_of(rows: list[list[str]]) -> Callable[[str], bool]:
    """Which cells are data. A header may have `20dB` too, so units count only in several rows."""
    with_units = sum(any(is_amount(cell) and not is_number(cell) for cell in row) for row in rows)
    return is_amount if with_units > 1 or len(rows) == 1 else is_number


def undamaged(rows: list[list[str]]) -> list[list[str]]:
    """The rows of numbers that have the right number of fields."""
    is_value = _values_of(rows)
    above = list(takewhile(lambda row: not any(map(is_value, row)), rows))
    names = len(above[-1]) if above else 0
    data = [row for row in rows if any(map(is_value, row))]
    counts = Counter(map(len, data))
    common = [length for length in counts if 3 * counts[length] >= max(counts.values())]
    # Unless a header says otherwise, short rows are the damaged ones, even where they are many.
    length = names if names in common else max(common, default=0)
    usual = [row for row in data if len(row) == length]
    is_padded = all(len(filled(row)) == names < len(trimmed(row)) for row in usual)
    return [filled(row) for row in usual] if is_padded else usual


def find_header(
    lines: list[str], separator: str, typical: list[list[str]]
) -> tuple[int, list[str]]:
    """The first line of data, and the last row above it that names the columns."""
    fields = len(typical[0])
    is_value = _values_of([split(line, separator) for line in lines])
    numeric = [k for k in range(fields) if is_numeric([row[k] for row in typical], is_value)]
    least = max(numeric, default=0) + 1
    start = 0
    header = list[str]()
    for index, line in enumerate(lines):
        row = [cell.strip() for cell in split(line.lstrip("#%"), separator)]
        cells = [row[k] for k in numeric if k < len(row) and not is_missing(row[k])]
        names, comment = trimmed(row), line.startswith(("#", "%"))
        if not cells:
            continue
        if not comment and len(row) >= least and _is_data(row, cells, header, is_value):
            break
        if header and len(row) >= len(header) and all(map(_UNIT.fullmatch, row)):
            header = [f"{name} {unit}".strip() for name, unit in zip(header, row, strict=False)]
        elif all(map(is_value, cells)):
            continue
        elif len(names) >= least and all(names[k] for k in numeric if k):
            is_title = len(names) > fields and (separator == SPACES or comment)
            if not is_title:
                header = names
        elif header and not comment and any(map(is_number, row)):
            continue  # Unless another header follows, this is a damaged row, and is reported.
        start = index + 1
    return start, header


def with_unit(header: list[str], rows: list[list[str]], separator: str) -> list[str]:
    """The header, with a name for a unit that ends each row, as in `0 12 Mbps`."""
    fields = len(rows[0])
    ends_in_units = all(re.fullmatch(_RATE, row[-1], re.IGNORECASE) for row in rows)
    if separator == SPACES and len(header) == fields - 1 and ends_in_units:
        return [*header, "unit"]
    return header


def _is_data(
    row: list[str], readings: list[str], header: list[str], is_value: Callable[[str], bool]
) -> bool:
    """Whether a row is data, even with a word among its readings, and not a title or a header."""
    numbers = sum(map(is_value, readings))
    if numbers == len(readings) or (numbers and (is_number(row[0]) or is_stamp(row[0]))):
        return True
    below_names = bool(header) and not any(map(is_number, header))
    return below_names and (2 * numbers > len(readings) or is_stamp(row[0]))
