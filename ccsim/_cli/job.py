"""The delivery of `ccsim run`, in one round or in one for each interval."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ccsim._cli.flags.channel import channels_of, with_forecast
from ccsim._cli.flags.flags import LINK, Flags
from ccsim._cli.output.summary import with_its_scope
from ccsim._codecs.library import Library
from ccsim._delivery.in_intervals import deliver_in_intervals
from ccsim._delivery.planning import plan_round
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server
from ccsim._delivery.simulate import deliver
from ccsim._delivery.user import User
from ccsim._links.carrier import Carrier
from ccsim._reporting.pages.report import unicast_beside
from ccsim._solvers.arguments import checked_aim
from ccsim._text import counted
from ccsim._time_limit import allowance
from ccsim._values import FloatArray, Progress
from ccsim.channels._over_time import ChannelOverTime
from ccsim.channels._trace import Trace
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._plan import Plan
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation
from ccsim.planners._slots import Slot
from ccsim.planners._unicast import Unicast


class Done(NamedTuple):
    """What was sent, what it was planned for, what came of it, and its baseline."""

    plan: Plan
    planned_for: Situation
    result: Result
    unicast: Unicast


class _Round(NamedTuple):
    start: float
    slots: tuple[Slot, ...]


@dataclass(frozen=True)
class Job:
    """`share` is what the margin leaves of each capacity."""

    flags: Flags
    library: Library
    truth: Situation
    planner: Planner
    share: float
    on_user: Callable[[User], object] | None
    quality: bool
    progress: Progress

    def in_one_round(self, saved: Plan | None) -> Done:
        truth = self.truth
        links = self.flags.choose_link(truth.scheme.users)
        carrier = links.carrier(truth, lambda: self.flags.random(LINK))
        if saved:
            plan = saved
            planned_for = replace(truth, _channel=saved._broadcast.channel)
        else:
            plan, planned_for, unmet_floors, _ = plan_round(
                self.planner, carrier, truth, lambda: Server(self.library, truth.scheme), self.share
            )
            if unmet_floors:
                raise with_its_scope(unmet_floors, self.planner, truth.scheme)
        result = deliver(
            self.library,
            plan,
            truth,
            carrier,
            on_user=self.on_user,
            quality=self.quality,
            progress=self.progress,
        )
        return Done(plan, planned_for, result, unicast_beside(plan, result))

    def in_intervals(self, trace: Trace, earlier: Trace | None) -> Done:
        truth = self.truth
        planner = with_forecast(self.planner, self.flags).checked(truth.scheme)
        rows = self._capacities(trace)
        past = self._capacities(earlier) if earlier else None
        over_time = ChannelOverTime(rows, truth.time_limit / len(rows), truth._channel, past)
        planner.warn_if_coarse(truth.scheme, rows, over_time.interval)
        links = self.flags.choose_link(truth.scheme.users)
        losses = self.flags.random(LINK)
        rounds: list[_Round] = []

        def make_round(now: Situation, server: Callable[[], Server]) -> tuple[Plan, Carrier]:
            carrier = links.carrier(now, lambda: losses)
            plan = plan_round(planner, carrier, now, server, self.share).plan
            if slots := plan._broadcast.slots:
                rounds.append(_Round(truth.time_limit - now.time_left, slots))
            return plan, carrier

        result = deliver_in_intervals(
            self.library,
            truth,
            over_time,
            make_round,
            on_user=self.on_user,
            quality=self.quality,
            progress=self.progress,
        )
        floors = planner.aims.floors
        if floors is not None and (result.qoe_per_user < floors).any():
            warnings.warn("the floors were not met by the end of the last interval", stacklevel=1)
        missing = truth._missing.tolist()
        unicast = Unicast(missing, truth.scheme.descriptors, rows, over_time.interval)
        return Done(self._as_one_plan(rounds, result), truth, result, unicast)

    def _capacities(self, trace: Trace) -> FloatArray:
        channels = channels_of(self.flags, trace, self.library._file_bits(self.truth.scheme))
        return np.array([channel.capacities for channel in channels])

    def _as_one_plan(self, rounds: list[_Round], result: Result) -> Plan:
        """For the report: all rounds, with an empty slot for each pause, and what they gave."""
        truth = self.truth
        scheme = truth.scheme
        delivered = np.zeros((scheme.users, scheme.descriptors), bool)
        for row, descriptors in zip(delivered, result.descriptors_per_user, strict=True):
            row[descriptors] = True
        slots: list[Slot] = []
        end = 0.0
        for start, sent in rounds:
            if start > allowance(end):
                layer = sent[0].layers[0]
                slots.append(Slot((layer._replace(codewords=layer.codewords[:0]),), start - end))
            slots += sent
            end = max(start, end) + math.fsum(slot.seconds for slot in sent)
        aims = self.planner.aims
        return Plan(
            _broadcast=Broadcast(
                scheme, truth._channel, slots, demands=truth.demands, allotted=delivered
            ),
            _time_limit=truth.time_limit,
            _made_by=f"planner {self.planner.name}, in {counted(len(rounds), 'round')}",
            _objective=checked_aim(scheme, aims.weights, utility=aims.utility).objective,
        )
