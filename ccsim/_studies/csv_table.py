"""Reading ccsim's CSV files, also after a spreadsheet or pandas has saved them again."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ccsim._checks import shown
from ccsim._files import reading, text_encoding
from ccsim._text import printable

_LONGEST_LINE = 2**20
_TITLE_LINES = 5
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")
# Spreadsheets translate these.
_TRUE = {"true", "1", "1.0", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "tosi"}
_FALSE = {"false", "0", "0.0", "falsch", "faux", "falso", "onwaar", "epätosi"}


class Row(dict[str, str]):
    """One line's cells, by column. An error about a value names its column."""

    from_commas = False  # whether commas separate the cells of its file

    def number(self, column: str) -> float:
        self._require_one_meaning(column)
        try:
            return float(self[column].replace(",", "."))
        except ValueError:
            raise self._error(column, "a number") from None

    def whole(self, column: str) -> int:
        self._require_one_meaning(column)
        return self._as_whole(column, self[column])

    def wholes(self, column: str) -> tuple[int, ...]:
        """Whole numbers between spaces."""
        return tuple(self._as_whole(column, word) for word in self[column].split())

    def flag(self, column: str) -> bool | None:
        """True or false, or None for an empty cell."""
        word = self[column].lower()
        if word and word not in _TRUE | _FALSE:
            raise self._error(column, "True or False")
        return word in _TRUE if word else None

    def _require_one_meaning(self, column: str) -> None:
        """Between commas, "1,234" is a decimal only if another cell has a clear decimal comma."""
        if self.from_commas and _THOUSANDS.fullmatch(self[column]):
            with_commas = filter(_DECIMAL_COMMA.fullmatch, self.values())
            if all(map(_THOUSANDS.fullmatch, with_commas)):
                raise self._error(column, "a number with a decimal point and no thousands mark")

    def _as_whole(self, column: str, text: str) -> int:
        if text.isdecimal():
            return int(text)
        try:
            number = float(text.replace(",", "."))
        except ValueError:
            number = 0.5
        if not number.is_integer():
            raise self._error(column, "a whole number")
        return int(number)

    def _error(self, column: str, rule: str) -> ValueError:
        return ValueError(f"{column} must be {rule}, not {shown(self[column])}")


class Dialect(NamedTuple):
    """How a file is written. The default is ccsim's own way."""

    encoding: str = "utf-8"
    separator: str = ","
    line_end: str = "\n"
    decimal_comma: bool = False

    def encoded(self, rows: Iterable[Iterable[object]]) -> bytes:
        if self.decimal_comma:
            rows = ([_with_comma(cell) for cell in row] for row in rows)
        text = io.StringIO()
        csv.writer(text, delimiter=self.separator, lineterminator=self.line_end).writerows(rows)
        return text.getvalue().encode(self.encoding, "backslashreplace")


class CsvTable:
    """A file with a `format_version` column.

    Attributes:
        columns: The header. It is empty if the file has none.
        dialect: How the file is written. Its decimal mark is known once `rows` are read.
        unended: Once `rows` are read, the last line if it has no line end.
    """

    def __init__(self, path: Path, known_columns: Iterable[str]) -> None:
        self.path = path
        self.unended = ""
        with reading(path) as file:
            self.dialect = Dialect(_encoding(file.read(4)))
        self._header_number, header = self._find_header()
        separator = _separator(header)
        line_end = header[len(header.rstrip("\r\n")) :] or "\n"
        self.dialect = self.dialect._replace(separator=separator, line_end=line_end)
        names = self._cells(header)
        spelling = {name.lower(): name for name in known_columns if name not in names}
        self.columns = [spelling.get(name.lower(), name) for name in names]

    def require_columns(self, columns: Iterable[str], what: str) -> None:
        for name in columns:
            if name not in self.columns:
                raise ValueError(f"{self.path} is not {what}: it has no column {name}")

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Each row, with its line number. An unended line is left out if it lacks cells."""
        for number, line in self._lines():
            if not line.endswith(("\n", "\r")) and len(line) < _LONGEST_LINE:
                self.unended = line
            if number <= self._header_number or not line.strip(' \t,;"\r\n\0'):
                continue
            with at_line(self.path, number):
                cells = self._cells(line)
                if self.unended and len(cells) < len(self.columns):
                    return
                if len(cells) != len(self.columns):
                    rule = f"a row must have {len(self.columns)} fields"
                    raise ValueError(f"{rule}, not {len(cells)}")
            if self.dialect.separator != "," and any(map(_DECIMAL_COMMA.fullmatch, cells)):
                self.dialect = self.dialect._replace(decimal_comma=True)
            row = Row(zip(self.columns, cells, strict=True))
            row.from_commas = self.dialect.separator == ","
            yield number, row

    def _find_header(self) -> tuple[int, str]:
        filled = (item for item in self._lines() if item[1].strip(" \t,;\r\n"))
        for number, line in islice(filled, _TITLE_LINES):
            if "format_version" in line.lower():
                return number, line.removeprefix("\ufeff")
        return 0, ""

    def _lines(self) -> Iterator[tuple[int, str]]:
        encoding = self.dialect.encoding
        errors = "surrogateescape" if encoding == "utf-8" else "ignore"
        with reading(self.path) as file, io.TextIOWrapper(file, encoding, errors, "") as text:
            yield from enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1)

    def _cells(self, line: str) -> list[str]:
        text = line.replace("\0", "").rstrip("\r\n")
        if not text.isascii():
            text = _as_saved_by_windows(text)
        reader = csv.reader([text], delimiter=self.dialect.separator, skipinitialspace=True)
        cells = next(reader, [])
        return [cell.strip() for cell in cells]


@contextmanager
def at_line(path: Path, number: int) -> Iterator[None]:
    """Name the file and line in an error about a row."""
    try:
        yield
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}, line {number}: {error}") from None


def is_false(cell: str) -> bool:
    return cell.lower() in _FALSE


def as_text_cell(text: str) -> str:
    """One line that no spreadsheet takes for a formula."""
    line = printable(text).strip()
    return f"'{line}" if line.startswith(tuple("=+-@'")) else line


def require_version(row: Row, newest: int) -> None:
    if not 1 <= row.whole("format_version") <= newest:
        found = shown(row["format_version"])
        raise ValueError(f"format_version must be at most {newest} for this ccsim, not {found}")


def require_seed_before_trial(path: Path, columns: list[str]) -> None:
    """Only their place between these two columns tells the parameters of `collect` from metrics."""
    if columns.index("trial") < columns.index("seed"):
        raise ValueError(
            f"{path} must have its columns in the order seed, the parameters, trial: put them back"
        )


def _separator(header: str) -> str:
    """The one beside `format_version`. Users' names for other columns may hold any."""
    found = re.search(r'format_version[" ]*([,;\t])|([,;\t])[" ]*format_version', header.lower())
    return found[1] or found[2] if found else ","


def _encoding(start: bytes) -> str:
    """An encoding that writes no byte order mark, so that it can append."""
    encoding = text_encoding(start)
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-le" if start.startswith(b"\xff") else "-be")
    return encoding.removesuffix("-sig")


def _as_saved_by_windows(text: str) -> str:
    """A line that is not valid UTF-8, read again as Windows-1252."""
    data = text.encode(errors="surrogateescape")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _with_comma(cell: object) -> object:
    return repr(cell).replace(".", ",") if isinstance(cell, float) else cell
