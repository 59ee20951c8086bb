"""One trial of a sweep. Workers run this."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from ccsim._codecs.library import Library
from ccsim._demands import zipf_demands
from ccsim._experiments.scenario import Scenario
from ccsim._experiments.transmitter import Transmitter
from ccsim._solvers.arguments import checked_knapsack
from ccsim._solvers.counting.bounds import by_counting, must_be_counted
from ccsim._studies.sweep import sources as sources
from ccsim._studies.sweep.sources import ChannelSource, SchemeSource, generator
from ccsim._studies.trial import Cell, Draw
from ccsim._time_limit import TimeLimit
from ccsim._values import FloatArray
from ccsim.channels._capacity import shannon
from ccsim.planners._plan import broadcast_of
from ccsim.planners._request import TIME_SHARING, Policy
from ccsim.planners._time_sharing.schedule import Schedule
from ccsim.planners._time_sharing.solve import full_duration, solve
from ccsim.schemes import centralized
from ccsim.schemes._named import ONE_ANTENNA, Antennas, Caches
from ccsim.schemes._scheme import tables_of

PerUser: TypeAlias = float | tuple[float, ...]  # one value for all users, or one each


class _Delivered(NamedTuple):
    per_user: tuple[int, ...]
    duration: float
    load: float
    solve_seconds: float
    floors_met: bool = True
    intact: bool | None = None
    verified: bool | None = None


@dataclass(frozen=True, kw_only=True)
class SweepTrial:
    """The settings of one point.

    Attributes:
        share_of: The scheme whose full delivery a share is of, if it is not the point's own.
        descriptor_bytes: Zero for planning alone.
    """

    scheme: SchemeSource
    users: int
    caches: Caches
    files: int
    zipf: float | None
    channel: ChannelSource
    snr_db: PerUser
    normalize: bool
    deadline: TimeLimit
    share_of: SchemeSource | None
    policy: Policy
    loss: PerUser | None
    descriptor_bytes: int
    antennas: Antennas = ONE_ANTENNA
    gap_db: float = 0

    def __call__(self, draw: Draw) -> dict[str, Cell]:
        snr = sources.drawn_snr(self.channel, self.users, self.snr_db, self.normalize, draw)
        capacities = shannon(snr, None)
        scenario = self.scenario(draw, capacities)
        limits = {"time_limit": scenario.time_limit, "full_duration": scenario.full_duration}
        got = _counted(scenario) if must_be_counted(scenario.scheme) else self._run(scenario, draw)
        qoe, missing = (
            sum(got.per_user),
            sum(tables_of(scenario.scheme).missing_for(scenario.demands).tolist()),
        )
        strongest_first = np.argsort(-capacities, kind="stable").tolist()
        with np.errstate(divide="ignore"):
            snr_db = 10 * np.log10(snr)
        return {
            **limits,
            "qoe": qoe,
            "qoe_by_rank": " ".join([str(got.per_user[k]) for k in strongest_first]),
            "full_qoe": missing,
            "duration": got.duration,
            "solve_seconds": got.solve_seconds,
            "descriptors": scenario.scheme.descriptors,
            "load": got.load,
            "delivered_share": qoe / missing if missing else 1.0,
            "snr_db_by_user": " ".join(map(repr, snr_db.tolist())),
            "floors_met": None if self.policy.preferences.floors is None else got.floors_met,
            "intact": got.intact,
            "verified": got.verified,
        }

    def scenario(self, draw: Draw, capacities: FloatArray) -> Scenario:
        scheme = sources.drawn_scheme(self.scheme, self.users, self.caches, draw, self.antennas)
        demands = np.arange(self.users) % self.files
        if self.zipf is not None:
            random = generator(draw, self.users, sources.DEMANDS)
            demands = np.array(zipf_demands(self.users, self.files, self.zipf, random))
        scenario = Scenario(scheme, capacities, demands, self.deadline, self.policy, loss=self.loss)
        one_antenna = transmitter = Transmitter(self.gap_db)
        if self.antennas.number > 1:
            pattern = sources.drawn_pattern(self.channel, self.users, self.antennas.number, draw)
            transmitter = one_antenna._replace(pattern=pattern)
        scenario = scenario.over(capacities, transmitter)
        if self.share_of is None or not self.deadline.is_share:
            return scenario
        yardstick = sources.drawn_scheme(self.share_of, self.users, self.caches, draw)
        radio = one_antenna.radio(capacities, TIME_SHARING)
        full = full_duration(yardstick, radio.capacities if radio else capacities)
        seconds = self.deadline.seconds(full)
        return replace(scenario, deadline=TimeLimit(seconds, is_share=False))

    def _run(self, scenario: Scenario, draw: Draw) -> _Delivered:
        scheme = scenario.scheme
        # Listing the scheme and loading numpy's parts must not count as the first solver's time.
        len(tables_of(scheme).members)
        _warm_up()
        start = time.perf_counter()
        plan, floors_met = scenario.plan_despite_floors()
        seconds = time.perf_counter() - start
        if not self.descriptor_bytes:
            if isinstance(plan, Schedule):
                codewords = int(np.count_nonzero(plan.choices))
            else:
                codewords = broadcast_of(plan).codeword_count
            return _Delivered(
                plan.qoe_per_user,
                plan.duration,
                codewords / scheme.descriptors,
                seconds,
                floors_met,
            )
        shape = self.files, scheme.descriptors * self.descriptor_bytes
        data = generator(draw, self.users, sources.BYTES).integers(256, size=shape, dtype=np.uint8)
        losses = None if self.loss is None else generator(draw, self.users, sources.LOSS)
        result = scenario.send(Library.from_bytes(data), plan, losses, threads=1)
        return _Delivered(
            result.qoe_per_user,
            result.duration,
            result.load,
            seconds,
            floors_met,
            result.intact,
            result.verified,
        )


def _counted(scenario: Scenario) -> _Delivered:
    start = time.perf_counter()
    knapsack = checked_knapsack(scenario.scheme, scenario.capacities, scenario.time_limit)
    bounds, codewords = by_counting(knapsack)
    load = codewords / scenario.scheme.descriptors
    return _Delivered(bounds.per_user, bounds.duration, load, time.perf_counter() - start)


@cache
def _warm_up() -> None:
    solve(centralized(3, 1), [3, 2, 1], time_limit=0.5, solver="pdt")
