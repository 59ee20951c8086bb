"""The points of a sweep, checked before any trial runs."""

import itertools
import math
import warnings
from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ccsim import _size_limits as limits
from ccsim._links.choice import DATAGRAM_OPTIONS, find_link, require_option_used
from ccsim._links.qam_carrier import warn_if_many
from ccsim._polar.modem import blocks_for
from ccsim._solvers.counting.bounds import must_be_counted
from ccsim._studies.csv_table import as_text_cell
from ccsim._studies.fingerprints.fingerprint import NO_FINGERPRINT, combined
from ccsim._studies.grid_values import require_few_points
from ccsim._studies.sweep.axes import AXES, Choice, as_cell, choices_of, schemes
from ccsim._studies.sweep.block import prepared
from ccsim._studies.sweep.setting import Setting
from ccsim._studies.sweep.sources import FADING, PROBE
from ccsim._studies.sweep.trial import SweepTrial
from ccsim._studies.trial import Point
from ccsim._transport.repair import has_reports
from ccsim.channels._capacity import power_ratio, shannon
from ccsim.channels._trace import require_small_trace
from ccsim.planners._choice import find_planner
from ccsim.planners._intervals import FORECAST_ROWS, require_followable, warn_if_coarse
from ccsim.planners._planner import Planner
from ccsim.schemes._named import require_streams, warn_if_misnamed
from ccsim.schemes._scheme import Scheme

Chosen = dict[str, Choice]  # a value for each of some axes

_SIZES = "users", "t", "files", "cache_size"
_WAYS = "planner", "antennas", "spatial_streams"
_REASONS_SHOWN = 3
_FEW_BYTES = 256


def grid_points(given: dict[str, Any], normalize: bool, descriptor_bytes: int) -> list[list[Point]]:
    """A family of points for each setting but the solver. Impossible ones are left out."""
    ways = _ways(given)
    streams = min(way["spatial_streams"].value or way["antennas"].value or 1 for way in ways)
    sources = schemes("scheme", given["scheme"], streams)
    axes = {
        n: choices_of(n, given[n]) for n in AXES if n not in ("scheme", "share_of", *_SIZES, *_WAYS)
    }
    axes["share_of"] = _yardstick(given["share_of"], sources)
    _require_no_idle_option(axes, normalize, plan_only=not descriptor_bytes)
    if descriptor_bytes < _FEW_BYTES and any(
        find_link(link.value).has_own_code for link in axes["link"]
    ):
        warnings.warn(
            f"descriptors of {descriptor_bytes} bytes fill little of a block of symbols, so few "
            "will arrive: give descriptor_bytes= (--descriptor-bytes) a real size, such as 10kB",
            stacklevel=3,
        )
    places = _places(sources, given, axes)
    solvers = axes.pop("solver")
    require_few_points(places, ways, solvers, *axes.values())
    families = []
    checker = _Checker()
    for place, values, way in itertools.product(places, itertools.product(*axes.values()), ways):
        chosen = place | dict(zip(axes, values, strict=True)) | way
        points = (
            _point(chosen | {"solver": s}, normalize, descriptor_bytes, checker) for s in solvers
        )
        families.append([point for point in points if point])
    checker.report(any(families))
    has_shares = any(limit.value.is_share for limit in axes["time_limit"])
    if has_shares and any(len(axes[name]) > 1 for name in ("snr_db", "gap_db", "channel")):
        warnings.warn(
            "a time limit in per cent is of each draw's own time for full delivery, so a better "
            "channel gets a shorter deadline, and may deliver less. To compare channels, give "
            "the limit in seconds",
            stacklevel=3,
        )
    return list(filter(None, families))


def warn_of_many_symbols(families: list[list[Point]], trials: int) -> None:
    """For full delivery, at the rate that is about 3 dB below Shannon's at the mean SNR."""
    blocks = 0
    for trial in (point.run for family in families for point in family):
        if isinstance(trial, SweepTrial) and trial.link.has_own_code:
            rate = np.clip(shannon(power_ratio(trial.setting.snr_db) / 2, None).min(), 0.25, 8)
            missing = int(trial.scheme(PROBE)._tables.missing.sum())
            blocks += trials * missing * blocks_for(trial.descriptor_bytes, float(rate))
    warn_if_many(blocks)


def _point(
    chosen: Chosen, normalize: bool, descriptor_bytes: int, checker: "_Checker"
) -> Point | None:
    trial = SweepTrial(
        Setting(**{name: each.value for name, each in chosen.items()}), normalize, descriptor_bytes
    )
    if not checker.accepts(trial):
        return None
    cells = {column: cell for name in AXES for column, cell in chosen[name].cells.items()}
    code = [each for name in AXES if (each := chosen[name].fingerprint)]
    fingerprint = combined(code, lambda texts: [texts]) if code else NO_FINGERPRINT
    return Point(cells, trial, fingerprint, partial(prepared, trial))


def _ways(given: dict[str, Any]) -> list[Chosen]:
    """Each planner with each number of antennas. One that has no use for them has empty cells."""
    planners, *counts = (choices_of(name, given[name]) for name in _WAYS)
    able = [find_planner(planner.value).uses_antennas for planner in planners]
    if (named := [name for name in _WAYS[1:] if given[name] is not None]) and not any(able):
        rule = "the planner beamforming, multicast or zero-forcing, or one of your own"
        raise ValueError(f"{named[0]} must come with {rule}")
    none = [[Choice(dict.fromkeys(each[0].cells), None)] for each in counts]
    return [
        dict(zip(_WAYS, way, strict=True))
        for planner, is_able in zip(planners, able, strict=True)
        for way in itertools.product([planner], *(counts if is_able else none))
    ]


def _yardstick(share_of: object, sources: list[Choice]) -> list[Choice]:
    for cells, source, code in sources:
        if isinstance(share_of, str) and cells["scheme"] == as_text_cell(share_of):
            return [Choice({"share_of": cells["scheme"]}, source, code)]
    return choices_of("share_of", share_of)


def _require_no_idle_option(
    axes: dict[str, list[Choice]], normalize: bool, plan_only: bool
) -> None:
    used = [name for name in ("loss", "link") if axes[name][0].cells]
    if plan_only and used:
        raise ValueError(f"{used[0]} must be left out with plan_only, which sends no packets")
    links = [link.value for link in axes["link"]]
    if len(used) > 1 and any(map(callable, links)):
        raise ValueError("loss must be left out with a link, which decides what is lost")
    kinds = list(map(find_link, links))
    for kind, name in itertools.product(kinds, ("loss", "gap_db")):
        if kind.has_own_code and axes[name][0].cells:
            rule = f"be left out with the link {kind.name}, whose code and noise decide"
            raise ValueError(f"{name} must {rule}")
    for name in DATAGRAM_OPTIONS:
        if name in axes and axes[name][0].cells:
            require_option_used(name, kinds)
    if axes["round_trip"][0].cells and not any(has_reports(each.value) for each in axes["repair"]):
        raise ValueError("round_trip must come with the repair arq or rateless")
    if axes["share_of"][0].cells and not any(each.value.is_share for each in axes["time_limit"]):
        raise ValueError('share_of must come with a time limit in per cent, such as "50%"')
    if normalize and any(source.value not in ("rayleigh", "cell") for source in axes["channel"]):
        raise ValueError("normalize must be left out for a channel without Rayleigh fading")


def _places(
    sources: list[Choice], given: dict[str, Any], axes: dict[str, list[Choice]]
) -> list[Chosen]:
    """Each scheme with each of its sizes. A `Scheme` fixes the users and t itself."""
    files = choices_of("files", given["files"])
    by_size = given["cache_size"] is not None
    built = [source for source in sources if isinstance(source.value, Scheme)]
    buildable = [source for source in sources if not isinstance(source.value, Scheme)]
    if by_size and not buildable:
        raise ValueError("cache_size must be left out, since each scheme given has its own")
    if by_size and given["t"] is not None:
        raise ValueError("cache_size must be left out where t is given, since t = K M / N")
    if by_size and given["files"] is None:
        raise ValueError("cache_size must come with files, the size of the library")
    places = []
    for source, library in itertools.product(built, files):
        users = source.value.users
        t = Fraction(source.value.t)
        size = {"cache_size": as_cell(t * library.value / users)} if by_size else {}
        places.append(_place(source, users, t, library, Choice(size, None)))
    if not buildable:
        return places
    each_user = [c.value for values in axes.values() for c in values if type(c.value) is tuple]
    implied = given["users"] if given["users"] is not None else list(map(len, each_user)) or None
    name = "cache_size" if by_size else "t"
    counts = choices_of("users", implied)
    amounts = choices_of(name, given[name])
    require_few_points(buildable, counts, files, amounts)
    for source, count, library, amount in itertools.product(buildable, counts, files, amounts):
        t = amount.value
        cache = Choice({}, None)
        if by_size:
            sizes = np.atleast_1d(amount.value).tolist()
            t = Fraction(count.value * sum(sizes), len(sizes) * library.value)
            cache = amount
        places.append(_place(source, count.value, t, library, cache))
    return places


def _place(scheme: Choice, users: int, t: Fraction, files: Choice, cache_size: Choice) -> Chosen:
    counts = {"users": Choice({"users": users}, users), "t": Choice({"t": as_cell(t)}, t)}
    return {"scheme": scheme, **counts, "files": files, "cache_size": cache_size}


class _Checker:
    """Tries each scheme and planner once, however many points have it."""

    def __init__(self) -> None:
        self._reasons: dict[tuple[object, ...], str] = {}
        self._left_out = Counter[str]()
        self._full_times: dict[tuple[object, ...], list[float]] = defaultdict(list)

    def accepts(self, trial: SweepTrial) -> bool:
        """What is merely too large for its solver is an error."""
        setting = trial.setting
        aims = setting.weights, setting.floors, setting.utility
        objects = map(id, (setting.scheme, setting.planner, setting.solver, *aims))
        key = *objects, setting.users, trial.caches, trial.files, trial.antennas
        key += setting.time_limit.is_share, id(setting.link), setting.loss, setting.burst
        key += (setting.intervals, setting.time_limit) if trial.intervals > 1 else ()
        if not (reason := _wrong_length(trial)):
            if key not in self._reasons:
                self._reasons[key] = self._try(trial)
            reason = self._reasons[key]
        if reason:
            self._left_out[reason] += 1
        return not reason

    def report(self, has_points: bool) -> None:
        left_out = self._left_out
        if not has_points:
            raise ValueError(next(iter(left_out)))
        if left_out:
            reasons = "; ".join(itertools.islice(left_out, _REASONS_SHOWN))
            more = "; and more" if len(left_out) > _REASONS_SHOWN else ""
            note = f"left out {left_out.total():,} of the grid's points: {reasons}{more}"
            warnings.warn(note, stacklevel=4)
        if any(not math.isclose(min(times), max(times)) for times in self._full_times.values()):
            warnings.warn(
                "a time limit in per cent is of each scheme's and planner's own full delivery, so "
                "these get different deadlines. For one deadline, name a scheme with share_of= "
                "(--share-of), or give seconds",
                stacklevel=4,
            )

    def _try(self, trial: SweepTrial) -> str:
        setting = trial.setting
        try:
            scheme = trial.scheme(PROBE)
            require_streams(scheme, trial.antennas)
            warn_if_misnamed(setting.scheme, scheme)
            planner = trial.planner.checked(scheme)
            if not planner.is_plain or trial.descriptor_bytes or trial.intervals > 1:
                _require_listable(scheme)
            is_counted = must_be_counted(scheme)
            probe = replace(trial, setting=replace(setting, gap_db=None))
            situation, full_duration = probe.situation(PROBE, np.linspace(2, 1, scheme.users))
            if trial.intervals > 1:
                _check_intervals(trial, planner)
            elif setting.intervals is None:
                planner.warn_if_steady()
            # A function of the user's own is called early only where it may be refused.
            if trial.link.one_at_a_time or not planner.is_one_at_a_time:
                trial.carrier(situation, PROBE).require_able(planner)
        except ValueError as error:
            return str(error)
        if not is_counted:
            planner.require_able(scheme)
            size = 3 * trial.files * scheme.descriptors * trial.descriptor_bytes
            advice = "use smaller descriptors, or plan only"
            limits.require_memory(size, f"a trial of {scheme}", advice)
        if setting.time_limit.is_share and setting.share_of is None:
            self._full_times[scheme.users, setting.t].append(full_duration)
        return ""


def _check_intervals(trial: SweepTrial, planner: Planner) -> None:
    if trial.setting.time_limit.value == math.inf:
        raise ValueError("intervals must come with a time_limit, which they share")
    require_followable(planner.is_one_at_a_time and trial.antennas.number == 1)
    require_small_trace(trial.intervals, trial.setting.users, "intervals", "use fewer")
    rows = trial.rows(PROBE, FADING, FORECAST_ROWS)
    situation, _ = trial.situation(PROBE, rows.mean(axis=0))
    warn_if_coarse(situation.scheme, rows, situation.time_limit / trial.intervals)


def _wrong_length(trial: SweepTrial) -> str:
    users = trial.setting.users
    for name, value in (vars(trial.setting) | {"cache_size": trial.caches.shares}).items():
        if type(value) is tuple and len(value) != users:
            return f"{name} must have one value per user (users={users}), not {len(value)}"
    return ""


def _require_listable(scheme: Scheme) -> None:
    try:
        scheme._tables.require_listable()
    except ValueError as error:
        rule = "a sweep can count it only with plan_only, and the plain solver optimal"
        raise ValueError(f"{error}; {rule}") from None
