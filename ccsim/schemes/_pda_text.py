"""The cells of a placement delivery array, from plain text, CSV or LaTeX."""

import re
import unicodedata
from typing import Any, NamedTuple

STAR = "*"
_STARS = re.compile(r"\\(?:text)?(?:ast|star|asteriskcentered)\b|[\u2217\u22c6\u2605\u2606\u2731]")
_LATEX_LAYOUT = re.compile(
    r"\\begin\{(?:array|tabular)\}(?:\[\w\])?\{(?:[^{}]|\{[^{}]*\})*\}"
    r"|\\(?:begin|end|cline|cmidrule|color|textcolor|cellcolor|rowcolor|label|caption)\{[^{}]*\}"
    r"|(?<=\\\\)\[[^\]]*\]"
)
_LATEX_MARKUP = re.compile(r"\\[a-zA-Z]+|\\[,;! \[\]]|[${}~]")


class Row(NamedTuple):
    place: str
    cells: list[Any]


def parse_rows(text: str, source: str) -> list[Row]:
    """The array's rows, without titles, comments, a header row or a column of row names."""
    text = _STARS.sub(STAR, unicodedata.normalize("NFKC", text))
    latex = "&" in text and re.search(r"\\\\|[*\d]\$?\s*&\s*\$?[*\d]", text)
    rows = _latex_rows(text) if latex else _plain_rows(text)
    rows = [row for row in rows if any(row.cells)]
    start = next((i for i, row in enumerate(rows) if _is_data(row.cells)), len(rows))
    rows = rows[start:]
    if not rows:
        return []
    width = max(len(row.cells) for row in rows)
    used = [k for k in range(width) if any(k < len(r.cells) and r.cells[k] for r in rows)]
    rows = [Row(row.place, row.cells[used[0] : used[-1] + 1]) for row in rows]
    if len(used) > 1 and not any(row.cells and _is_cell(row.cells[0]) for row in rows[1:] or rows):
        if not rows[0].cells[0]:
            rows = rows[1:]  # An empty corner: the row numbers the users.
        rows = [Row(row.place, row.cells[1:]) for row in rows]
    if all(len(row.cells) == 1 for row in rows) and any(_is_packed(r.cells[0]) for r in rows):
        rows = [Row(row.place, list(row.cells[0])) for row in rows]
    _refuse_numbered_headings(rows, source)
    return rows


def _plain_rows(text: str) -> list[Row]:
    lines = [line.partition("#")[0] for line in text.split("\n")]
    starred = "".join(line for line in lines if STAR in line) or "".join(lines)
    separator = next((mark for mark in ";,|\t" if mark in starred), None)
    rows = []
    for number, line in enumerate(lines, 1):
        if re.search(r"[\w*]", line) and not line.lower().startswith("sep="):
            cells = re.sub(r"[\[\]()\"']", "", line).split(separator)
            rows.append(Row(f"line {number}", [cell.strip() for cell in cells]))
    return rows


def _latex_rows(text: str) -> list[Row]:
    text = re.sub(r"(?<!\\)%.*", "", text)
    if table := re.search(r"\\begin\{(array|tabular|\w*matrix)\}.*?\\end\{\1\}", text, re.DOTALL):
        text = table[0]
    text = _LATEX_LAYOUT.sub("", text)
    lines = text.split("\\\\" if "\\\\" in text else "\n")
    return [
        Row(f"table row {number}", [_LATEX_MARKUP.sub("", c).strip() for c in line.split("&")])
        for number, line in enumerate(lines, 1)
    ]


def _is_cell(cell: str) -> bool:
    return re.fullmatch(r"[*\d]+(\.0+)?", cell) is not None


def _is_packed(cell: str) -> bool:
    return len(cell) > 1 and STAR in cell


def _is_data(cells: list[str]) -> bool:
    """Whether a line is a row of the array, mistyped or not, and not a title or a header."""
    filled = [cell for cell in cells if cell]
    valid = sum(map(_is_cell, filled))
    return STAR in filled or valid == len(filled) or (valid >= len(filled) - 1 and valid >= 2)


def _refuse_numbered_headings(rows: list[Row], source: str) -> None:
    """A first row 1 2 3 ... above rows with stars may be a heading or data: ask."""
    first = rows[0].cells
    counts = ([str(n) for n in range(start, start + len(first))] for start in (0, 1))
    if len(rows) > 1 and len(first) > 2 and first in counts:
        later = {cell for row in rows[1:] for cell in row.cells}
        if later.intersection(first):
            raise ValueError(
                f"{source}, {rows[0].place}: this row only numbers the columns; "
                "remove it, or give the users names"
            )
