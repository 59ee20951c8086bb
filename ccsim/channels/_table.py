"""Finding the table in a text file: its separator, its header and its rows."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import islice, takewhile
from pathlib import Path

from ccsim._files import read_text
from ccsim.channels._cells import MINUS_SIGNS, is_missing, is_number, stamp

_SAMPLE_LINES = 400
_LONGEST_LINE = 100_000
_SPACES, _NONE = " ", "\0"
_UNIT = re.compile(r"[(\[]?(|-|[mun]?s|sec|db|dbm|[kmg]?b(ps|it/s))[)\]]?", re.IGNORECASE)


class Table:
    """`header` has a name for each column, or is empty. `sample` has the first whole rows."""

    def __init__(self, path: Path) -> None:
        self.path, self._text = path, read_text(path)
        if not self._text.isascii():
            self._text = unicodedata.normalize("NFKC", self._text).translate(MINUS_SIGNS)
        lines = list(islice(self._lines(), _SAMPLE_LINES))
        data = [line for line in lines if not line.startswith("#")]
        self.separator = _separator(data)
        rows = [_split(line, self.separator) for line in data]
        above = [len(row) for row in takewhile(lambda row: not any(map(is_number, row)), rows)]
        rows = [row for row in rows if any(map(is_number, row))]
        if not rows:
            raise ValueError(f"{path} has no rows of numbers in its first {len(lines)} lines")
        counts = Counter(map(len, rows))
        # Unless a header says otherwise, short rows are the damaged ones, even where they are many.
        common = [n for n in counts if 3 * counts[n] >= max(counts.values())]
        self._fields = above[-1] if above and above[-1] in common else max(common)
        rows = [row for row in rows if len(row) == self._fields]
        self._start, self.header = self._find_header(lines, rows[len(rows) // 2 :])
        self.width = len(self.header) or max(len(_trimmed(row)) for row in rows)
        whole = [line for line in data if len(line.split()) == self.width]
        self._single_spaces = not any("  " in line.strip() or "\t" in line for line in whole)
        self.sample = [row for row in islice(self.rows(), _SAMPLE_LINES) if row]
        if not self.sample:
            raise ValueError(f"{path}: no row has the {self.width} fields of the header")

    def rows(self) -> Iterator[list[str] | None]:
        """Each row's cells. None stands for a row whose cells cannot be told their columns."""
        for line in islice(self._lines(), self._start, None):
            if line.startswith("#"):
                continue
            row = _split(line, self.separator)
            if self.separator == _SPACES and len(row) < self.width and self._single_spaces:
                # An empty cell shows as two spaces in a row.
                row = _split_at_each_space(line, self.width)
            if len(row) == self.width == self._fields:
                yield row
            else:
                filled = len(_trimmed(row))
                complete = len(row) >= max(self.width, self._fields) and filled < self.width
                yield row if filled == self.width or complete else None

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
            row = [cell.strip() for cell in _split(line.lstrip("#%"), self.separator)]
            cells = [row[k] for k in numeric if k < len(row) and not is_missing(row[k])]
            names, comment = _trimmed(row), line.startswith(("#", "%"))
            if not cells:
                continue
            if not comment and len(row) >= least and _is_data(row, cells, header):
                break
            if header and len(row) >= len(header) and all(map(_UNIT.fullmatch, row)):
                header = [f"{name} {unit}".strip() for name, unit in zip(header, row, strict=False)]
            elif all(map(is_number, cells)):
                continue
            elif len(names) >= least and all(names[k] for k in numeric if k):
                is_title = len(names) > self._fields and (self.separator == _SPACES or comment)
                header = header if is_title else names
            start = index + 1
        return start, header


def _is_data(row: list[str], readings: list[str], header: list[str]) -> bool:
    """Whether a row is data, even with a word among its readings, and not a title or a header."""
    numbers = sum(map(is_number, readings))
    if numbers == len(readings) or (numbers and (is_number(row[0]) or stamp(row[0]) >= 0)):
        return True
    below_names = bool(header) and not any(map(is_number, header))
    return below_names and (2 * numbers > len(readings) or stamp(row[0]) >= 0)


def is_numeric(cells: list[str]) -> bool:
    """Whether most of a column's readings are numbers."""
    readings = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, readings)) >= max(len(readings), 1)


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == _SPACES else separator)
    if separator == _NONE:
        return [line.strip().strip('"')]
    text = line.strip() if separator == _SPACES else line
    return next(csv.reader([text], delimiter=separator, skipinitialspace=True))


def _split_at_each_space(line: str, width: int) -> list[str]:
    row = line.rstrip().split(" ")
    return row if len(row) == width and row[0] else []


def _trimmed(row: list[str]) -> list[str]:
    while row and not row[-1].strip():
        row = row[:-1]
    return row


def _separator(lines: list[str]) -> str:
    """The separator that is sure, or else yields most numbers and then fewest other cells."""
    body = [line for line in lines if is_number(line)]
    if 2 * len(body) >= len(lines) and body:
        # "12,5" is one number, unless every row looks so and no header says otherwise.
        names = [line for line in lines[: lines.index(body[0])] if not is_missing(line)][-1:]
        if not all("," in line for line in names or body):
            return _NONE

    def score(separator: str) -> tuple[bool, int, int]:
        rows = [_split(line, separator) for line in lines]
        width, count = Counter(map(len, rows)).most_common(1)[0]
        cells = [cell for row in rows if len(row) > 1 for cell in row]
        numbers = sum(map(is_number, cells))
        # Commas and spaces also occur inside cells, so they are sure only if a header has them.
        headed = any(len(row) == width and not any(map(is_number, row)) for row in rows)
        sure = separator in "\t;" or (separator == "," and headed)
        others = len(cells) - numbers - sum(map(is_missing, cells))
        return sure and bool(numbers) and width > 1 and 2 * count > len(rows), numbers, -others

    best = max(("\t", ";", ",", _SPACES), key=score)
    return best if score(best)[1] else _NONE
