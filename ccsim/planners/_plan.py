"""What a planner decides."""

from ccsim._notebook import html_of
from ccsim.planners._broadcast import Broadcast
from ccsim.schemes._scheme import Scheme


class Plan:
    """Which codewords go out, at what rates and in what order. A planner makes one.

    `simulate` and `Server.transmit` take a plan wherever they take a `Schedule`.

    Raises:
        ValueError: If you call the class yourself. Use a function of `ccsim.planners` instead.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> plan = ccsim.planners.shared_demands(scheme, [1, 1], demands=[0, 0])
        >>> plan.qoe_per_user, plan.duration
        ((1, 1), 0.5)
    """

    def __init__(self, _broadcast: Broadcast | None = None, _bound: int | None = None, /) -> None:
        if not isinstance(_broadcast, Broadcast):
            raise ValueError("get a Plan from a function of ccsim.planners")
        self._broadcast, self._bound = _broadcast, _bound

    @property
    def scheme(self) -> Scheme:
        """The scheme that was planned for."""
        return self._broadcast.scheme

    @property
    def demands(self) -> tuple[int, ...] | None:
        """The demands that it was made for; None if it serves any."""
        return self._broadcast.demands

    @property
    def qoe(self) -> int:
        """The descriptors allotted to all users together. Cached ones do not count."""
        return sum(self.qoe_per_user)

    @property
    def qoe_per_user(self) -> tuple[int, ...]:
        """The descriptors allotted to each user."""
        return tuple(self._broadcast.allotted.sum(axis=1).tolist())

    @property
    def duration(self) -> float:
        """Seconds to send all codewords."""
        return self._broadcast.duration

    @property
    def time_limit(self) -> float:
        """The limit on `duration`, in seconds."""
        return self._broadcast.time_limit

    @property
    def upper_bound(self) -> int | None:
        """No plan of this kind has a higher QoE. None if the planner has no bound."""
        return self._bound

    @property
    def proved_optimal(self) -> bool:
        """Whether `qoe` reaches `upper_bound`."""
        return self._bound is not None and self.qoe >= self._bound

    def _repr_html_(self) -> str:
        return html_of("plan", self)

    def __repr__(self) -> str:
        times = f"duration={self.duration:.6g}, time_limit={self.time_limit:.6g}"
        return f"Plan({self._broadcast.made_by}: qoe={self.qoe}, {times})"


def broadcast_of(plan: Plan) -> Broadcast:
    return plan._broadcast
