"""What the caller asks of a trace file, and what a format's reader gives back."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ccsim._values import FloatArray

Name = str | int
FORMATS = ("text", "mahimahi", "sabre", "npy")


class Condition(NamedTuple):
    """Keep the rows in which `column` has, or does not have, `value`."""

    column: str
    value: str
    equal: bool


@dataclass(frozen=True, kw_only=True)
class Request:
    """The checked arguments of `read_trace`. None or an empty tuple means "not given"."""

    column: tuple[Name, ...]
    user_column: tuple[Name, ...]
    time_column: Name | None
    time_unit: str | None
    quantity: str | None
    cqi_table: str | None
    where: tuple[Condition, ...]
    missing: tuple[float, ...]
    header: bool | None
    trace_format: str | None
    users: int | None
    interval: float
    bandwidth_hz: float | None

    def given(self, *options: str) -> list[str]:
        return [name for name in options if getattr(self, name) not in (None, ())]

    def refuse(self, path: Path, what: str, *options: str) -> None:
        """Stop if one of `options` was given, since a file that is `what` has no use for it."""
        if given := self.given(*options):
            raise ValueError(f"{path} {what}, so {option(given[0])} does not apply: leave it out")


LAYOUT_OPTIONS = ("user_column", "time_column", "time_unit", "where", "header")
READING_OPTIONS = ("column", "quantity", "missing")


class Readings(NamedTuple):
    """One file's rates, with a row for each interval and a column for each of `names`."""

    rates: FloatArray
    names: list[str]
    kind: str


def option(name: str) -> str:
    """An option as both Python and the command line spell it."""
    return f"{name}= (--{name.replace('_', '-')})"
