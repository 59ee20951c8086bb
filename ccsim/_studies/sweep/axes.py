"""The one table of a sweep's axes, which `sweep`, its flags, its file and its plots all read."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._links.choice import find_link
from ccsim._solvers.solvers import SOLVERS, find_solver
from ccsim._studies.fingerprints.fingerprint import Fingerprint, fingerprint
from ccsim._studies.grid_values import function_label, labelled, listed
from ccsim._studies.sweep.sources import CHANNELS, SchemeSource
from ccsim._studies.trial import Cell
from ccsim._time_limit import checked_time_limit
from ccsim._transport.loss import MOST_BURST
from ccsim._transport.repair import DEFAULT, KINDS
from ccsim.channels._capacity import MOST_DB
from ccsim.planners._choice import PLANNERS, find_planner
from ccsim.schemes._named import NAMES, array_in_caches, from_file, require_known
from ccsim.schemes._scheme import Scheme


class Choice(NamedTuple):
    """One value of an axis, and its cells. `fingerprint` is of what its label does not tell."""

    cells: dict[str, Cell]
    value: Any
    fingerprint: Fingerprint | None = None


Reader = Callable[[str, Any], list[Choice]]


class Axis(NamedTuple):
    """A parameter of a sweep.

    Attributes:
        read: From its name and what the caller gave, to its checked values.
        flag: The kind of text that its flag takes; empty if the command line has none.
        default: An optional axis has a column only if it is given another value.
    """

    read: Reader
    flag: str
    help: str
    default: Any = None
    is_optional: bool = True


def as_cell(value: Any) -> Cell:
    if isinstance(value, tuple):
        return " ".join(f"{float(each):.15g}" for each in value)
    if isinstance(value, Fraction):
        return float(value) if value % 1 else int(value)
    plain: Cell = value
    return plain


def _numbers(
    check: Callable[[str, Any], Any], *, per_user: bool = False, or_none: bool = True
) -> Reader:
    """None among the values stands for going without. A nested list has one for each user."""

    def checked(name: str, value: Any) -> Any:
        if per_user and not isinstance(value, str) and np.iterable(value):
            each = tuple(check(name, item) for item in checks.per_user(name, value, None))
            return each if len(each) > 1 else each[0]
        return None if value is None and or_none else check(name, value)

    def read(name: str, given: Any) -> list[Choice]:
        values = dict.fromkeys(checked(name, value) for value in listed(name, given))
        return [Choice({name: as_cell(value)}, value) for value in values]

    return read


def _objects(check: Callable[[str, Any], Any]) -> Reader:
    """Names and functions, or a mapping of labels to them. `check` gives a name's one spelling."""

    def read(name: str, given: Any) -> list[Choice]:
        def label_of(value: Any) -> str:
            spelling = check(name, value)
            return spelling if isinstance(spelling, str) else function_label(value)

        choices = []
        for label, value in labelled(name, given, label_of).items():
            is_told = label_of(value) == label and not label.startswith("custom:")
            choices.append(Choice({name: label}, value, None if is_told else fingerprint(value)))
        return choices

    return read


def _count(most: int) -> Callable[[str, Any], int]:
    return partial(checks.whole, low=1, high=most)


def _fraction(name: str, value: object) -> Fraction:
    most = limits.USERS if name == "t" else limits.FILES
    return checks.exact(name, value, most).limit_denominator(10**6)


def _snr(name: str, value: object) -> float:
    return checks.real(name, value, -MOST_DB, MOST_DB) + 0.0


def _time_limits(name: str, given: object) -> list[Choice]:
    return [
        Choice(
            {
                name: None if limit.is_share else limit.value,
                "time_share": limit.value if limit.is_share else None,
            },
            limit,
        )
        for limit in dict.fromkeys(map(checked_time_limit, listed(name, given)))
    ]


def _channel(name: str, value: Any) -> Any:
    return value if callable(value) else checks.one_of(name, value, CHANNELS)


def _solver(name: str, value: Any) -> Any:
    find_solver(value)
    return value


def _planner(name: str, value: Any) -> Any:
    planner = find_planner(value)
    return planner.name if planner == PLANNERS.get(planner.name) else value


def _link(name: str, value: Any) -> Any:
    find_link(value)
    return "" if value is None else value


def _utilities(name: str, utility: object) -> list[Choice]:
    """A list of numbers is one table, since a number alone is no utility."""
    if not isinstance(utility, Mapping) and isinstance(listed("utility", utility)[0], Real):
        utility = [utility]

    def checked(value: object) -> Any:
        if value is None or isinstance(value, str):
            return value and checks.one_of("utility", value, ["log"])
        return checks.reals("utility", value, -limits.MAGNITUDE, limits.MAGNITUDE)

    def label_of(value: object) -> str:
        table = checked(value)
        if isinstance(table, np.ndarray):
            return f"table@{fingerprint(table).first[1:13]}"
        return table or ""

    scheme = labelled("utility", utility, label_of)
    return [
        Choice(
            {"utility": label},
            checked(table),
            fingerprint(checked(table)) if isinstance(utility, Mapping) else None,
        )
        for label, table in scheme.items()
    ]


def schemes(name: str, scheme: object, streams: int = 1) -> list[Choice]:
    """An array in a file is read as one for so many spatial streams."""

    def source(given: Any) -> SchemeSource:
        if isinstance(given, Scheme) or callable(given):
            made: SchemeSource = given
            return made
        if array := from_file(checks.instance(name, given, str), streams):
            return array
        require_known(given, name)
        if array_in_caches(given):
            raise ValueError(
                f"{name} must not name a file within shared-caches in a sweep, which could not "
                "tell if the file changes: give the Scheme of schemes.shared_caches"
            )
        return str(given)

    def label_of(given: object) -> str:
        if isinstance(made := source(given), Scheme):
            return f"{made.name}@{made._tables.digest.hex()[:12]}"
        return function_label(made) if callable(made) else made

    choices = []
    for label, given in labelled(name, scheme, label_of).items():
        made = source(given)
        is_told = not callable(made) and (made == label or not isinstance(scheme, Mapping))
        choices.append(Choice({name: label}, made, None if is_told else fingerprint(made)))
    return choices


# In the order of the file's columns. A new axis needs a line here, in `Setting` and in `sweep`.
AXES = {
    "scheme": Axis(
        schemes, "names", f"Who caches what: {NAMES}.", "centralized", is_optional=False
    ),
    "users": Axis(
        _numbers(_count(limits.USERS), or_none=False),
        "wholes",
        "The number of users, K.",
        is_optional=False,
    ),
    "t": Axis(
        _numbers(_fraction, or_none=False),
        "fractions",
        "How many users cache each descriptor. For caches of M files, t = KM/N.",
        is_optional=False,
    ),
    "snr_db": Axis(
        _numbers(_snr, per_user=True, or_none=False),
        "decibels each",
        "The mean SNR.",
        0.0,
        is_optional=False,
    ),
    "time_limit": Axis(
        _time_limits,
        "limits",
        "Deadlines, such as 400ms, or 40% of the time for full delivery.",
        math.inf,
        is_optional=False,
    ),
    "channel": Axis(
        _objects(_channel), "names", f"How SNRs are drawn: {', '.join(CHANNELS)}.", "rayleigh"
    ),
    "intervals": Axis(
        _numbers(_count(limits.INTERVALS)),
        "wholes",
        "How often the channel is drawn anew within a delivery. [default: 1]",
    ),
    "share_of": Axis(
        lambda name, given: schemes(name, [given]),
        "scheme",
        "A deadline in % is of this scheme's full delivery. [default: each scheme's own]",
    ),
    "files": Axis(
        _numbers(_count(limits.FILES), or_none=False),
        "wholes",
        "The number of files, N. [default: one for each user]",
    ),
    "cache_size": Axis(
        _numbers(_fraction, per_user=True, or_none=False),
        "fractions each",
        "The cache size M in files. With --files, it takes the place of --t.",
    ),
    "loss": Axis(
        _numbers(partial(checks.real, high=1), per_user=True),
        "shares each",
        "The chance of losing a packet, or a datagram.",
    ),
    "link": Axis(
        _objects(_link),
        "names",
        "plain sends whole packets. datagrams cuts them up, and repairs what is lost. "
        "qam sends coded symbols through noise. [default: plain]",
    ),
    "burst": Axis(
        _numbers(partial(checks.real, low=1, high=MOST_BURST)),
        "numbers",
        "The mean length of a run of lost datagrams. [default: independent losses]",
    ),
    "repair": Axis(
        _objects(partial(checks.one_of, options=KINDS)),
        "names",
        f"How lost datagrams are made up for: {', '.join(KINDS)}. [default: {DEFAULT}]",
    ),
    "round_trip": Axis(
        _numbers(checks.real), "seconds", "The time from a poll to its report. [default: 0]"
    ),
    "weights": Axis(
        _numbers(checks.real, per_user=True), "numbers each", "A descriptor's worth to a user."
    ),
    "floors": Axis(
        _numbers(checks.whole, per_user=True),
        "wholes each",
        "The fewest descriptors that a user must get.",
    ),
    "utility": Axis(
        _utilities,
        "utilities",
        "What to maximise in place of the QoE: log, none, or tables as for plan.",
    ),
    "zipf": Axis(
        _numbers(partial(checks.real, high=1000)),
        "numbers",
        "Draw the demands: the n-th file's popularity is 1/n to this power.",
    ),
    "gap_db": Axis(
        _numbers(checks.gap_db),
        "decibels",
        "How much more SNR real codes need than Shannon's limit. [default: 0]",
    ),
    "planner": Axis(
        _objects(_planner), "names", f"The ways to send: {', '.join(PLANNERS)}.", "time-sharing"
    ),
    "antennas": Axis(
        _numbers(checks.antennas),
        "wholes",
        "The server's antennas, for planners of beams. [default: the spatial streams, or 1]",
    ),
    "spatial_streams": Axis(
        _numbers(checks.antennas),
        "wholes",
        "How many streams the beams separate in space; papers call it alpha. "
        "[default: all that fit]",
    ),
    "solver": Axis(
        _objects(_solver),
        "names",
        f"How time-sharing chooses the codewords: {', '.join(SOLVERS)}.",
        "optimal",
        is_optional=False,
    ),
}
OPTIONAL_AXES = [name for name, axis in AXES.items() if axis.is_optional]


def choices_of(name: str, given: object) -> list[Choice]:
    """An optional axis that is not in use has one value, and no cell."""
    axis = AXES[name]
    unused = [Choice({}, axis.default)]
    if given is None and axis.is_optional:
        return unused
    choices = axis.read(name, given)
    is_default = axis.default is not None and [each[::2] for each in choices] == [
        ({name: axis.default}, None)
    ]
    return unused if axis.is_optional and is_default else choices
