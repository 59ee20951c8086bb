"""Numbers and their units, as loggers and spreadsheets write them."""

import math
import re
from collections.abc import Callable

MINUS_SIGNS = dict.fromkeys(map(ord, "\u2212\u2012\u2013\u2014\u2010\u2011"), "-")
_MISSING = {"", "-", "--", "?", "nan", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?|[-+]?inf", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:([,.' ])\d{3})+(?:[.,]\d+)?")
_LEDGER_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_PLAIN = re.compile(r"-?\d+(?:\.\d\d?|\.\d{4,})?")
_WITH_UNIT = re.compile(
    r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?"
    r"([kKM]|(?<=\.\d)G|(?<=\.\d\d)G|[mun\u03bc]?s|min|d[Bb]|(?i:[kmg]?i?(?:bits?|bytes?|b)(?:ps|/s|/sec)))"
)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def number(cell: str, decimal: str = "") -> float:
    """The cell's value, or NaN. `decimal` is the file's decimal mark, if it shows one."""
    text = cell.strip()
    if _PLAIN.fullmatch(text):
        return float(text)
    if text.endswith(("-", ")")) and (negative := _LEDGER_NEGATIVE.fullmatch(text)):
        text = "-" + (negative[1] or negative[2])
    grouped = _THOUSANDS.fullmatch(text)
    if grouped and (decimal not in ("", grouped[1]) or not _NUMBER.fullmatch(text)):
        text = text.replace(grouped[1], "")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan


def is_number(cell: str) -> bool:
    return not math.isnan(number(cell))


def without_unit(cell: str) -> tuple[str, str]:
    """A cell such as `950k` or `1.5 ms` as its number and its unit. Any other has no unit."""
    found = _WITH_UNIT.fullmatch(cell.strip())
    return (found[1], found[2]) if found else (cell, "")


def is_amount(cell: str) -> bool:
    """Whether it is a number, with or without a unit."""
    return is_number(without_unit(cell)[0])


def decimal_mark(cells: list[str]) -> str:
    """The mark that some cell uses in a way that cannot be a thousands separator."""
    for mark in ".,":
        pattern = re.compile(rf"\s*[-+]?(0\{mark}\d+|[\d.,]*\d\{mark}(\d\d?|\d{{4,}}))\s*")
        if any(pattern.fullmatch(cell) for cell in cells):
            return mark
    return ""


def is_numeric(cells: list[str], is_valid: Callable[[str], bool] = is_number) -> bool:
    """Whether most of a column's readings are numbers."""
    readings = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_valid, readings)) >= max(len(readings), 1)


def split_camel_case(name: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[KMG]i?B)", " ", name)


def words(name: str) -> str:
    """A column's name as lower-case words."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", split_camel_case(name).lower()))
