"""Finding the table in a text file: its header, its columns and its rows."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from ccsim._checks import shown
from ccsim.channels._traces import numbered
from ccsim.channels._traces.cells import (
    MINUS_SIGNS,
    decimal_mark,
    is_missing,
    number,
    without_unit,
    words,
)
from ccsim.channels._traces.fields import (
    SPACES,
    filled,
    find_separator,
    split,
    split_at_each_space,
    trimmed,
)
from ccsim.channels._traces.header import find_header, undamaged, with_unit
from ccsim.channels._traces.request import Condition, Name, Request, option

_SAMPLE_LINES = 400
_KINDS_OF_CELL = 50  # in a column. Free text has a new one in every row.
_NO_DIGITS = str.maketrans("123456789", "000000000")
_LONGEST_LINE = 100_000
_COLUMNS_LISTED = 40
_REMARK = re.compile(r"(note|comment|remark|event|info|flag|tag|message|error|status|extra)s?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class Table:
    """`header` has a name for each column, or is empty.

    Attributes:
        sample: The first whole rows, and then each later one that has a new kind of cell. So what
            is judged on the sample holds for the whole file.
    """

    def __init__(self, path: Path, text: str, request: Request, notes: list[str]) -> None:
        self.path = path
        self._text = text
        self.has_last_line_end = text.endswith("\n")
        if not text.isascii():
            self._text = unicodedata.normalize("NFKC", text).translate(MINUS_SIGNS)
        lines = list(islice(self._lines(), _SAMPLE_LINES))
        data = [line for line in lines if not line.startswith("#")]
        self.separator = find_separator(data)
        rows = undamaged([split(line, self.separator) for line in data])
        if not rows:
            raise ValueError(f"{path} has no rows of numbers in its first {len(lines)} lines")
        self._fields = len(rows[0])
        self._start, self.header = find_header(lines, self.separator, rows[len(rows) // 2 :])
        if self.header:
            self.header = with_unit(self.header, rows, self.separator)
        self.width = len(self.header) or max(len(trimmed(row)) for row in rows)
        whole = [line for line in data if len(line.split()) == self.width]
        self._single_spaces = not any("  " in line.strip() or "\t" in line for line in whole)
        self.has_names = bool(self.header)
        self._settle_header(lines, request.header, notes)

        self._selection = _Selection([(self.find("where", c.column), c) for c in request.where])
        self.closed_up = 0
        self._above = {_bare(line) for line in lines[: self._start]} if self.has_names else set()
        self.sample = self._sampled()
        if not self.sample and request.where:
            raise ValueError(f"{path}: no row of {self.width} fields meets {option('where')}")
        if not self.sample:
            raise ValueError(
                f"{path}: no row has the {self.width} fields of the header (see --where)"
            )

    def rows(self) -> Iterator[tuple[list[str], bool]]:
        """Each selected row's cells, and whether they can be told their columns."""
        self.closed_up = 0
        return filter(None, map(self._row, islice(self._lines(), self._start, None)))

    def _row(self, line: str) -> tuple[list[str], bool] | None:
        """None for a comment, a header that comes again, and a row that is not selected."""
        if line.startswith("#"):
            return None
        row = split(line, self.separator)
        if self._above and not row[0][-1:].isdigit() and _bare(line) in self._above:
            return None
        if self.separator == SPACES and len(row) < self.width and self._single_spaces:
            # An empty cell shows as two spaces in a row.
            row = split_at_each_space(line, self.width) or row
        if len(row) == self._fields == self.width - 1 and _REMARK.fullmatch(self.words(len(row))):
            row.append("")
        fits = self._fits(row)
        if self._selection.columns:
            if not self._selection.keeps(row):
                return None
            # Logs that mix kinds of rows often pad one kind with an empty field.
            if not fits and len(filled(row)) == self.width:
                row = filled(row)
                fits = True
                self.closed_up += 1
        return row, fits

    def _sampled(self) -> list[list[str]]:
        """Cells are of one kind if they differ only in their digits."""
        sample: list[list[str]] = []
        kinds: list[set[str]] = [set() for _ in range(self.width)]
        known_lines: set[str] = set()
        lines = zip(self._lines(), self._lines(with_zeros=True), strict=True)
        for line, kind_of_line in islice(lines, self._start, None):
            is_early = len(sample) < _SAMPLE_LINES
            if not is_early and kind_of_line in known_lines:
                continue
            row, fits = self._row(line) or ([], False)
            if not fits:
                continue
            if len(known_lines) < 100_000:
                known_lines.add(kind_of_line)
            shapes = "\n".join(row).translate(_NO_DIGITS).split("\n")
            is_new = False
            for known, kind in zip(kinds, shapes, strict=False):
                if kind not in known and len(known) < _KINDS_OF_CELL:
                    known.add(kind)
                    is_new = True
            if is_early or is_new:
                sample.append(row)
        return sample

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
        own = [without_unit(cell)[0] for k in columns for cell in self.cells(k)]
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
        forms = (str, str.casefold, _name_alone) if isinstance(name, str) else ()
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
        used = len(trimmed(row))
        ends_in_empty_cells = len(row) >= max(self.width, self._fields) and used < self.width
        return used == self.width or ends_in_empty_cells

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

    def _lines(self, *, with_zeros: bool = False) -> Iterator[str]:
        """A stretch of the text at a time. `with_zeros` turns every digit into 0."""
        start = 0
        text = self._text
        while start < len(text):
            end = text.find("\n", start + _LONGEST_LINE) + 1 or len(text)
            stretch = text[start:end].translate(_NO_DIGITS) if with_zeros else text[start:end]
            lines = stretch.split("\n")
            start = end
            if max(map(len, lines)) > _LONGEST_LINE:
                raise ValueError(f"{self.path} has a line of over {_LONGEST_LINE:,} characters")
            yield from (
                line
                for line in lines
                if line.strip(' \t,;"') and not line.startswith(("sep=", "SEP="))
            )


class _Selection:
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


def _bare(line: str) -> str:
    return "".join(line.lstrip("\ufeff#%").split())


def _name_alone(name: str) -> str:
    return re.split(r"\s*[(\[]", name)[0].casefold()
