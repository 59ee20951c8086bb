"""One trial of a sweep. Workers run this."""

from __future__ import annotations

import copy
import time
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from ccsim._codecs.library import Library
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
    """

    values: dict[str, Any]
    normalize: bool
    descriptor_bytes: int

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
        qoe, missing = sum(per_user), sum(situation._missing.tolist())
        strongest_first = np.argsort(-rates, kind="stable").tolist()
        with np.errstate(divide="ignore"):
            snr_db = 10 * np.log10(snr)
        return cells | {
            "time_limit": situation.time_limit,
            "full_duration": full_duration,
            "qoe": qoe,
            "qoe_by_rank": " ".join([str(per_user[k]) for k in strongest_first]),
            "full_qoe": missing,
            "descriptors": situation.scheme.descriptors,
            "delivered_share": qoe / missing if missing else 1.0,
            "snr_db_by_user": " ".join(map(repr, snr_db.tolist())),
        }

    def situation(self, draw: Draw, rates: FloatArray) -> tuple[Situation, float]:
        """For Shannon's rates at antenna 0; and the planner's time for full delivery."""
        values, users, gap_db = self.values, len(rates), self.values["gap_db"] or 0
        demands = tuple(user % self.files for user in range(users))
        if values["zipf"] is not None:
            random = generator(draw, users, sources.DEMANDS)
            demands = zipf_demands(users, self.files, values["zipf"], random)
        antennas = None
        if self.antennas.number > 1:
            antennas = sources.drawn_antennas(values["channel"], users, self.antennas.number, draw)
        channel = Channel.of_shannon(rates, gap_db, antennas=antennas)
        situation = Situation(scheme=self.scheme(draw), demands=demands, _channel=channel)
        full = whole = self.planner.full_duration(situation)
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

    def _library(self, scheme: Scheme, draw: Draw) -> Library:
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
            library = self._library(scheme, draw)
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
        library = library or self._library(scheme, draw)
        result = deliver(library, plan, situation, link, threads=1)
        names = "duration", "load", *(("intact", "verified") if self.descriptor_bytes else ())
        return result.qoe_per_user, cells | {name: getattr(result, name) for name in names}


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
