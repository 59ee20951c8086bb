"""One delivery's settings, and the limit, the plan and the link that follow from them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ccsim import _size_limits as limits
from ccsim._bit_rates import in_files_per_second
from ccsim._codecs.codec import psnr_by_count
from ccsim._codecs.library import Library, files_of
from ccsim._delivery.result import Result
from ccsim._delivery.simulate import simulate
from ccsim._experiments.transmitter import Transmitter
from ccsim._links.link import Link, LossyLink
from ccsim._solvers.arguments import Preferences
from ccsim._solvers.floors import FloorsError
from ccsim._time_limit import TimeLimit
from ccsim._values import FloatArray, IntArray, Seed
from ccsim.channels._trace import BITS, Trace
from ccsim.planners._plan import Plan
from ccsim.planners._radio import Radio
from ccsim.planners._registry import find_planner
from ccsim.planners._request import Policy, Request
from ccsim.planners._time_sharing.schedule import Schedule
from ccsim.schemes._scheme import Scheme, tables_of


@dataclass(frozen=True, eq=False)
class Scenario:
    """What `plan`, `run`, each segment of a stream and each trial of a sweep have in common.

    Attributes:
        capacities: The true ones, in files per second.
        estimate: What the server takes the scenario to be, if it does not know the true channel.
        loss: The chance of losing a packet, as for `LossyLink`.
        radio: The true channel in more detail, if the planner or a gap needs that.
    """

    scheme: Scheme
    capacities: FloatArray
    demands: IntArray
    deadline: TimeLimit
    policy: Policy
    estimate: Scenario | None = None
    loss: float | Iterable[float] | None = None
    radio: Radio | None = None

    def over(self, capacities: FloatArray, transmitter: Transmitter) -> Scenario:
        """On a channel that has these capacities with one antenna and no gap."""
        radio = transmitter.radio(capacities, self.policy.planner)
        return replace(self, capacities=radio.capacities if radio else capacities, radio=radio)

    def with_capacities(self, capacities: FloatArray) -> Scenario:
        radio = self.radio.with_capacities(capacities) if self.radio else None
        return replace(self, capacities=capacities, radio=radio)

    @cached_property
    def full_duration(self) -> float:
        """Seconds to deliver everything over the true channel."""
        return find_planner(self.policy.planner).full_duration(self._request(self))

    @property
    def time_limit(self) -> float:
        if self.deadline.is_share:
            return self.deadline.seconds(self.full_duration)
        return self.deadline.value

    @property
    def missing(self) -> IntArray:
        """How many descriptors of its file each user lacks."""
        return tables_of(self.scheme).missing_for(self.demands)

    def plan(self) -> Plan | Schedule:
        request = self._request(self.estimate or self)
        return find_planner(self.policy.planner).plan(request, self.time_limit)

    def plan_despite_floors(self) -> tuple[Plan | Schedule, bool]:
        """A plan, made without the floors if they cannot be met; and whether they were."""
        try:
            return self.plan(), True
        except FloorsError:
            preferences = self.policy.preferences._replace(floors=None)
            return replace(self, policy=self.policy._replace(preferences=preferences)).plan(), False

    def send(self, library: Library, plan: Plan | Schedule, rng: Seed, **options: Any) -> Result:
        """Over the true channel. The options are those of `simulate`."""
        capacities, gains = self.capacities, None
        if self.radio and find_planner(self.policy.planner).needs != "capacities":
            # The SINRs decide who hears what, so the link only loses packets.
            capacities, gains = np.full(self.scheme.users, limits.MAGNITUDE), self.radio.gains
        link = Link(capacities) if self.loss is None else LossyLink(capacities, self.loss, rng=rng)
        return simulate(library, plan, self.demands, link=link, channel=gains, **options)

    def _request(self, known: Scenario) -> Request:
        return Request(self.scheme, known.capacities, self.demands, self.policy, known.radio)


def descriptor_bits(library: Library, scheme: Scheme) -> int:
    return files_of(library).codec.descriptor_bits(tables_of(scheme))


def capacities_of(trace: Trace, scheme: Scheme, bits_in_descriptor: int) -> FloatArray:
    """A trace's rates in files per second."""
    if trace.unit == BITS:
        return in_files_per_second(trace.rates, scheme.descriptors, bits_in_descriptor)
    return trace.rates


def resolved(
    preferences: Preferences, library: Library, scheme: Scheme, demands: IntArray
) -> Preferences:
    """The preferences, with the utility "psnr" as a table for each user."""
    if not isinstance(preferences.utility, str) or preferences.utility != "psnr":
        return preferences
    files = files_of(library)
    renditions = files.codec.renditions(files, tables_of(scheme))
    if not renditions:
        raise ValueError("utility psnr needs compressed video: give a video_rate (--video-rate)")
    tables = np.array([psnr_by_count(each, scheme.descriptors) for each in renditions])
    return preferences._replace(utility=tables[demands])
