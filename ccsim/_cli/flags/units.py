"""Values as people type them: fractions, units, lists and ranges."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import click

from ccsim import _size_limits as limits
from ccsim._checks import shown
from ccsim._reporting.plots.look import COLUMN
from ccsim._time_limit import TimeLimit
from ccsim.channels._traces.cells import MINUS_SIGNS

_DECIMAL = r"(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:[eE][-+]?\d{1,3}(?!\d))?"
_QUANTITY = re.compile(rf"([-+]?{_DECIMAL})(?:\s*/\s*({_DECIMAL}))?\s*(\D*)")
_RANGE = re.compile(rf"([-+]?{_DECIMAL})\D*?\.\.([-+]?{_DECIMAL})([^\d:]*)(?::({_DECIMAL})\3?)?")
_SI = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}

Units = dict[str, int | Fraction]
_TIME: Units = {"s": 1, "sec": 1, "min": 60, "ms": Fraction(1, 1000)}
_TIME |= dict.fromkeys(("us", "\u00b5s", "\u03bcs"), Fraction(1, 10**6))
_HERTZ: Units = {f"{prefix}hz": factor for prefix, factor in _SI.items()}
_RATE: Units = {p + unit: f for p, f in _SI.items() for unit in ("", "bps", "bit/s", "b/s")}
_SIZE: Units = {f"{prefix}b": factor for prefix, factor in _SI.items()}
_SIZE |= {"kib": 2**10, "mib": 2**20, "gib": 2**30}
_INCHES: Units = {"in": 1, "cm": Fraction(100, 254), "mm": Fraction(10, 254)}
_SHARE: Units = {"%": Fraction(1, 100)}


def _exact(text: str, units: Units | None = None) -> Fraction:
    found = _QUANTITY.fullmatch(text)
    if not found or (units is _RATE and "B" in found[3]):
        raise ValueError(text)
    factor = {"": 1, **(units or {})}[found[3].lower()]
    return Fraction(found[1]) / Fraction(found[2] or 1) * factor


def _real(units: Units | None = None) -> Callable[[str], float]:
    return lambda text: float(_exact(text, units))


def _whole(text: str, units: Units | None = None) -> int:
    if (value := _exact(text, units)).denominator != 1:
        raise ValueError(text)
    return int(value)


def _limit(text: str) -> TimeLimit:
    if text.lower() in ("inf", "infinity", "none"):
        return TimeLimit(math.inf, is_share=False)
    if (value := _exact(text, _TIME | _SHARE)) < 0:
        raise ValueError(text)
    return TimeLimit(float(value), is_share=text.endswith("%"))


def _decibels(text: str) -> float:
    return -math.inf if text.lower() == "-inf" else float(_exact(text, {"db": 1}))


def _span(text: str) -> int | range:
    start, colon, stop = text.partition(":")
    return range(_whole(start or "0"), _whole(stop)) if colon else _whole(text)


def _scale(text: str) -> float | tuple[int, int]:
    width, by, height = text.lower().partition("x")
    return (_whole(width), _whole(height)) if by else float(_exact(text, _SHARE))


class _TooMany(Exception):
    """Holds the limit that a list breaks."""


def _steps(found: re.Match[str]) -> tuple[Fraction, Fraction, int]:
    """A range's first value, its step, and how many values it has."""
    first = Fraction(found[1])
    last = Fraction(found[2])
    step = Fraction(found[4] or 1)
    count = (last - first) // step + 1
    if count < 1:
        raise ValueError(found[0])
    if count > limits.USERS:
        raise _TooMany(f"have at most {limits.USERS:,} values in a range")
    return first, step, count


def _items(text: str) -> list[str]:
    """The items of a list, which is counted before any range in it is expanded."""
    items = re.split(r"\s*[,;]\s*|\s+(?=[-+.\d])", text.strip("[]() ").removesuffix(","))
    counts = (_steps(found)[2] if found else 1 for found in map(_RANGE.fullmatch, items))
    if sum(counts) > limits.SWEEP_POINTS:
        raise _TooMany(f"have at most {limits.SWEEP_POINTS:,} values")
    return items


def _expanded(item: str) -> list[str]:
    """`2..8` and `10%..90%:20`, ends included, as their values."""
    found = _RANGE.fullmatch(item)
    if not found:
        return [item]
    first, step, count = _steps(found)
    return [f"{first + n * step}{found[3]}" for n in range(count)]


class Typed(click.ParamType):  # type: ignore[type-arg]
    """A click type from a function that reads one value."""

    def __init__(self, name: str, read: Callable[[str], Any], rule: str) -> None:
        self.name = name
        self.read = read
        self._rule = rule

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        try:
            return self.read(value.translate(MINUS_SIGNS).strip())
        except _TooMany as rule:
            self.fail(f"must {rule}, not {shown(value)}", param, ctx)
        except (ValueError, KeyError, ZeroDivisionError, OverflowError):
            self.fail(f"must be {self._rule}, not {shown(value)}", param, ctx)

    def several(self) -> "Typed":
        def read(text: str) -> list[Any]:
            return [self.read(value) for item in _items(text) for value in _expanded(item)]

        return Typed(f"{self.name},...", read, f"values separated by commas, each {self._rule}")

    def per_user_axis(self) -> "Typed":
        """A flat list is an axis. `;` separates points, which have a value for each user."""
        several = self.several()

        def read(text: str) -> list[Any]:
            if ";" not in text:
                return list(several.read(text))
            _items(text)  # The limit is for all points together.
            return [
                several.read(point) for point in text.strip("[]() ").split(";") if point.strip()
            ]

        return Typed(several.name, read, several._rule)


WHOLE = Typed("n", _whole, "a whole number")
FRACTION = Typed("x", _exact, "a number, such as 2, 1.5 or 3/2")
NUMBER = Typed("x", _real(), "a number, such as 0.25 or 1/10")
SHARE = Typed("share", _real(_SHARE), "a share, such as 0.1 or 10%")
SECONDS = Typed("time", _real(_TIME), "a time, such as 2, 2s or 400ms")
LIMIT = Typed("time", _limit, "a time or a share from 0 up, such as 10, 400ms, 40% or inf")
DECIBELS = Typed("db", _decibels, "decibels, such as 12, -3 or 6dB")
HERTZ = Typed("hz", _real(_HERTZ), "a bandwidth, such as 20MHz or 180kHz")
BIT_RATE = Typed("rate", _real(_RATE), "a bit rate, such as 5Mbps, 300kbit/s or 2e6")
SIZE = Typed("size", lambda text: _whole(text, _SIZE), "whole bytes, such as 4096, 10MB or 1GiB")
WIDTH = Typed(
    "size",
    lambda text: COLUMN if text == "column" else float(_exact(text, _INCHES)),
    "column, or a width such as 3.5in or 89mm",
)
SPAN = Typed("n|a:b", _span, "a count such as 30, or a range such as 60:90")
SCALE = Typed("x|wxh", _scale, "a factor such as 0.5, or a size such as 320x180")


def _utility(text: str) -> Any:
    """A name, a table, or several tables between semicolons."""
    if text.isalpha():
        return text.lower()
    table = NUMBER.per_user_axis().read(text)
    return table[0] if len(table) == 1 and isinstance(table[0], list) else table


def _utilities(text: str) -> list[Any]:
    """For a sweep, semicolons separate points."""
    parts = re.split("[,;]" if text.replace(",", "").isalpha() else ";", text)
    tables = [_utility(part.strip()) for part in parts if part.strip()]
    return [None if table == "none" else table for table in tables]


UTILITY = Typed("name|x,...", _utility, "log, or the worths of 0 to P descriptors")
UTILITIES = Typed("name|x,...;...", _utilities, "log, none, or tables between semicolons")


def _levels(text: str) -> int | list[float]:
    return int(text) if text.isdecimal() else list(SHARE.several().read(text))


LEVELS = Typed("n|share,...", _levels, "a count such as 3, or shares such as 40%,70%,100%")
