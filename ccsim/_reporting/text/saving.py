"""What coding saved, against unicast with the same caches and the same limit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ccsim._size_limits import count_text
from ccsim.planners._plan import Plan
from ccsim.planners._unicast import Unicast


class Saving(NamedTuple):
    """A plan beside unicast.

    Attributes:
        unicast_qoe: The most that unicast delivers within the limit.
        unicast_duration: Its seconds for the plan's own descriptors, if the channel is fixed.
        means: What made the saving.
        has_losses: Whether less arrived than was planned.
    """

    qoe: int
    duration: float
    time_limit: float
    unicast_qoe: int
    unicast_duration: float | None
    means: str = "coding"
    has_losses: bool = False

    @classmethod
    def of(
        cls, qoe_per_user: Sequence[int], duration: float, limit: float, unicast: Unicast
    ) -> "Saving":
        seconds = unicast.seconds_for(qoe_per_user) if unicast.is_fixed else None
        return cls(sum(qoe_per_user), duration, limit, sum(unicast.delivered_by(limit)), seconds)

    @classmethod
    def of_plan(cls, plan: Plan, unicast: Unicast, delivered: int) -> "Saving":
        """Powers, beams and repeated demands save time too, even without a cache."""
        broadcast = plan._broadcast
        is_coding_alone = broadcast.is_one_at_a_time and not broadcast.named
        return cls.of(plan.qoe_per_user, plan.duration, plan.time_limit, unicast)._replace(
            means="coding" if is_coding_alone else "this plan", has_losses=delivered < plan.qoe
        )

    def lines(self) -> list[str]:
        if not (self.qoe or self.unicast_qoe):
            return []
        counts = f"{count_text(self.unicast_qoe)} against {count_text(self.qoe)}"
        if self.unicast_duration is None:
            return [f"unicast to each interval's strongest users, without loss, delivers {counts}"]
        if not self.qoe:
            return [f"{self.means} saved nothing: within the limit, unicast delivers {counts}"]
        share = 1 - self.duration / self.unicast_duration
        saved = f"saved {share:.0%} of the time" if share > 0.005 else "saved no time"
        line = f"{self.means} {saved}"
        if self.has_losses:
            line = f"had nothing been lost, {self.means} would have {saved}"
        line += f": unicast needs {self.unicast_duration:.4g} s for the same"
        if self.time_limit < math.inf:
            line += f", and within the limit delivers {counts}"
        return [line]
