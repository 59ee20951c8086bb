"""The cells of a placement delivery array, from plain text, CSV, JSON or LaTeX."""

import json
import re
import unicodedata
import warnings

from ccsim.schemes._arrays.cells import SET, STAR, ArrayRow, is_packed
from ccsim.schemes._arrays.labels import without_labels
from ccsim.schemes._arrays.latex import is_latex, latex_rows, rules_off_first_column

_STARS = re.compile(
    r"\\(?:text|big|med|var|filled|small|black|five|fa)?(?:ast|star|asterisk(?:centered)?)(?![a-z])"
    r"|(?<!\\)\\\*|`\*`|&ast;|&#42;"
    r"|\\ding\{(?:7[2-9]|8\d)\}"
    r"|[\u204e\u2217\u22c6\u2605\u2606\u2b50\u2b51\u2729-\u273d]\ufe0f?",
    re.IGNORECASE,
)
_STYLE = r"(?:[\s{]|\\[!,]|\\(?:math|text|rm|sf|script)[a-z]*)*"
_SIGN = r"(?:[Tt]|\\(?:top|intercal|transpose|prime))(?![a-zA-Z])(?!\s*[-+\d])"
_INDEX = r"(?:\s*_\s*(?:\{[^{}]*\}|\w))?"
_T = rf"{_INDEX}\s*(?:\^{_STYLE}{_SIGN}|\\(?:T|tr|tran|transpose)\b)"
# After the bracket that closes an array, as LaTeX, numpy or MATLAB write it; or after its name.
_TRANSPOSED = re.compile(
    rf"(?:\\end\{{\w+\*?\}}(?:\s*\\right\s*\\?[)\]}}|.])?|[)\]])[\s}}]*{_T}(?![\s}}]*&?\s*=)"
    rf"|{_T}[\s}}]*{_INDEX}\s*&?\s*="
    r"|\\end\{\w+\*?\}(?:\s*\\right\s*[)\]])?'"
    r"|[)\]]\.(?:T|transpose\(\))\s*$|\]\.?'\s*;?\s*$"
)
_MINUS_SIGNS = re.compile(r"[\u2212\u2013]")
# A spreadsheet's error, such as #REF!, is a bad cell and not a comment.
_COMMENT = re.compile(r"#(?!N/A|DIV/0!|NAME\?|(?:REF|VALUE|NUM|NULL)!).*")
_INNER_LIST = re.compile(r"[\[(]([^\[\]()]*)[\])]")


def parse_rows(text: str, source: str) -> list[ArrayRow]:
    """The array's rows, without titles, comments, a header row or a column of row labels."""
    rows = _json_rows(text, source)
    text = _plain_symbols(text)
    if rows is None:
        rows = latex_rows(text, source) if is_latex(text) else _plain_rows(text)
    rows = without_labels(rows, source, ruled_off=rules_off_first_column(text))
    return _transposed(rows, source) if len(_TRANSPOSED.findall(text)) % 2 else rows


def _transposed(rows: list[ArrayRow], source: str) -> list[ArrayRow]:
    if len({len(row.cells) for row in rows}) != 1:
        return rows  # They will be refused.
    note = f"{source} is marked as a transpose, so each of its rows is read as a user"
    warnings.warn(f"{note}; if each is a descriptor, remove the mark", stacklevel=2)
    columns = zip(*(row.cells for row in rows), strict=True)
    return [ArrayRow(f"column {n}", list(cells)) for n, cells in enumerate(columns, 1)]


def cell_text(cell: object) -> str:
    if isinstance(cell, set | frozenset | list):
        return "{" + ",".join(map(str, cell)) + "}"
    return _plain_symbols(str(cell)).strip()


def _plain_symbols(text: str) -> str:
    if text.isascii() and not re.search(r"[\\`&]", text):
        return text
    return _MINUS_SIGNS.sub("-", _STARS.sub(STAR, unicodedata.normalize("NFKC", text)))


def _json_rows(text: str, source: str) -> list[ArrayRow] | None:
    """None if the text is not a JSON table."""
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if isinstance(value, dict):
        tables = [item for item in value.values() if _is_table(item)]
        if len(tables) != 1:
            raise ValueError(f"{source} must hold one list of rows, not {len(tables)}")
        value = tables[0]
    if not _is_table(value):
        return None
    rows = []
    for number, row in enumerate(value, 1):
        cells = row if isinstance(row, list) else row.split()
        texts = ["null" if cell is None else cell_text(cell) for cell in cells]
        rows.append(ArrayRow(f"list {number}", texts))
    return rows


def _is_table(value: object) -> bool:
    if not isinstance(value, list) or not value:
        return False
    if all(isinstance(row, str) for row in value):
        return any(map(is_packed, value))
    return all(isinstance(row, list) for row in value)


def _plain_rows(text: str) -> list[ArrayRow]:
    # The commas and spaces within a set separate no cells.
    text = re.sub(SET, lambda found: "{" + "_".join(re.findall(r"\d+", found[0])) + "}", text)
    lines = [
        (f"line {number}", _COMMENT.sub("", line))
        for number, line in enumerate(text.split("\n"), 1)
        if not line.lower().startswith("sep=")
    ]
    if listed := _bracketed_rows("\n".join(line for _, line in lines)):
        lines = [(f"list {number}", line) for number, line in enumerate(listed, 1)]
    starred = [line for _, line in lines if STAR in line or "-1" in line]
    sample = "".join(starred or [line for _, line in lines])
    separator = next((mark for mark in ";,|\t" if mark in sample), None)
    rows = []
    for place, line in lines:
        if re.search(r"[\w*]", line):
            cells = re.sub(r"[\[\]()\"']", "", line).split(separator)
            rows.append(ArrayRow(place, [_with_commas(cell.strip()) for cell in cells]))
    return rows


def _with_commas(cell: str) -> str:
    return cell.replace("_", ",") if cell.startswith("{") else cell


def _bracketed_rows(text: str) -> list[str]:
    """The rows of a matrix as Python, numpy or MATLAB write it, wherever its lines break."""
    if nested := re.search(r"[\[(]\s*\[.*\]\s*,?\s*[\])]|\[\s*\(.*\)\s*,?\s*\]", text, re.DOTALL):
        return [" ".join(row.split()) for row in _INNER_LIST.findall(nested[0])]
    matlab = re.fullmatch(r"\s*(?:\w+\s*=\s*)?\[([^\[\]]*)\](?:\.?')?\s*;?\s*", text)
    if matlab and re.search(r"[\d*]['\"]?[ ,]+['\"]?[-\d*]", matlab[1]):
        return re.split(r"[;\n]", matlab[1])
    return []
