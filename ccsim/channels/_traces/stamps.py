"""Dates and times of day, as seconds."""

import math
import re
from array import array
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from ccsim._checks import shown
from ccsim._values import FloatArray

DAY = 86_400
_FIRST = "month", "day", "year"  # What a date such as 03/04/05 may start with.

_CLOCK = re.compile(r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d))?([.,:]\d+)?(?:\s*([ap])\.?m\b\.?)?", re.I)
# Apache's logs put a colon between the year and the hour.
_YEAR_COLON = re.compile(r"(?<=\D\d{4}):(?=\d\d:\d\d:)")
# The year comes first, and the fields have any separators or none.
_YEAR_FIRST = (
    re.compile(r"(\d{4})\D(\d\d?)\D(\d\d?)\D+(\d\d?)\D(\d\d)\D(\d\d)([.,]\d+)?"),
    re.compile(
        r"((?:19|20)\d\d)(0[1-9]|1[012])([0-3]\d)[T_ -]?([012]\d)([0-5]\d)"
        r"(?:([0-5]\d)([.,]\d+|\d{3})?)?Z?"
    ),
)
_DATE = re.compile(
    r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(\d\d|\d{4})"
    r"|(\d\d?[ -])?[a-z]{3,9}[ -](\d\d?,? )?\d{4}",
    re.IGNORECASE,
)
# dateutil would reverse the sign after a zone's name, as POSIX does. No logger means that.
_ZONE_WITH_OFFSET = re.compile(r"(?<=00:00) ?[A-Z]{2,5}([-+]\d\d?(?::?\d\d)?)(?: ?\(.*\))?")
_SUMMER_TIME = re.compile(r"(CE|EE|WE|ME)S[TZ]|BST|\w+DT")


def parts(cell: str) -> tuple[str, float, bool]:
    """A stamp's date and zone as text, its seconds or NaN, and whether it has just two fields."""
    text = cell.strip()
    for pattern in _YEAR_FIRST:
        if found := pattern.fullmatch(text):
            year, month, day, hours, minutes, seconds = map(int, found.groups("0")[:6])
            clock = 3600 * hours + 60 * minutes + seconds + _fraction(found[7] or "0")
            return f"{year}-{month:02}-{day:02} 00:00", clock, False
    text = _YEAR_COLON.sub(" ", text)
    if not (found := _CLOCK.search(text)):
        return "", math.nan, False
    hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
    before = text[: found.start()]
    after = text[found.end() :]
    is_short = not (found[3] or found[5] or before or after)
    if found[5]:
        hours = hours % 12 + (12 if found[5].lower() == "p" else 0)
    elif is_short:
        hours, minutes, seconds = 0, hours, minutes
    date = f"{before}00:00{after}" if before or after else ""
    return date, 3600 * hours + 60 * minutes + seconds + _fraction(found[4] or "0"), is_short


def _fraction(text: str) -> float:
    return float("0." + text.lstrip(".,:"))


def is_stamp(cell: str) -> bool:
    day, seconds, _ = parts(cell)
    # Words after a time are its zone, or else this is a remark, or an address such as 00:11:22:aa.
    return seconds >= 0 and (day.endswith("00:00") or not math.isnan(_midnight(day, "month", 2000)))


def is_stamps(cells: list[str]) -> bool:
    """Whether most of a column's cells are dates with a time, or times of day."""
    return 2 * sum(map(is_stamp, cells)) > len(cells)


def is_dates(cells: list[str]) -> bool:
    """Whether most of a column's cells are dates without a time."""
    return 2 * sum(_DATE.fullmatch(cell) is not None for cell in cells) > len(cells)


class Stamps:
    """Takes every row's stamp, since only all of them show whether the day or the month is first.

    Args:
        in_minutes: Whether 10:58 is hours and minutes. None leaves that to the interval.
    """

    def __init__(self, in_minutes: bool | None, interval: float) -> None:
        self._in_minutes = in_minutes
        self._interval = interval
        self._days: dict[str, int] = {}
        self._day_of_row = array("q")
        self._seconds = array("d")
        self._short = self._long = ""  # an example of each

    def add(self, cell: str) -> None:
        day, seconds, is_short = parts(cell)
        self._day_of_row.append(self._days.setdefault(day, len(self._days)))
        self._seconds.append(seconds)
        if is_short:
            self._short = self._short or cell.strip()
        elif seconds >= 0:
            self._long = cell

    def times(self, notes: list[str]) -> FloatArray:
        seconds = np.array(self._seconds)
        starts = self._starts(notes)
        known = np.isfinite(seconds)
        if self._short and not self._long:
            seconds *= self._short_unit(seconds[known], notes)
        if not (starts > 0).any() and (seconds[known] < DAY).all():
            seconds[known] = np.unwrap(seconds[known], period=DAY)
        times: FloatArray = seconds + starts[np.array(self._day_of_row)]
        return times

    def _short_unit(self, seconds: FloatArray, notes: list[str]) -> int:
        could_be_hours = seconds.max() < 24 * 60 and not (seconds % 1).any()
        in_minutes = self._in_minutes
        if in_minutes is None:
            in_minutes = could_be_hours and self._interval >= 60
            if could_be_hours:
                fields = "hours and minutes" if in_minutes else "minutes and seconds"
                other = "s" if in_minutes else "min"
                notes.append(f"read {shown(self._short)} as {fields} (see --time-unit {other})")
        return 60 if in_minutes else 1

    def _starts(self, notes: list[str]) -> FloatArray:
        """The second at which each day begins. Where some have a date, NaN for those without."""
        days = [day for day in self._days if day]
        tries = [_days_in_order(days, first) for first in _FIRST]
        valid = [np.count_nonzero(~np.isnan(starts)) for starts in tries]
        if not max(valid):
            if len(days) > 1:
                example = shown(days[0].replace("00:00", "").strip())
                notes.append(f"used only the time of day, since {example} is no date")
            return np.zeros(len(self._days))
        spans = {
            n: np.nanmax(starts) - np.nanmin(starts)
            for n, starts in enumerate(tries)
            if valid[n] == max(valid)
        }
        best = min(spans, key=spans.__getitem__)
        if len(set(spans.values())) > 1:
            example = shown(days[-1].replace("00:00", "").strip())
            notes.append(
                f"read the {_FIRST[best]} first in dates such as {example}, which gives the "
                "shorter trace; write the year first, in four digits, to settle it"
            )
        starts = dict(zip(days, tries[best].tolist(), strict=True))
        return np.array([starts.get(day, math.nan) for day in self._days])


def _days_in_order(days: list[str], first: str) -> FloatArray:
    """Dates without a year run on over New Year. They are in a leap year only if they show it."""

    def starting_in(year: int) -> FloatArray:
        starts = []
        last = -math.inf
        for day in days:
            start = _midnight(day, first, year)
            if start < last - 180 * DAY and (later := _midnight(day, first, year + 1)) > start:
                start = later
                year = year + 1
            starts.append(start)
            last = last if math.isnan(start) else start
        return np.array(starts)

    return min(map(starting_in, (2001, 2000, 1999)), key=lambda starts: np.isnan(starts).sum())


@lru_cache(4096)
def _midnight(day: str, first: str, year: int) -> float:
    """Seconds since 1970 at the start of a day; NaN if it is no date, or not in this order."""
    if not day:
        return 0
    try:
        moment = datetime.fromisoformat(day)
    except ValueError:
        from dateutil import parser

        numbers = re.search(r"(?<![\d./-])(\d\d?)[-/.](\d\d?)(?![\d:])([-/.]\d\d?(?![\d:]))?", day)
        if first == "year" and not (numbers and numbers[3]):
            return math.nan
        try:
            moment = parser.parse(
                _ZONE_WITH_OFFSET.sub(r" \1", day).strip("[]() ").replace("_", " "),
                default=datetime(1970 if day.startswith("00:00") else year, 1, 1),
                dayfirst=first == "day" and numbers is not None,
                yearfirst=first == "year",
                tzinfos=_offset,
            )
        except (ValueError, OverflowError):
            return math.nan
        if numbers and int(numbers[1]) != getattr(moment, first) % 100:
            return math.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _offset(zone: str | None, seconds: int | None) -> int:
    """Only differences matter, so a zone's name need only tell summer time from winter time."""
    return seconds if seconds is not None else 3600 * bool(_SUMMER_TIME.fullmatch(zone or ""))
