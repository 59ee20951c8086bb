"""Planning a round for the carrier that will take it."""

import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccsim._links.carrier import Carrier, sending_for
from ccsim._packets.layout import Placed
from ccsim._values import FloatArray
from ccsim.channels._channel import Channel
from ccsim.planners._plan import Plan
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation


class Planned(NamedTuple):
    """A plan for one round.

    Attributes:
        situation: What the planner was given.
        unmet_floors: Why the floors could not be met, if the plan goes without them.
        seconds: How long the planner took.
    """

    plan: Plan
    situation: Situation
    unmet_floors: ValueError | None
    seconds: float


def plan_round(
    planner: Planner,
    carrier: Carrier,
    estimate: Situation,
    server: Callable[[], Placed],
    share: float | FloatArray = 1,
) -> Planned:
    """Plan for a share of what the carrier makes of the estimated channel.

    Args:
        server: Makes the server, which only a carrier with a goodput needs.
    """
    carrier.require_able(planner)
    channel = carrier.goodput(lambda: sending_for(server(), planner), estimate._channel)
    if estimate._moment and carrier.has_goodput:  # No link is faster than the trace.
        is_too_fast = (channel.capacities > estimate.capacities) & (estimate.capacities > 0)
        if carrier.parts.airtime and is_too_fast.any():
            warnings.warn(
                "this link sends faster than the trace allows, and what it sends so is lost: "
                "give its name, or a function that makes one for each round",
                stacklevel=1,
            )
        channel = Channel(np.minimum(channel.capacities, estimate.capacities))
    if isinstance(share, np.ndarray) or share != 1:
        channel = channel.with_estimate(share * channel.capacities)
    situation = estimate if channel is estimate._channel else replace(estimate, _channel=channel)
    start = time.perf_counter()
    plan, unmet_floors = planner.plan_despite_floors(situation)
    return Planned(plan, situation, unmet_floors, time.perf_counter() - start)
