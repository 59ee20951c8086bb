"""Numbers and time stamps, as loggers and spreadsheets write them."""

import math
import re
from datetime import UTC, date, datetime

MINUS_SIGNS = dict.fromkeys(map(ord, "\u2212\u2012\u2013\u2014\u2010\u2011"), "-")
_MISSING = {"", "-", "--", "?", "nan", "na", "n/a", "#n/a", "null", "none"}
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?|[-+]?inf", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:([,.' ])\d{3})+(?:[.,]\d+)?")
_LEDGER_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_DATE_FIRST = re.compile(r"(\d{4})\D(\d\d?)\D(\d\d?)\D+(\d\d?)\D(\d\d)\D(\d\d(?:[.,]\d+)?)")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?([.,]\d+)?\s*([ap]m)?$", re.IGNORECASE)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def number(cell: str, decimal: str = "") -> float:
    """The cell's value, or NaN. `decimal` is the file's decimal mark, if it shows one."""
    text = cell.strip()
    if text.endswith(("-", ")")) and (negative := _LEDGER_NEGATIVE.fullmatch(text)):
        text = "-" + (negative[1] or negative[2])
    grouped = _THOUSANDS.fullmatch(text)
    if grouped and (decimal not in ("", grouped[1]) or not _NUMBER.fullmatch(text)):
        text = text.replace(grouped[1], "")
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan


def is_number(cell: str) -> bool:
    return not math.isnan(number(cell))


def decimal_mark(cells: list[str]) -> str:
    """The mark that some cell uses in a way that cannot be a thousands separator."""
    for mark in ".,":
        pattern = re.compile(rf"\s*[-+]?(0\{mark}\d+|[\d.,]*\d\{mark}(\d\d?|\d{{4,}}))\s*")
        if any(pattern.fullmatch(cell) for cell in cells):
            return mark
    return ""


def stamp(cell: str) -> float:
    """A date and time, or a time of day, in seconds; or NaN."""
    text = cell.strip()
    try:
        if ":" in text and text[4:5] == "-":
            moment = datetime.fromisoformat(text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        pass
    if found := _DATE_FIRST.fullmatch(text):
        year, month, day, hours, minutes = map(int, found.groups()[:5])
        try:
            days = date(year, month, day).toordinal() - date(1970, 1, 1).toordinal()
        except ValueError:
            return math.nan
        return days * 86_400 + hours * 3600 + minutes * 60 + float(found[6].replace(",", "."))
    if not (found := _CLOCK.search(text)):
        return math.nan
    # Day and month come in either order, so such a date is left out.
    hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
    if found[5]:
        hours = hours % 12 + (12 if found[5].lower() == "pm" else 0)
    elif not found[3] and not found.start():
        hours, minutes, seconds = 0, hours, minutes
    return hours * 3600 + minutes * 60 + seconds + float((found[4] or "0").replace(",", "."))


def is_numeric(cells: list[str]) -> bool:
    """Whether most of a column's readings are numbers."""
    readings = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, readings)) >= max(len(readings), 1)


def is_stamps(cells: list[str]) -> bool:
    """Whether most of a column's cells are dates with a time, or times of day."""
    return 2 * sum(stamp(cell) >= 0 for cell in cells) > len(cells)


def split_camel_case(name: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[KMG]i?B)", " ", name)


def words(name: str) -> str:
    """A column's name as lower-case words."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", split_camel_case(name).lower()))
