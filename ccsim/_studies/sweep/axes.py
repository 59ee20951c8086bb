"""A sweep's arguments as axes: for each value, its cells in the file and what a trial needs."""

import itertools
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._experiments.transmitter import uses_antennas
from ccsim._solvers.registry import find_solver
from ccsim._studies.axes import axis, function_label, labelled, listed, require_few_points
from ccsim._studies.fingerprints.fingerprint import Fingerprint, fingerprint
from ccsim._studies.sweep.sources import CHANNELS, SchemeSource
from ccsim._studies.trial import Cell
from ccsim._time_limit import checked_time_limit
from ccsim.planners._registry import planner_name
from ccsim.planners._request import TIME_SHARING
from ccsim.schemes._named import ONE_ANTENNA, Antennas, Caches, from_file, require_known
from ccsim.schemes._scheme import Scheme, tables_of


class Choice(NamedTuple):
    """One value of an axis. `fingerprint` is of what its label does not tell."""

    cells: dict[str, Cell]
    value: Any
    fingerprint: Fingerprint | None = None


UNUSED = [Choice({}, None)]


class Size(NamedTuple):
    users: int
    caches: Caches
    files: int


def as_cell(number: Fraction) -> float:
    return float(number) if number % 1 else int(number)


def per_user_axis(name: str, values: object, check: Callable[[str, Any], Any]) -> list[Choice]:
    """Each value is one number for all users, or a nested list with one for each."""

    def checked(value: Any) -> Any:
        if isinstance(value, str) or not np.iterable(value):
            return (
                None
                if value is None and name not in ("snr_db", "cache_size")
                else check(name, value)
            )
        each = tuple(check(name, item) for item in checks.per_user(name, value, None))
        return each if len(each) > 1 else each[0]

    def cell(value: Any) -> Any:
        if isinstance(value, tuple):
            return " ".join(f"{float(each):.15g}" for each in value)
        return as_cell(value) if isinstance(value, Fraction) else value

    if values is None and name != "snr_db":
        return UNUSED
    return [Choice({name: cell(value)}, value) for value in axis(name, values, checked)]


def number_axis(name: str, values: object, check: Callable[[str, Any], float]) -> list[Choice]:
    """An optional axis. None among its values stands for going without."""
    if values is None:
        return UNUSED
    numbers = axis(name, values, lambda value: None if value is None else check(name, value))
    return [Choice({name: number}, number) for number in numbers]


def deadline_axis(time_limit: object) -> list[Choice]:
    return [
        Choice({"time_limit": None, "time_share": limit.value}, limit)
        if limit.is_share
        else Choice({"time_limit": limit.value, "time_share": None}, limit)
        for limit in axis("time_limit", time_limit, checked_time_limit)
    ]


def solver_axis(solver: object) -> list[Choice]:
    solvers = labelled(
        "solver", solver, lambda s: function_label(s) if callable(s) else _text("solver", s)
    )
    for choice in solvers.values():
        find_solver(choice)
    return _choices("solver", solvers)


def utility_axis(utility: object) -> list[Choice]:
    """A list of numbers is one table, since a number alone is no utility."""
    if utility is None:
        return UNUSED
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

    tables = labelled("utility", utility, label_of)
    return [
        Choice(
            {"utility": label},
            checked(table),
            fingerprint(checked(table)) if isinstance(utility, Mapping) else None,
        )
        for label, table in tables.items()
    ]


def channel_axis(channel: object) -> list[Choice]:
    sources = labelled(
        "channel", channel, lambda c: function_label(c) if callable(c) else _text("channel", c)
    )
    for source in sources.values():
        if not callable(source):
            checks.one_of("channel", source, CHANNELS)
    if sources == {"rayleigh": "rayleigh"}:
        return [Choice({}, "rayleigh")]
    return _choices("channel", sources)


def scheme_axis(name: str, scheme: object, streams: int = 1) -> list[Choice]:
    """An array in a file is read as one for so many spatial streams."""

    def label_of(given: object) -> str:
        source = _scheme_source(name, given, streams)
        if isinstance(source, Scheme):
            return f"{source.name}@{tables_of(source).digest.hex()[:12]}"
        return function_label(source) if callable(source) else source

    sources = {
        k: _scheme_source(name, v, streams) for k, v in labelled(name, scheme, label_of).items()
    }
    if not isinstance(scheme, Mapping):  # The label of a Scheme has its digest.
        return [
            Choice({name: label}, source, fingerprint(source) if callable(source) else None)
            for label, source in sources.items()
        ]
    return _choices(name, sources)


def size_axis(users: object, t: object, files: object, cache_size: object) -> list[Choice]:
    counts = axis("users", users, lambda value: checks.whole("users", value, 1, limits.USERS))
    libraries = files_axis(files)
    if cache_size is not None and t is not None:
        raise ValueError("cache_size must be left out where t is given, since t = K M / N")
    if cache_size is not None and files is None:
        raise ValueError("cache_size must come with files, the size of the library")
    if cache_size is None:
        amounts = [Choice({}, gain) for gain in axis("t", t, partial(_fraction, "t"))]
    else:
        amounts = per_user_axis("cache_size", cache_size, _fraction)
    require_few_points(counts, libraries, amounts)
    sizes = []
    for count, library, (amount_cells, amount, _) in itertools.product(counts, libraries, amounts):
        if cache_size is None:
            caches = Caches(amount)
        else:
            caches = Caches.of_sizes(count, np.atleast_1d(amount).tolist(), library.value)
        cells = {"users": count, "t": as_cell(caches.t), **library.cells, **amount_cells}
        sizes.append(Choice(cells, Size(count, caches, library.value or count)))
    return sizes


def _fraction(name: str, value: object) -> Fraction:
    most = limits.USERS if name == "t" else limits.FILES
    return checks.exact(name, value, most).limit_denominator(10**6)


def planner_axis(planner: object, antennas: object, spatial_streams: object) -> list[Choice]:
    """Each value is a planner's name and its `Antennas`. Only beamforming has several."""
    names = axis("planner", planner, planner_name)
    numbers = number_axis("antennas", antennas, checks.antennas)
    streams = number_axis("spatial_streams", spatial_streams, checks.antennas)
    given = {**numbers[0].cells, **streams[0].cells}
    if given and not any(map(uses_antennas, names)):
        raise ValueError(f"{next(iter(given))} must come with the planner beamforming")
    if names == [TIME_SHARING]:
        return [Choice({}, (TIME_SHARING, ONE_ANTENNA))]
    choices = []
    for name in names:
        if not uses_antennas(name):
            choices.append(Choice({"planner": name, **dict.fromkeys(given)}, (name, ONE_ANTENNA)))
            continue
        for number, stream in itertools.product(numbers, streams):
            array = Antennas(number.value or stream.value or 1, stream.value)
            choices.append(Choice({"planner": name, **number.cells, **stream.cells}, (name, array)))
    return choices


def own_sizes(scheme: Scheme, files: object, has_cache_size: bool) -> list[Choice]:
    """A `Scheme` fixes the users and t itself."""
    sizes, t = [], Fraction(scheme.t)
    for library in files_axis(files):
        cells = {"users": scheme.users, "t": as_cell(t), **library.cells}
        if has_cache_size:
            cells["cache_size"] = as_cell(t * library.value / scheme.users)
        sizes.append(Choice(cells, Size(scheme.users, Caches(t), library.value or scheme.users)))
    return sizes


def files_axis(files: object) -> list[Choice]:
    if files is None:
        return UNUSED
    counts = axis("files", files, lambda value: checks.whole("files", value, 1, limits.FILES))
    return [Choice({"files": count}, count) for count in counts]


def _choices(name: str, by_label: dict[str, Any]) -> list[Choice]:
    return [
        Choice(
            {name: label},
            value,
            None if isinstance(value, str) and value == label else fingerprint(value),
        )
        for label, value in by_label.items()
    ]


def _text(name: str, value: object) -> str:
    return checks.instance(name, value, str)


def _scheme_source(name: str, given: Any, streams: int) -> SchemeSource:
    if isinstance(given, Scheme) or callable(given):
        source: SchemeSource = given
        return source
    if array := from_file(_text(name, given), streams):
        return array
    require_known(given, name)
    return str(given)
