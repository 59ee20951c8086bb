"""Finding the table in a text file: its header, its columns and its rows."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, takewhile
from pathlib import Path

from ccsim._checks import shown
from ccsim.channels._traces import numbered
from ccsim.channels._traces.cells import (
    MINUS_SIGNS,
    decimal_mark,
    is_missing,
    is_number,
    is_numeric,
    stamp,
    words,
)
from ccsim.channels._traces.fields import (
    SPACES,
    find_separator,
    split,
    split_at_each_space,
    trimmed,
)
from ccsim.channels._traces.quantities import rate_unit
from ccsim.channels._traces.request import Name, Request, option
from ccsim.channels._traces.selection import Selection

_SAMPLE_LINES = 400
_LONGEST_LINE = 100_000
_COLUMNS_LISTED = 40
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_UNIT = re.compile(r"[(\[]?(|-|[mun]?s|sec|min|db|dbm|lin(ear)?)[)\]]?", re.IGNORECASE)


class Table:
    """`header` has a name for each column, or is empty. `sample` has the first whole rows."""

    def __init__(self, path: Path, text: str, request: Request, notes: list[str]) -> None:
        self.path, self._text = path, text
        if not text.isascii():
            self._text = unicodedata.normalize("NFKC", text).translate(MINUS_SIGNS)
        lines = list(islice(self._lines(), _SAMPLE_LINES))
        data = [line for line in lines if not line.startswith("#")]
        self.separator = find_separator(data)
        rows = [split(line, self.separator) for line in data]
        if not any(map(_has_number, rows)):
            raise ValueError(f"{path} has no rows of numbers in its first {len(lines)} lines")
        self._fields = _usual_length(rows)
        rows = [row for row in rows if _has_number(row) and len(row) == self._fields]
        self._start, self.header = self._find_header(lines, rows[len(rows) // 2 :])
        self.width = len(self.header) or max(len(trimmed(row)) for row in rows)
        whole = [line for line in data if len(line.split()) == self.width]
        self._single_spaces = not any("  " in line.strip() or "\t" in line for line in whole)
        self.has_names = bool(self.header)
        self._settle_header(lines, request.header, notes)

        self._selection = Selection([(self.find("where", c.column), c) for c in request.where])
        self.closed_up = 0
        self.sample = list(islice((row for row, fits in self.rows() if fits), _SAMPLE_LINES))
        if not self.sample and request.where:
            raise ValueError(f"{path}: no row of {self.width} fields meets {option('where')}")
        if not self.sample:
            raise ValueError(f"{path}: no row has the {self.width} fields of the header")

    def rows(self) -> Iterator[tuple[list[str], bool]]:
        """Each selected row's cells, and whether they can be told their columns."""
        self.closed_up = 0
        selection = self._selection
        for line in islice(self._lines(), self._start, None):
            if line.startswith("#"):
                continue
            row = split(line, self.separator)
            if self.separator == SPACES and len(row) < self.width and self._single_spaces:
                # An empty cell shows as two spaces in a row.
                row = split_at_each_space(line, self.width) or row
            fits = self._fits(row)
            if selection.columns:
                if not selection.keeps(row):
                    continue
                # Logs that mix kinds of rows often pad one kind with an empty field.
                filled = [cell for cell in row if cell.strip()]
                if not fits and len(filled) == self.width:
                    row, fits = filled, True
                    self.closed_up += 1
            yield row, fits

    def name(self, column: int) -> str:
        return self.header[column] if self.header else ""

    def label(self, column: int) -> str:
        return self.name(column) or str(column + 1)

    def words(self, column: int) -> str:
        return words(self.name(column))

    def cells(self, column: int) -> list[str]:
        """A column's cells in the sample, without the missing ones."""
        return [row[column].strip() for row in self.sample if not is_missing(row[column])]

    def decimal_mark(self, columns: Sequence[int], notes: list[str]) -> str:
        """The decimal mark that these columns show, or else the one that the others do."""
        own = [cell for k in columns for cell in self.cells(k)]
        if mark := decimal_mark(own):
            return mark
        doubtful = [cell for cell in own if _THOUSANDS_OR_DECIMALS.fullmatch(cell)]
        if not doubtful:
            return ""
        mark = decimal_mark([cell for row in self.sample for cell in row])
        # A program that writes 1.000 for one does not write a bare 2 for two.
        has_bare_numbers = any(cell.lstrip("+-").isdecimal() for cell in own)
        if mark and has_bare_numbers:
            return mark
        if has_bare_numbers and ("," in doubtful[0] or self.separator == ";"):
            notes.append(f"read {shown(doubtful[0])} as a decimal; remove any thousands separators")
        return ""

    def listed(self, columns: Sequence[int]) -> str:
        text = ", ".join(shown(self.label(k)) for k in columns[:_COLUMNS_LISTED])
        return f"{text}, ..." if len(columns) > _COLUMNS_LISTED else text

    def ambiguous(self, what: str, columns: Sequence[int], argument: str) -> ValueError:
        return ValueError(
            f"{self.path}: cannot tell which column holds {what}; pick one of "
            f"{self.listed(columns)} with {option(argument)}"
        )

    def find(self, argument: str, name: Name) -> int:
        """A column by its name in any letter case, by that name without its unit, or by number."""
        text = str(name).strip()
        forms = (str, str.casefold, _without_unit) if isinstance(name, str) else ()
        for form in forms:
            found = [k for k, known in enumerate(self.header) if form(known) == form(text)]
            if len(found) > 1:
                numbers = " or ".join(str(k + 1) for k in found)
                raise ValueError(f"{self.path}: {argument} {text!r} is not unique: use {numbers}")
            if found:
                return found[0]
        if re.fullmatch(r"\d{1,6}", text) and 1 <= int(text) <= self.width:
            return int(text) - 1
        names = f"one of {self.listed(range(self.width))}, or " if self.header else ""
        rule = f"{names}a number from 1 to {self.width}"
        raise ValueError(f"{self.path}: {argument} must be {rule}, not {shown(name)}")

    def _fits(self, row: list[str]) -> bool:
        if len(row) == self.width == self._fields:
            return True
        filled = len(trimmed(row))
        ends_in_empty_cells = len(row) >= max(self.width, self._fields) and filled < self.width
        return filled == self.width or ends_in_empty_cells

    def _settle_header(self, lines: list[str], wanted: bool | None, notes: list[str]) -> None:
        """Take a first row of numbers as the header, if it is asked for or pandas wrote it."""
        if self.header and wanted is False:
            names = self.listed(range(self.width))
            raise ValueError(f"{self.path} has the header {names}: leave out --no-header")
        if self.header or wanted is False:
            return
        rows = [split(line, self.separator)[: self.width] for line in lines[self._start :]]
        if not rows or len(rows[0]) < self.width:
            return
        if wanted or numbered.is_header([row for row in rows if row], notes):
            self.header = [cell.strip() for cell in rows[0]]
            if numbered.is_numbered(rows[0]):
                # Columns count from 1 everywhere, so that a number never means two of them.
                self.header = [str(k + 1) if name else "" for k, name in enumerate(self.header)]
            self._start += 1

    def _lines(self) -> Iterator[str]:
        for found in re.finditer(r"[^\n]+", self._text):
            if len(line := found[0]) > _LONGEST_LINE:
                raise ValueError(f"{self.path} has a line of over {_LONGEST_LINE:,} characters")
            if line.strip(' \t,;"') and not line.startswith(("sep=", "SEP=")):
                yield line

    def _find_header(self, lines: list[str], typical: list[list[str]]) -> tuple[int, list[str]]:
        """The first line of data, and the last row above it that names the columns."""
        numeric = [k for k in range(self._fields) if is_numeric([row[k] for row in typical])]
        least = max(numeric, default=0) + 1
        start, header = 0, list[str]()
        for index, line in enumerate(lines):
            row = [cell.strip() for cell in split(line.lstrip("#%"), self.separator)]
            cells = [row[k] for k in numeric if k < len(row) and not is_missing(row[k])]
            names, comment = trimmed(row), line.startswith(("#", "%"))
            if not cells:
                continue
            if not comment and len(row) >= least and _is_data(row, cells, header):
                break
            if header and len(row) >= len(header) and all(map(_is_unit, row)):
                header = [f"{name} {unit}".strip() for name, unit in zip(header, row, strict=False)]
            elif all(map(is_number, cells)):
                continue
            elif len(names) >= least and all(names[k] for k in numeric if k):
                is_title = len(names) > self._fields and (self.separator == SPACES or comment)
                if not is_title:
                    header = names
            start = index + 1
        return start, header


def _is_data(row: list[str], readings: list[str], header: list[str]) -> bool:
    """Whether a row is data, even with a word among its readings, and not a title or a header."""
    numbers = sum(map(is_number, readings))
    if numbers == len(readings) or (numbers and (is_number(row[0]) or stamp(row[0]) >= 0)):
        return True
    below_names = bool(header) and not any(map(is_number, header))
    return below_names and (2 * numbers > len(readings) or stamp(row[0]) >= 0)


def _has_number(row: list[str]) -> bool:
    return any(map(is_number, row))


def _usual_length(rows: list[list[str]]) -> int:
    """The number of fields in an undamaged row."""
    above = list(takewhile(lambda row: not _has_number(row), rows))
    counts = Counter(len(row) for row in rows if _has_number(row))
    common = [length for length in counts if 3 * counts[length] >= max(counts.values())]
    if above and len(above[-1]) in common:
        return len(above[-1])
    # Unless a header says otherwise, short rows are the damaged ones, even where they are many.
    return max(common)


def _is_unit(cell: str) -> bool:
    is_one_word = len(cell.split()) == 1 and "_" not in cell
    return bool(_UNIT.fullmatch(cell) or (is_one_word and rate_unit(cell)))


def _without_unit(name: str) -> str:
    return re.split(r"\s*[(\[]", name)[0].casefold()
