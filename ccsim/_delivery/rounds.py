"""The loop that plans and sends for as long as a live delivery can gain from it."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from ccsim._delivery.clock import Clock
from ccsim._links.carrier import Carrier
from ccsim._values import BoolArray
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation

NextRound = Callable[[Situation], tuple[Plan, Carrier]]
_MOST_IDLE_ROUNDS = 20
_MOST_IDLE_ROUNDS_IN_AN_INTERVAL = 200


class Live(ABC):
    """What the loop needs of a delivery."""

    _clock: Clock

    @property
    @abstractmethod
    def situation(self) -> Situation: ...

    @abstractmethod
    def _send(self, plan: Plan, carrier: Carrier) -> None: ...

    def _run(self, next_round: NextRound) -> None:
        """After a loss it plans again at once, and otherwise when the channel next changes."""
        clock = self._clock
        idle_rounds = 0
        now = self.situation
        while now.time_left and not now.held.all():
            start = clock.next_start
            plan, carrier = next_round(now)
            self._send(plan, carrier)
            before, now = now, self.situation
            idle_rounds = 0 if _count(now.held) > _count(before.held) else idle_rounds + 1
            if before.time_limit >= before.time_left:  # The channel will not change again.
                if not plan._codeword_count or idle_rounds >= _MOST_IDLE_ROUNDS:
                    return
                continue
            row_end = start + before.time_limit
            is_whole = clock.next_start == start or now.held.T[plan._broadcast.allotted].all()
            if is_whole or idle_rounds == _MOST_IDLE_ROUNDS_IN_AN_INTERVAL:
                clock.wait(row_end)
                now = self.situation
            if clock.next_start >= row_end:
                idle_rounds = 0


def _count(held: BoolArray) -> int:
    return int(held.sum())
