"""One delivery of a stream, a sweep or a run, over a channel that changes within it."""

from collections.abc import Callable
from dataclasses import replace

from ccsim._codecs.library import Library
from ccsim._delivery.delivery import Delivery
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server
from ccsim._delivery.user import User
from ccsim._links.carrier import Carrier
from ccsim._values import Progress
from ccsim.channels._over_time import ChannelOverTime
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation

# From the truth of a moment, and what gives the server.
RoundMaker = Callable[[Situation, Callable[[], Server]], tuple[Plan, Carrier]]


def deliver_in_intervals(
    library: Library,
    truth: Situation,
    over_time: ChannelOverTime,
    make_round: RoundMaker,
    *,
    on_user: Callable[[User], object] | None = None,
    quality: bool = False,
    progress: Progress | None = None,
) -> Result:
    """`Delivery.run`, whose feedback takes as long as its link's own reports do."""
    delivery = Delivery(
        library,
        truth.scheme,
        truth.demands,
        time_limit=truth.time_limit,
        trace=over_time,  # type: ignore[arg-type]
    )
    clock = delivery._clock

    def next_round(now: Situation) -> tuple[Plan, Carrier]:
        now = replace(now, segment=truth.segment, _history=truth._history)
        plan, carrier = make_round(now, lambda: delivery._engine.server)
        if not clock.rounds:
            clock.round_trip = carrier.round_trip
        if progress:
            progress(over_time.row_at(clock.next_start), len(over_time.rows))
        return plan, carrier

    delivery._run(next_round)
    if on_user:
        for user in delivery.users:
            on_user(user)
    return delivery.result(quality)
