"""One trial of a sweep. Workers run this."""

from __future__ import annotations

import copy
import math
import time
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from ccsim._codecs.library import Library
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server
from ccsim._delivery.simulate import deliver
from ccsim._demands import zipf_demands
from ccsim._links.choice import DATAGRAM_OPTIONS, at_goodput, has_goodput, link_maker
from ccsim._links.link import Sender
from ccsim._solvers.arguments import checked_knapsack
from ccsim._solvers.counting.bounds import by_counting, must_be_counted
from ccsim._studies.sweep import sources
from ccsim._studies.sweep.sources import generator
from ccsim._studies.trial import Cell, Draw
from ccsim._time_limit import allowance
from ccsim._transport.repair import has_reports
from ccsim._values import FloatArray, Value
from ccsim.channels._capacity import shannon
from ccsim.channels._channel import Channel
from ccsim.planners._choice import make_planner
from ccsim.planners._plan import Plan
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation
from ccsim.planners._time_sharing.solve import solve
from ccsim.schemes import centralized
from ccsim.schemes._named import Antennas, Caches
from ccsim.schemes._scheme import Scheme


@dataclass(frozen=True, eq=False)
class SweepTrial(Value):
    """One point of a sweep.

    Attributes:
        values: The value of each axis.
        descriptor_bytes: Zero for planning alone.
        needs_full_duration: With `share_of` it may be left out, which saves a plan.
    """

    values: dict[str, Any]
    normalize: bool
    descriptor_bytes: int
    needs_full_duration: bool = True

    @property
    def files(self) -> int:
        return int(self.values["files"] or self.values["users"])

    @cached_property
    def caches(self) -> Caches:
        if (size := self.values["cache_size"]) is None:
            return Caches(self.values["t"])
        return Caches.of_sizes(self.values["users"], np.atleast_1d(size).tolist(), self.files)

    @cached_property
    def antennas(self) -> Antennas:
        streams = self.values["spatial_streams"]
        return Antennas(self.values["antennas"] or streams or 1, streams)

    @cached_property
    def planner(self) -> Planner:
        options = {name: self.values[name] for name in ("weights", "floors", "utility")}
        return make_planner(self.values["planner"], self.values["solver"], **options)

    def scheme(self, draw: Draw) -> Scheme:
        values = self.values
        return sources.drawn_scheme(
            values["scheme"], values["users"], self.caches, draw, self.antennas
        )

    def __call__(self, draw: Draw) -> dict[str, Cell]:
        values = self.values
        snr = sources.drawn_snr(
            values["channel"], values["users"], values["snr_db"], self.normalize, draw
        )
        rates = shannon(snr, None)
        situation, full_duration = self.situation(draw, rates)
        is_counted = must_be_counted(situation.scheme)
        per_user, cells = _counted(situation) if is_counted else self._run(situation, draw)
        ranked = [per_user[k] for k in np.argsort(-rates, kind="stable").tolist()]
        with np.errstate(divide="ignore"):
            snr_db = (10 * np.log10(snr)).tolist()
        sizes = sum(situation._missing.tolist()), situation.scheme.descriptors
        return cells | common_cells(situation.time_limit, full_duration, ranked, *sizes, snr_db)

    def demands(self, draw: Draw) -> tuple[int, ...]:
        users, exponent = self.values["users"], self.values["zipf"]
        if exponent is None:
            return tuple(user % self.files for user in range(users))
        return zipf_demands(users, self.files, exponent, generator(draw, users, sources.DEMANDS))

    def situation(self, draw: Draw, rates: FloatArray) -> tuple[Situation, float]:
        """For Shannon's rates at antenna 0; and the planner's time for full delivery."""
        values, users, gap_db = self.values, len(rates), self.values["gap_db"] or 0
        antennas = None
        if self.antennas.number > 1:
            antennas = sources.drawn_antennas(values["channel"], users, self.antennas.number, draw)
        channel = Channel.of_shannon(rates, gap_db, antennas=antennas)
        situation = Situation(
            scheme=self.scheme(draw), demands=self.demands(draw), _channel=channel
        )
        full = whole = (
            self.planner.full_duration(situation) if self.needs_full_duration else math.nan
        )
        if values["share_of"] is not None and values["time_limit"].is_share:
            yardstick = sources.drawn_scheme(values["share_of"], users, self.caches, draw)
            whole = checked_knapsack(
                yardstick, Channel.of_shannon(rates, gap_db).capacities
            ).full_duration()
        return situation._within(values["time_limit"].seconds(whole)), full

    def link(self, situation: Situation, draw: Draw) -> Sender | None:
        """The options of datagrams are for the points that can use them."""
        values, options = self.values, {}
        if values["link"] == "datagrams":
            options = {name: values[name] for name in DATAGRAM_OPTIONS}
            if not has_reports(values["repair"]):
                del options["round_trip"]
        make = link_maker(copy.deepcopy(values["link"]), values["loss"], **options)
        users = situation.scheme.users
        return make(situation, generator(draw, users, sources.LOSS)) if make else None

    def library(self, scheme: Scheme, draw: Draw) -> Library:
        shape = self.files, scheme.descriptors * (self.descriptor_bytes or 1)
        random = generator(draw, scheme.users, sources.BYTES)
        return Library.from_bytes(random.integers(256, size=shape, dtype=np.uint8))

    def _run(self, situation: Situation, draw: Draw) -> tuple[tuple[int, ...], dict[str, Cell]]:
        scheme, values, planner = situation.scheme, self.values, self.planner
        if callable(values["planner"]):  # No trial may depend on what an object kept of another.
            planner = copy.deepcopy(planner)
        # Listing the scheme and loading numpy's parts must not count as the first solver's time.
        len(scheme._members)
        _warm_up()
        link, library, estimate = self.link(situation, draw), None, situation
        if has_goodput(link):
            library = self.library(scheme, draw)
            estimate = at_goodput(situation, link, Server(library, scheme), planner)
        start = time.perf_counter()
        plan, floors_met = planner.plan_despite_floors(estimate)
        cells: dict[str, Cell] = {
            "solve_seconds": time.perf_counter() - start,
            "floors_met": None if values["floors"] is None else floors_met,
        }
        # Only bytes show what arrives of a plan for a better channel than there is.
        is_bold = callable(values["planner"]) and not _suits(plan, situation)
        if not (self.descriptor_bytes or is_bold):
            cells |= {"duration": plan.duration, "load": plan._codeword_count / scheme.descriptors}
            if plan.duration > (last_moment := allowance(situation.time_limit)):
                plan = plan._start(seconds=last_moment)
            return plan.qoe_per_user, cells
        result = deliver(library or self.library(scheme, draw), plan, situation, link, threads=1)
        if not self.descriptor_bytes:
            return result.qoe_per_user, cells | {"duration": result.duration, "load": result.load}
        return result.qoe_per_user, cells | measured(result)


def measured(result: Result) -> dict[str, Cell]:
    return {name: getattr(result, name) for name in ("duration", "load", "intact", "verified")}


def common_cells(
    time_limit: float,
    full_duration: float,
    strongest_first: list[int],
    missing: int,
    descriptors: int,
    snr_db: list[float],
) -> dict[str, Cell]:
    qoe = sum(strongest_first)
    return {
        "time_limit": time_limit,
        "full_duration": full_duration,
        "qoe": qoe,
        "qoe_by_rank": " ".join(map(str, strongest_first)),
        "full_qoe": missing,
        "descriptors": descriptors,
        "delivered_share": qoe / missing if missing else 1.0,
        "snr_db_by_user": (_spelled if len(snr_db) <= 16 else _spelled.__wrapped__)(tuple(snr_db)),
    }


@lru_cache(maxsize=2**14)
def _spelled(snr_db: tuple[float, ...]) -> str:
    """This is the dearest cell of a row, and the points of a grid share it."""
    return " ".join(map(repr, snr_db))


def _suits(plan: Plan, situation: Situation) -> bool:
    if plan._has_signals:
        return plan._channel is situation._channel
    return bool((plan.capacities <= situation.capacities).all())


def _counted(situation: Situation) -> tuple[tuple[int, ...], dict[str, Cell]]:
    start, scheme = time.perf_counter(), situation.scheme
    bounds, codewords = by_counting(
        checked_knapsack(scheme, situation.capacities, situation.time_limit)
    )
    return bounds.per_user, {
        "duration": bounds.duration,
        "load": codewords / scheme.descriptors,
        "solve_seconds": time.perf_counter() - start,
    }


@cache
def _warm_up() -> None:
    solve(centralized(3, 1), [3, 2, 1], time_limit=0.5, solver="pdt")
