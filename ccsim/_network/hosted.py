"""A `Delivery` whose users are behind sockets."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._delivery.delivery import Delivery
from ccsim._delivery.engine import Engine
from ccsim._delivery.footprint import require_room_for_equations
from ccsim._delivery.planning import Planned, plan_round
from ccsim._demands import checked_demands
from ccsim._links.carrier import Carrier, require_carried
from ccsim._links.link import AnyLink
from ccsim._network.audit import judge
from ccsim._network.host import Host, hosting
from ccsim._network.options import Network
from ccsim._network.result import ServeResult
from ccsim._network.roster import Roster
from ccsim._network.udp import Udp
from ccsim._network.wall_clock import WallClock
from ccsim._text import counted
from ccsim._transport.datagram import Pong
from ccsim._values import BoolArray, Progress, Seed, frozen
from ccsim.channels._channel import Channel
from ccsim.planners._choice import PlannerChoice, make_planner
from ccsim.planners._plan import Plan, checked_plan
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Moment, Situation

_PLANNING = 0.05  # The seconds that a later round keeps in reserve, beside some round trips.


class Hosted(Delivery):
    """What `host` gives. Its methods are those of `Delivery`, on the real clock.

    Args:
        planner: A limit in per cent is a share of its time for full delivery.
    """

    _clock: WallClock

    def __init__(self, host: Host, planner: Planner) -> None:
        server = host.network.site.server
        self._host = host
        self._layout = server._layout
        self._scheme = self._layout.scheme
        self._roster = Roster(host)
        self._clock = WallClock(math.inf)
        placeholders = checked_demands(None, self._scheme.users, self._layout.file_count)
        self._engine = Engine(server, placeholders.tolist(), self._clock)
        self._memory: dict[object, Any] = {}
        self._progress: Progress | None = None
        self._verdict: ServeResult | None = None  # None once it is out of date
        self._is_open = True
        self._admit()
        limit = host.network.limit
        full_duration = planner.full_duration(self._ideal()) if limit.is_share else 0
        self._clock.limit = limit.seconds(full_duration)

    @property
    def users(self) -> NoReturn:
        raise AttributeError("the users of a hosted delivery are behind sockets: see held")

    @property
    def heard(self) -> NoReturn:
        raise AttributeError("a hosted delivery knows only what users report: see held")

    @property
    def held(self) -> BoolArray:
        is_cached = self._scheme._tables.are_cached(np.array(self._engine.demands))
        return (self._scheme.placement & is_cached) | self._roster.decoded.T

    @property
    def situation(self) -> Situation:
        """Users who have come since the last round join here."""
        self._admit()
        ideal = self._ideal()
        goodput = self._carrier().goodput(lambda: self, ideal._channel).capacities
        return replace(ideal, _channel=Channel(self._host.network.share * goodput))

    def run(
        self, planner: PlannerChoice = None, link: object = None, *, rng: Seed = None
    ) -> ServeResult:
        _refuse(link=link, rng=rng)
        chosen = make_planner(planner)
        require_carried(chosen, Udp.one_at_a_time)
        chosen = chosen.checked(self._scheme)
        self._run(lambda _: (self._planned(chosen).plan, self._carrier()))
        return self.result()

    def send(
        self,
        plan: Plan,
        link: AnyLink | None = None,
        *,
        until: float | None = None,
        channel: ArrayLike | None = None,
    ) -> None:
        _refuse(link=link, channel=channel)
        checked_plan("plan", plan, self._scheme)
        moment = math.inf if until is None else checks.real("until", until, 0, math.inf)
        self._send(plan, self._carrier(), until=moment)
        self._admit()

    def wait(self, until: float) -> None:
        super().wait(until)
        self._admit()

    def result(self, quality: bool = True) -> ServeResult:
        checks.flag("quality", quality)
        if self._is_open:
            self._verdict = judge(self._host, self._roster, self._engine)
        if self._verdict is None:
            raise ValueError("this delivery was broken off, and so has no result")
        return self._verdict

    def __repr__(self) -> str:
        times = f"elapsed={self.elapsed:.6g}, time_left={self.time_left:.6g}"
        users = counted(self._scheme.users, "user")
        return f"Delivery({users} at {self._host.port.address}, {times})"

    def _admit(self) -> None:
        for member in self._roster.admit() if self._is_open else ():
            self._engine.demands[member.user] = member.want
            self._engine.allotment.restart(member.user, self._roster.brought[member.user].copy())
            self._verdict = None

    def _carrier(self) -> Udp:
        return Udp(self._host, self._roster.present(), lambda: self._clock.now)

    def _ideal(self) -> Situation:
        """With capacities for all bytes. A single round from the caches alone has no moment."""
        channel = Channel(np.array(self._carrier().raw()))
        seconds = self.time_left
        moment = None
        if self._host.is_live or self._roster.brought.any():
            moment = Moment(
                held=frozen(self.held),
                time_left=seconds,
                row=0,
                past=channel.capacities[None],
                interval=self._clock.limit,
                file_bits=self._layout.file_bits,
                memory=self._memory,
            )
        return Situation(
            scheme=self._scheme,
            demands=tuple(self._engine.demands),
            time_limit=seconds,
            _channel=channel,
            _moment=moment,
        )

    def _planned(self, planner: Planner) -> Planned:
        server = self._engine.server
        ideal = self._ideal()
        planner = planner.with_psnr_utility(lambda: np.array([*map(server.psnr_db, ideal.demands)]))
        carrier = self._carrier()
        planned = plan_round(planner, carrier, ideal, lambda: server, self._host.network.share)
        carrier.require_able(planned.plan._broadcast)
        return planned

    def _send(
        self, plan: Plan, carrier: Carrier, truth: Channel | None = None, until: float = math.inf
    ) -> None:
        if not self._is_open:
            raise ValueError("a hosted delivery can send only within its with block")
        engine = self._engine
        broadcast = plan._broadcast
        carrier.require_able(broadcast)
        broadcast.checked_demands(engine.demands, self._layout.file_count)
        require_room_for_equations(self._layout, broadcast)
        total = broadcast.codeword_count
        self._host.progress = Pong(0, total)
        self._verdict = None
        show = self._progress
        on_work = (lambda done: show(int(done), total)) if show else None
        start = self._clock.now
        members = self._roster.present().values()
        is_served = broadcast.allotted.sum(axis=1) > 0
        counted_before = {each: each.flow.arrived for each in members if is_served[each.user]}
        with self._clock.in_a_round():
            carried = engine.send(
                plan, carrier, broadcast.channel, engine.deadline(until), on_work=on_work
            )
        is_cut_short = carried.codewords < total and until < self._clock.limit
        sent = broadcast.start(carried.codewords, 0) if is_cut_short else broadcast
        self._clock.note_arrival(self._roster.update(sent.allotted))
        if not self._host.network.repair.kind.has_feedback:
            self._roster.note_droughts(counted_before, self._clock.now - start)
        if plan.qoe and not counted_before:
            self._host.note("a plan serves only users who are not here: plan for the situation")
            self._host.warn_of_notes()
            self._clock.wait(min(start + plan.duration, until))
        present = self._roster.present()
        for user in present if is_cut_short else ():
            arrived = broadcast.allotted[user] & self._roster.decoded[user]
            engine.allotment.add_arrivals(user, arrived)
            if broadcast.demands is not None:
                engine.allotment.may_derive_more.add(user)
        round_trip = max((member.round_trip for member in present.values()), default=0)
        self._clock.reserve = _PLANNING + 4 * round_trip


@contextmanager
def hosted(
    network: Network,
    planner: Planner,
    on_listen: Callable[[str], object] | None,
    *,
    is_live: bool,
) -> Iterator[Hosted]:
    """It enters once the users have come. They get a verdict unless the block raises."""
    with hosting(network, is_live=is_live) as host:
        if on_listen:
            on_listen(str(host.port.address))
        host.gather()
        if not host.members:
            old = ", but for one of ccsim 1.2.0" if host.has_refused_an_old_peer else ""
            raise ValueError(f"no user came within {network.wait:g} s{old}: see wait= (--wait)")
        with host.answering():
            delivery = Hosted(host, planner)
            try:
                yield delivery
                if delivery._verdict is None:
                    delivery.result()
            finally:
                delivery._is_open = False


def _refuse(**given: object) -> None:
    for name, value in given.items():
        if value is not None:
            raise ValueError(f"{name} must be left out, since the network carries this delivery")
