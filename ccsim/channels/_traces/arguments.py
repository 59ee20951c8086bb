"""Checking the arguments of `read_trace`."""

import math
import numbers
import re
from collections.abc import Collection
from typing import Any

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim.channels._capacity import CQI_TABLES
from ccsim.channels._traces.clock import TIME_UNITS
from ccsim.channels._traces.quantities import QUANTITIES
from ccsim.channels._traces.request import FORMATS, Condition, Request


def make_request(**given: Any) -> Request:
    """The keyword arguments of `read_trace`, checked."""

    def choice(name: str, options: Collection[str]) -> str | None:
        return None if given[name] is None else checks.one_of(name, given[name], options)

    def several(name: str, what: str) -> list[Any]:
        if given[name] is None:
            return []
        if isinstance(given[name], str | numbers.Real):
            return [given[name]]
        return checks.items(name, given[name], limits.USERS, what)

    header = given["header"]
    users = given["users"]
    missing = several("missing", "numbers")
    return Request(
        column=tuple(several("column", "names")),
        user_column=tuple(several("user_column", "names")),
        time_column=given["time_column"],
        time_unit=choice("time_unit", TIME_UNITS),
        quantity=choice("quantity", QUANTITIES),
        cqi_table=choice("cqi_table", CQI_TABLES),
        where=tuple(map(_condition, several("where", "conditions"))),
        missing=tuple(checks.real("missing", value, -math.inf, math.inf) for value in missing),
        header=None if header is None else checks.flag("header", header),
        trace_format=choice("trace_format", FORMATS),
        users=None if users is None else checks.whole("users", users, 1, limits.USERS),
        interval=checks.real("interval", given["interval"], 1e-9, 1e9),
        bandwidth_hz=given["bandwidth_hz"],
    )


def _condition(text: object) -> Condition:
    found = re.fullmatch(r"([^=]*[^=!<>])(!=|==?)(.*)", text) if isinstance(text, str) else None
    if not found:
        rule = "COLUMN=VALUE or COLUMN!=VALUE, such as 'dir=DL'"
        raise ValueError(f"where must be {rule}, not {checks.shown(text)}")
    return Condition(found[1].strip(), found[3].strip(), equal=found[2] != "!=")
