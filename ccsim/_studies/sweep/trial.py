"""One trial of a sweep. Workers run this."""

from __future__ import annotations

import copy
import math
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import islice

import numpy as np

from ccsim._codecs.library import Library
from ccsim._delivery.in_intervals import deliver_in_intervals
from ccsim._delivery.planning import plan_round
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server
from ccsim._delivery.simulate import deliver
from ccsim._demands import zipf_demands
from ccsim._links.carrier import Carrier
from ccsim._links.choice import LinkChoice, LinkKind, choose_link, find_link
from ccsim._solvers.arguments import checked_aim, checked_knapsack
from ccsim._solvers.counting.bounds import by_counting, must_be_counted
from ccsim._studies.sweep import sources
from ccsim._studies.sweep.setting import Setting
from ccsim._studies.sweep.sources import generator
from ccsim._studies.trial import Cell, Draw
from ccsim._time_limit import allowance
from ccsim._transport.repair import has_reports
from ccsim._values import FloatArray, Value
from ccsim.channels._capacity import shannon
from ccsim.channels._channel import Channel
from ccsim.channels._over_time import ChannelOverTime
from ccsim.channels._trace import Trace
from ccsim.planners._choice import make_planner
from ccsim.planners._intervals import FORECAST_ROWS, CoarseDescriptorsWarning
from ccsim.planners._plan import Plan, as_count
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation
from ccsim.planners._time_sharing.solve import solve
from ccsim.schemes import centralized
from ccsim.schemes._named import Antennas, Caches
from ccsim.schemes._scheme import Scheme


@dataclass(frozen=True, eq=False)
class SweepTrial(Value):
    """What is run at one point of a sweep.

    Attributes:
        descriptor_bytes: Zero for planning alone.
        needs_full_duration: With `share_of` it may be left out, which saves a plan.
    """

    setting: Setting
    normalize: bool
    descriptor_bytes: int
    needs_full_duration: bool = True

    @property
    def files(self) -> int:
        return int(self.setting.files or self.setting.users)

    @property
    def intervals(self) -> int:
        return self.setting.intervals or 1

    @cached_property
    def caches(self) -> Caches:
        if (size := self.setting.cache_size) is None:
            return Caches(self.setting.t)
        sizes = list(size) if isinstance(size, tuple) else [size]
        return Caches.of_sizes(self.setting.users, sizes, self.files)

    @cached_property
    def antennas(self) -> Antennas:
        streams = self.setting.spatial_streams
        return Antennas(self.setting.antennas or streams or 1, streams)

    @cached_property
    def planner(self) -> Planner:
        setting = self.setting
        options = {"weights": setting.weights, "floors": setting.floors, "utility": setting.utility}
        return make_planner(setting.planner, setting.solver, **options)

    @property
    def link(self) -> LinkKind:
        return find_link(self.setting.link)

    def scheme(self, draw: Draw) -> Scheme:
        setting = self.setting
        return sources.drawn_scheme(setting.scheme, setting.users, self.caches, draw, self.antennas)

    def __call__(self, draw: Draw) -> dict[str, Cell]:
        setting = self.setting
        if self.intervals > 1:
            rows = self.rows(draw, sources.FADING, self.intervals)
            rates = rows.mean(axis=0)
            situation, full_duration = self.situation(draw, rates)
            snr = situation._channel.snr
            per_user, cells = self._run_in_intervals(situation, rows, draw)
        else:
            snr = sources.drawn_snr(
                setting.channel, setting.users, setting.snr_db, self.normalize, draw
            )
            rates = shannon(snr, None)
            situation, full_duration = self.situation(draw, rates)
            is_counted = must_be_counted(situation.scheme)
            per_user, cells = _counted(situation) if is_counted else self._run(situation, draw)
        order = np.argsort(-rates, kind="stable").tolist()
        with np.errstate(divide="ignore"):
            snr_db = (10 * np.log10(snr)).tolist()
        sizes = sum(situation._missing.tolist()), situation.scheme.descriptors
        times = situation.time_limit, full_duration
        found = cells | common_cells(*times, per_user, order, *sizes, snr_db)
        if self.setting.weights is not None or self.setting.utility is not None:
            aim = checked_aim(situation.scheme, self.setting.weights, utility=self.setting.utility)
            found["objective"] = as_count(aim.objective.value(np.array(per_user)))
        return found

    def rows(self, draw: Draw, purpose: int, count: int) -> FloatArray:
        """The capacities of so many intervals, with any gap."""
        setting = self.setting
        channel = setting.channel, setting.users, setting.snr_db, self.normalize
        snr = np.array(list(islice(sources.drawn_rows(*channel, draw, purpose), count)))
        return shannon(snr / 10 ** ((setting.gap_db or 0) / 10), None)

    def demands(self, draw: Draw) -> tuple[int, ...]:
        users = self.setting.users
        exponent = self.setting.zipf
        if exponent is None:
            return tuple(user % self.files for user in range(users))
        return zipf_demands(users, self.files, exponent, generator(draw, users, sources.DEMANDS))

    def situation(self, draw: Draw, rates: FloatArray) -> tuple[Situation, float]:
        """And the planner's time for full delivery.

        Args:
            rates: Shannon's at antenna 0; or with intervals, the mean of their `rows`.
        """
        setting = self.setting
        users = len(rates)
        gap_db = self.setting.gap_db or 0
        antennas = None
        if self.antennas.number > 1:
            antennas = sources.drawn_antennas(setting.channel, users, self.antennas.number, draw)
        if self.intervals > 1:
            channel = plain = Channel(rates, has_snr=True, gap_db=gap_db)
        else:
            channel = Channel.of_shannon(rates, gap_db, antennas=antennas)
            plain = channel if antennas is None else Channel.of_shannon(rates, gap_db)
        situation = Situation(
            scheme=self.scheme(draw), demands=self.demands(draw), _channel=channel
        )
        full = whole = (
            self.planner.full_duration(situation) if self.needs_full_duration else math.nan
        )
        if setting.share_of is not None and setting.time_limit.is_share:
            yardstick = sources.drawn_scheme(setting.share_of, users, self.caches, draw)
            whole = checked_knapsack(yardstick, plain.capacities).table.full_duration()
        return situation._within(setting.time_limit.seconds(whole)), full

    def carrier(self, situation: Situation, draw: Draw) -> Carrier:
        users = self.setting.users
        return self._links().carrier(situation, lambda: generator(draw, users, sources.LOSS))

    def _links(self) -> LinkChoice:
        """Each trial gets its own copy of a link's function, and the options that it can use."""
        setting = self.setting
        round_trip = setting.round_trip if has_reports(setting.repair) else None
        options = {"burst": setting.burst, "repair": setting.repair, "round_trip": round_trip}
        usable = {name: options[name] for name in options if name in self.link.options}
        return choose_link(copy.deepcopy(setting.link), setting.loss, **usable)

    def library(self, scheme: Scheme, draw: Draw) -> Library:
        shape = self.files, scheme.descriptors * (self.descriptor_bytes or 1)
        random = generator(draw, scheme.users, sources.BYTES)
        return Library.from_bytes(random.integers(256, size=shape, dtype=np.uint8))

    def _run(self, situation: Situation, draw: Draw) -> tuple[tuple[int, ...], dict[str, Cell]]:
        scheme = situation.scheme
        planner = self.planner
        is_own = callable(self.setting.planner)
        if is_own:  # No trial may depend on what an object kept of another.
            planner = copy.deepcopy(planner)
        # Listing the scheme and loading numpy's parts must not count as the first solver's time.
        len(scheme._tables.members)
        _warm_up()
        carrier = self.carrier(situation, draw)
        planned = plan_round(
            planner, carrier, situation, lambda: Server(self.library(scheme, draw), scheme)
        )
        plan = planned.plan
        cells: dict[str, Cell] = {
            "solve_seconds": planned.seconds,
            "proved_optimal": plan.proved_optimal,
            "floors_met": None if self.setting.floors is None else not planned.unmet_floors,
        }
        if not self.descriptor_bytes and (not is_own or _arrives_as_planned(plan, situation)):
            load = plan._codeword_count / scheme.descriptors
            return plan.qoe_per_user, cells | {"duration": plan.duration, "load": load}
        result = deliver(self.library(scheme, draw), plan, situation, carrier, threads=1)
        if not self.descriptor_bytes:
            return result.qoe_per_user, cells | {"duration": result.duration, "load": result.load}
        return result.qoe_per_user, cells | measured(result)

    def _run_in_intervals(
        self, truth: Situation, rows: FloatArray, draw: Draw
    ) -> tuple[tuple[int, ...], dict[str, Cell]]:
        """Only bytes can tell what arrives, so planning alone sends one for each descriptor."""
        planner = copy.deepcopy(self.planner) if callable(self.setting.planner) else self.planner
        planner = planner.with_forecast(
            lambda: Trace(self.rows(draw, sources.FORECAST, FORECAST_ROWS))
        )
        links = self._links()
        losses = generator(draw, self.setting.users, sources.LOSS)
        seconds = []

        def make_round(now: Situation, server: Callable[[], Server]) -> tuple[Plan, Carrier]:
            carrier = links.carrier(now, lambda: losses)
            planned = plan_round(planner, carrier, now, server)
            seconds.append(planned.seconds)
            return planned.plan, carrier

        over_time = ChannelOverTime(rows, truth.time_limit / len(rows), truth._channel)
        with warnings.catch_warnings():  # The sweep has said this once, before its trials.
            warnings.simplefilter("ignore", CoarseDescriptorsWarning)
            library = self.library(truth.scheme, draw)
            result = deliver_in_intervals(library, truth, over_time, make_round)
        floors = self.setting.floors
        cells = measured(result) | {
            "solve_seconds": math.fsum(seconds),
            "proved_optimal": False,
            "floors_met": None
            if floors is None
            else min(np.subtract(result.qoe_per_user, floors).tolist()) >= 0,
        }
        return result.qoe_per_user, cells if self.descriptor_bytes else cells | {
            "intact": None,
            "verified": None,
        }


def measured(result: Result) -> dict[str, Cell]:
    return {name: getattr(result, name) for name in ("duration", "load", "intact", "verified")}


def common_cells(
    time_limit: float,
    full_duration: float,
    per_user: Sequence[int],
    strongest_first: list[int],
    missing: int,
    descriptors: int,
    snr_db: list[float],
) -> dict[str, Cell]:
    qoe = sum(per_user)
    counts = list(map(str, per_user))
    return {
        "time_limit": time_limit,
        "full_duration": full_duration,
        "qoe": qoe,
        "qoe_by_rank": " ".join([counts[user] for user in strongest_first]),
        "qoe_by_user": " ".join(counts),
        "objective": qoe,
        "held_share": 1 - (missing - qoe) / (len(counts) * descriptors),
        "full_qoe": missing,
        "descriptors": descriptors,
        "delivered_share": qoe / missing if missing else 1.0,
        "snr_db_by_user": (_spelled if len(snr_db) <= 16 else _spelled.__wrapped__)(tuple(snr_db)),
    }


@lru_cache(maxsize=2**14)
def _spelled(snr_db: tuple[float, ...]) -> str:
    """This is the dearest cell of a row, and the points of a grid share it."""
    return " ".join(map(repr, snr_db))


def _arrives_as_planned(plan: Plan, truth: Situation) -> bool:
    """Whether a user's own plan is sure to give what it says. Otherwise only bytes can tell."""
    broadcast = plan._broadcast
    if broadcast.follows_a_round or plan.duration > allowance(truth.time_limit):
        return False
    if broadcast.has_signals:
        return broadcast.channel is truth._channel
    if plan.demands is not None:  # Users keep all that they hear, so a better channel gives more.
        return np.array_equal(plan.capacities, truth.capacities)
    return bool((plan.capacities <= truth.capacities).all())


def _counted(situation: Situation) -> tuple[tuple[int, ...], dict[str, Cell]]:
    start = time.perf_counter()
    scheme = situation.scheme
    bounds, codewords = by_counting(
        checked_knapsack(scheme, situation.capacities, situation.time_limit)
    )
    return bounds.per_user, {
        "duration": bounds.duration,
        "proved_optimal": bounds.lower == bounds.upper,
        "load": codewords / scheme.descriptors,
        "solve_seconds": time.perf_counter() - start,
    }


@cache
def _warm_up() -> None:
    solve(centralized(3, 1), [3, 2, 1], time_limit=0.5, solver="pdt")
