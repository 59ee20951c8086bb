"""A live delivery, which a user's own protocol drives."""

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._bit_rates import warn_if_unreal
from ccsim._codecs.library import Library
from ccsim._delivery.clock import Clock
from ccsim._delivery.engine import Engine
from ccsim._delivery.footprint import require_room_for_all_users, require_room_for_equations
from ccsim._delivery.last_round import LastRound
from ccsim._delivery.listening import Listening
from ccsim._delivery.planning import plan_round
from ccsim._delivery.result import Result
from ccsim._delivery.rounds import Live
from ccsim._delivery.server import Server, layout_of
from ccsim._delivery.user import User
from ccsim._demands import checked_demands
from ccsim._links.carrier import Carrier
from ccsim._links.choice import LinkMaker, checked_link
from ccsim._links.link import AnyLink
from ccsim._links.probe import carrier_for
from ccsim._packets.layout import Placed
from ccsim._text import counted
from ccsim._time_limit import allowance
from ccsim._values import BoolArray, Seed, frozen
from ccsim.channels._channel import Channel
from ccsim.channels._over_time import checked_over_time
from ccsim.channels._trace import Trace
from ccsim.planners._choice import PlannerChoice, make_planner
from ccsim.planners._intervals import require_followable
from ccsim.planners._plan import Plan, checked_plan
from ccsim.planners._situation import Moment, Situation
from ccsim.schemes._scheme import Scheme


class Delivery(Placed, Live):
    """Users with filled caches, and a clock. Send any number of plans, and see what arrives.

    Args:
        library: The files.
        scheme: Who stores what.
        demands: The file that each user wants. By default user k wants file k mod N.
        time_limit: The seconds for all rounds and pauses together.
        trace: The true channel: one row of capacities, or a table or a `Trace` with a row for each
            interval. The last row holds for ever. A user hears a codeword if its mean capacity over
            the codeword's airtime reaches the rate, and a link can only lose more.
        interval: The seconds of a row. By default the rows share the time limit equally.
        round_trip: A round starts no sooner than so many seconds after the last one ended.

    Raises:
        ValueError: If an argument is not valid, or all caches together would not fit in memory.

    Examples:
        >>> import ccsim
        >>> scheme, capacities = ccsim.schemes.centralized(users=3, t=1), [1, 1, 1]
        >>> delivery = Delivery(ccsim.Library.synthetic(files=3), scheme, time_limit=5)
        >>> link = ccsim.LossyLink(capacities, loss=0.3, rng=1)
        >>> while not delivery.held.all():
        ...     delivery.send(ccsim.solve(scheme, capacities, held=delivery.held), link)
        >>> delivery.result().verified, delivery.result().qoe
        (True, 6)
    """

    def __init__(
        self,
        library: Library,
        scheme: Scheme,
        demands: Iterable[int] | None = None,
        *,
        time_limit: float = math.inf,
        trace: Trace | ArrayLike | None = None,
        interval: float | None = None,
        round_trip: float = 0,
    ) -> None:
        checks.instance("library", library, Library)
        self._scheme = checks.instance("scheme", scheme, Scheme)
        wanted = checked_demands(demands, scheme.users, len(library)).tolist()
        seconds = checks.real("time_limit", time_limit, 0, math.inf)
        pause = checks.real("round_trip", round_trip)
        layout = layout_of(library, scheme)
        over_time = checked_over_time(trace, interval, seconds, scheme.users, layout.file_bits)
        require_room_for_all_users(layout)
        self._library = library
        self._clock = Clock(seconds, pause)
        self._engine = Engine(Server(library, scheme), wanted, self._clock, over_time)
        self._layout = self._engine.layout
        self._memory: dict[object, Any] = {}
        self._users = tuple(map(self._engine.user, range(scheme.users)))
        self._last_round = LastRound(self._users)

    @property
    def users(self) -> tuple[User, ...]:
        """The live users. Each has only its cache, and the bytes that have reached it."""
        return self._users

    @property
    def held(self) -> BoolArray:
        """The users' feedback: true where a user has a descriptor of its file, cached or decoded.

        It has the shape of `scheme.placement`, and is a copy.
        """
        return np.column_stack([user._decoder.held() for user in self._users])

    @property
    def elapsed(self) -> float:
        """The clock, in seconds: all airtime and all pauses so far."""
        return self._clock.now

    @property
    def time_left(self) -> float:
        """The seconds from when the next round can start until the limit. It is never negative."""
        return self._clock.time_left

    @property
    def situation(self) -> Situation:
        """What the server knows when the next round can start. It needs a `trace`.

        Its capacities are those of that moment, and its `time_limit` lasts until they change or the
        delivery ends.
        """
        if (over_time := self._engine.over_time) is None:
            raise ValueError("trace must be given to a Delivery for its situation, and for run")
        start = self._clock.next_start
        row = over_time.row_at(start)
        end = over_time.end_of(row)
        is_last = allowance(end) >= self._clock.limit
        return Situation(
            scheme=self._scheme,
            demands=tuple(self._engine.demands),
            time_limit=self.time_left if is_last else end - start,
            _channel=over_time.channel(row),
            _moment=Moment(
                held=frozen(self.held),
                time_left=self.time_left,
                row=row,
                past=over_time.past(row),
                interval=over_time.interval,
                file_bits=self._layout.file_bits,
                memory=self._memory,
            ),
        )

    @property
    def heard(self) -> BoolArray:
        """Who heard each codeword of the last round, whether or not it served them.

        It has a row for each of `plan.codewords()`, and a column for each user. Datagrams, symbols
        and signals that share the air are worked out only for the users whom they serve. Users keep
        only hand-made codewords, so send those if you mean to build on what was overheard.
        """
        return self._last_round.heard().copy()

    def wait(self, until: float) -> None:
        """Let the clock run on, and send nothing. It stops at the limit, and never goes back.

        Args:
            until: A moment on the delivery's clock, in seconds.

        Raises:
            ValueError: If that is not a number from 0 up, or it would wait for ever.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> delivery = ccsim.Delivery(ccsim.Library.synthetic(2), scheme, time_limit=2)
            >>> delivery.wait(0.5)
            >>> delivery.elapsed, delivery.time_left, delivery.result().duration
            (0.5, 1.5, 0.0)
        """
        if min(moment := checks.real("until", until, 0, math.inf), self._clock.limit) == math.inf:
            raise ValueError("until must be finite in a delivery without a time limit, not inf")
        self._clock.wait(moment)

    def run(
        self,
        planner: PlannerChoice = None,
        link: LinkMaker | AnyLink | str | None = None,
        *,
        rng: Seed = None,
    ) -> Result:
        """Plan for the `situation` and send, until the limit or until nothing is missing.

        If something was lost it plans again at once, and otherwise it waits for the trace's next
        row, as it does after 200 rounds that bring nothing. In the last row it ends with an empty
        plan, or with the 20th such round.

        Args:
            planner: As for `stream`. By default it is `solve`. `"opportunistic"` takes the trace's
                past for its forecast.
            link: As for `stream`. A name or a function makes a link for each round, from the
                current row. A link object serves all rounds.
            rng: Seeds the links that are made.

        Returns:
            The result so far.

        Raises:
            ValueError: If the delivery has no trace, an argument is not valid, or a plan has
                powers, beams or nested rates.

        Examples:
            >>> import ccsim
            >>> scheme, trace = ccsim.schemes.centralized(users=2, t=1), [[1, 0], [0, 1]]
            >>> library = ccsim.Library.from_bytes([b"AB", b"CD"])
            >>> ccsim.Delivery(library, scheme, time_limit=2, trace=trace).run()
            Result(verified=True, qoe=2, duration=1)
        """
        chosen = make_planner(planner)
        require_followable(chosen.is_one_at_a_time)
        chosen = chosen.checked(self._scheme)
        links = checked_link(link, None)
        random = checks.generator(rng)
        if (trace := self._engine.over_time) and len(trace.rows) > 1:
            longest = trace.rows.max() * self._scheme.descriptors * trace.interval
            if allowance(longest) < 1:  # No codeword fits any interval.
                chosen.warn_if_coarse(self._scheme, trace.rows, trace.interval)

        def next_round(now: Situation) -> tuple[Plan, Carrier]:
            carrier = links.carrier(now, lambda: random)
            return plan_round(chosen, carrier, now, lambda: self._engine.server).plan, carrier

        self._run(next_round)
        return self.result()

    def send(
        self,
        plan: Plan,
        link: AnyLink | None = None,
        *,
        until: float | None = None,
        channel: ArrayLike | None = None,
    ) -> None:
        """Send a plan's codewords in their order, and let every user decode what it hears.

        It stops before a codeword, or a set of simultaneous signals, that would end after `until`
        or after the limit. The codewords that `until` stops are withdrawn. Those that the limit
        stops are lost. With a link that has `airtime`, it expects that link's mean pace so far,
        in this round and in earlier ones. If that has left two rounds empty, a third with the same
        `until` tries the link again, so that a loop always ends.

        Args:
            plan: Any plan for this scheme and these demands.
            link: Decides what each user hears. By default the trace does, or else the channel that
                the plan was made for.
            until: A moment on the delivery's clock, in seconds.
            channel: The true one, as for `simulate`, if there is no trace.

        Raises:
            ValueError: If the plan is for another scheme or other demands, has a term that the
                library lacks, does not suit the link or the channel, or would not fit in memory.
                The delivery is then unchanged.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> delivery = ccsim.Delivery(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> delivery.send(ccsim.solve(scheme, [1, 1]), ccsim.Link([1, 0.5]))
            >>> delivery.elapsed, delivery.held.tolist()
            (0.5, [[True, False], [True, True]])
        """
        broadcast = checked_plan("plan", plan, self._scheme)._broadcast
        if self._engine.over_time and channel is not None:
            raise ValueError("channel must be left out, since the delivery's trace is the true one")
        truth = broadcast.true_channel(channel)
        carrier = carrier_for(link)
        moment = math.inf if until is None else checks.real("until", until, 0, math.inf)
        self._send(plan, carrier, truth, moment)

    def _send(
        self, plan: Plan, carrier: Carrier, truth: Channel | None = None, until: float = math.inf
    ) -> None:
        broadcast = plan._broadcast
        engine = self._engine
        if engine.over_time:
            require_followable(broadcast.is_one_at_a_time)
        if carrier.round_trip and self._clock.rounds and not self._clock.round_trip:
            warnings.warn(
                f"this link's reports take {carrier.round_trip:g} s, but the delivery's feedback "
                "takes no time: give the Delivery a round_trip=",
                stacklevel=3,
            )
        warn_if_unreal(max(plan.capacities), self._layout.file_bits)
        require_room_for_equations(self._layout, broadcast)
        truth = truth or broadcast.channel
        carried = engine.send(plan, carrier, truth, engine.deadline(until), is_recorded=True)
        self._last_round = LastRound(self._users, broadcast.codeword_count, carried.aired)
        listening = Listening(self._layout, carried)
        for user in self._users:
            listening.hear(user)

    def result(self, quality: bool = True) -> Result:
        """Compare what each user holds now with the server's bits, and with all rounds' allotments.

        A loss that a later round has repaired is no loss, and `load` counts the repeats.

        Args:
            quality: Whether to rebuild each user's video, and measure PSNR and SSIM.

        Returns:
            The result so far. More rounds may follow.

        Raises:
            ValueError: If `quality` is not a bool.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> delivery = ccsim.Delivery(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> delivery.send(ccsim.solve(scheme, [1, 1]))
            >>> delivery.result()
            Result(verified=True, qoe=2, duration=0.5)
        """
        videos = self._library if checks.flag("quality", quality) else None
        return self._engine.result([self._engine.audit(user, videos) for user in self._users])

    def __repr__(self) -> str:
        times = f"elapsed={self.elapsed:.6g}, time_left={self.time_left:.6g}"
        return f"Delivery({counted(len(self._users), 'user')}, {times})"
