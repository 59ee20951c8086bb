"""What a planner decides."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._bit_rates import warn_if_marked
from ccsim._demands import checked_demands
from ccsim._solvers.arguments import checked_held
from ccsim._solvers.objectives import Objective
from ccsim._time_limit import TOLERANCE, allowance
from ccsim._values import MadeByCcsim, Value
from ccsim.channels._channel import Channel
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._by_hand import SharedRate, checked_layers
from ccsim.planners._slots import (
    one_after_another,
)
from ccsim.schemes._scheme import Scheme

Term = tuple[int, int]


class Plan(Value, metaclass=MadeByCcsim):
    """Which codewords go out, at what rates and in what order. A `Schedule` is a plan too.

    Raises:
        ValueError: If you call the class yourself. Use `Plan.from_codewords`, `solve` or a function
            of `ccsim.planners` instead.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> plan = ccsim.planners.shared_demands(scheme, [1, 1], demands=[0, 0])
        >>> plan.qoe_per_user, plan.duration
        ((1, 1), 0.5)
    """

    _maker = "Plan.from_codewords, ccsim.solve or a function of ccsim.planners"

    def __init__(
        self,
        *,
        _broadcast: Broadcast,
        _time_limit: float,
        _made_by: str,
        _objective: Objective | None = None,
        _bound: float | None = None,
    ) -> None:
        self._broadcast = _broadcast
        self._time_limit = _time_limit
        self._made_by = _made_by
        self._objective = _objective
        self._bound = _bound

    @staticmethod
    def from_codewords(
        scheme: Scheme,
        capacities: Iterable[float],
        demands: Iterable[int] | None,
        codewords: Iterable[tuple[Iterable[Term], float]],
        time_limit: float = math.inf,
        *,
        held: ArrayLike | None = None,
    ) -> Plan:
        """A plan of any XORs at any rates, which go out one after another.

        A user is allotted all that its cache, `held` and the codewords within its capacity
        determine of its file. A plan that serves nobody is no error.

        Args:
            scheme: It says who stores what. Its groups do not matter.
            capacities: Each user's capacity, in files per second.
            demands: The file that each user wants. With None, user k wants file k.
            codewords: A pair (terms, rate) for each. A term is (file, descriptor), and the rate is
                in files per second.
            time_limit: Seconds, which the codewords must fit.
            held: What users have decoded already, as from `Delivery.held`.

        Returns:
            A plan for these demands alone.

        Raises:
            ValueError: If a term does not exist, a rate is not above zero, or the codewords take
                too long. A file that the library lacks is found when the plan is sent.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> xor = [(0, 1), (1, 0)]
            >>> Plan.from_codewords(scheme, [2, 1], [0, 1], [(xor, 2)]).qoe_per_user
            (1, 0)
        """
        checks.instance("scheme", scheme, Scheme)._tables.require_listable()
        warn_if_marked("capacities", capacities)
        channel = Channel(checks.rates("capacities", capacities, scheme.users))
        seconds = checks.real("time_limit", time_limit, 0, math.inf)
        wanted = tuple(checked_demands(demands, scheme.users, limits.FILES).tolist())
        known = None if held is None else checked_held(held, scheme)
        slots = one_after_another(checked_layers(scheme, codewords), scheme.descriptors)
        broadcast = Broadcast(scheme, channel, slots, demands=wanted, held=known)
        plan = Plan(_broadcast=broadcast, _time_limit=seconds, _made_by="by hand")
        if plan.duration > allowance(plan.time_limit):
            raise ValueError(
                f"codewords must fit time_limit={plan.time_limit:.13g}, "
                f"but take {plan.duration:.13g} s"
            )
        return plan

    def codewords(
        self, demands: Iterable[int] | None = None
    ) -> list[tuple[tuple[Term, ...], float]]:
        """Every codeword, in the order of sending.

        Args:
            demands: The file that each user wants. By default those of the plan, or else user k
                wants file k.

        Returns:
            A pair (terms, rate) for each, as `from_codewords` takes them. A term is (file,
            descriptor). Powers, beams and nested rates are not shown, so `from_codewords` warns
            that it cannot build such a plan again.

        Raises:
            ValueError: If the demands are not valid, or differ from those of the plan.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> ccsim.solve(scheme, [2, 1]).codewords()
            [(((0, 1), (1, 0)), 1.0)]
        """
        wanted = self._broadcast.checked_demands(demands, limits.FILES)
        found = []
        size = 150 * self._broadcast.codeword_count * self.scheme._tables.width
        limits.require_memory(size, "the list of codewords", "use a smaller scheme")
        as_rate = SharedRate if self._broadcast.overlaps else float
        for rate, codewords, _ in self._broadcast.layers:
            names, used = codewords.terms(self.scheme, wanted)
            for row in np.where(used, names, -1).tolist():
                terms = (divmod(name, self.scheme.descriptors) for name in row if name >= 0)
                found.append((tuple(terms), as_rate(rate)))
        return found

    @property
    def scheme(self) -> Scheme:
        """The scheme that was planned for."""
        return self._broadcast.scheme

    @property
    def capacities(self) -> tuple[float, ...]:
        """Each user's planned capacity, in files per second."""
        return tuple(self._broadcast.channel.capacities.tolist())

    @property
    def demands(self) -> tuple[int, ...] | None:
        """The demands that it was made for; None if it serves any."""
        return self._broadcast.demands

    @property
    def qoe(self) -> int:
        """The descriptors allotted to all users together. Those held before do not count."""
        return sum(self.qoe_per_user)

    @property
    def qoe_per_user(self) -> tuple[int, ...]:
        """The descriptors allotted to each user."""
        return tuple(self._broadcast.allotted.sum(axis=1).tolist())

    @property
    def duration(self) -> float:
        """Seconds to send all codewords."""
        return math.fsum(slot.seconds for slot in self._broadcast.slots)

    @property
    def time_limit(self) -> float:
        """The limit on `duration`, in seconds."""
        return self._time_limit

    @property
    def objective(self) -> float:
        """What was maximised: the QoE, or its weighted sum, or that of a utility.

        For max-min it is the worst user's QoE. That is zero if a user's capacity is, though max-min
        then does its best for the others.
        """
        if self._objective is None:
            return self.qoe
        return as_count(self._objective.value(np.array(self.qoe_per_user)))

    @property
    def upper_bound(self) -> float | None:
        """No plan of this kind has a higher objective. None if the planner has no bound."""
        return None if self._bound is None else self._as_upper_bound(self._bound)

    @property
    def proved_optimal(self) -> bool:
        """Whether `objective` reaches `upper_bound`."""
        bound = self.upper_bound
        return bound is not None and bound <= self.objective + abs(self.objective) * TOLERANCE

    def _as_upper_bound(self, found: float) -> float:
        doubt = self._objective.doubt(self.objective) if self._objective else 0
        return as_count(max(found, self.objective) + doubt)

    @property
    def _codeword_count(self) -> int:
        return self._broadcast.codeword_count

    def _timeline(self, users: int) -> str:
        """HTML, with a lane for each of so many users."""
        from ccsim.planners._timeline import timeline

        return timeline(
            self._broadcast.slots, self.time_limit, self._broadcast.served_counts, users
        )

    def _repr_html_(self) -> str:
        from ccsim import _html as html

        users = self.scheme.users
        most = html.MOST_USERS
        return html.view(self, self._timeline(min(users, most)), html.cut(most, users, "users"))

    def __repr__(self) -> str:
        times = f"duration={self.duration:.6g}, time_limit={self.time_limit:.6g}"
        return f"Plan({self._made_by}: qoe={self.qoe}, {times})"


def checked_plan(name: str, plan: object, scheme: Scheme | None = None) -> Plan:
    if not isinstance(plan, Plan):
        raise ValueError(f"{name} must be a Schedule or a Plan, not {checks.shown(plan)}")
    if scheme is not None and plan.scheme != scheme:
        raise ValueError(f"{name} must be for the server's {scheme}, not {plan.scheme}")
    return plan


def as_count(number: float) -> float:
    """A whole number as an int, so that a count prints as one."""
    return int(number) if number % 1 == 0 and abs(number) < 2**53 else float(number)
