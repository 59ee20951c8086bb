"""What a planner decides."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._bit_rates import warn_if_marked
from ccsim._demands import checked_demands
from ccsim._solvers.arguments import checked_held
from ccsim._time_limit import allowance
from ccsim._values import BoolArray, IntArray, MadeByCcsim, Value
from ccsim.channels._channel import Channel, checked_gains, checked_snr, one_antenna
from ccsim.planners._allotment import determined
from ccsim.planners._by_hand import checked_layers
from ccsim.planners._slots import (
    Codewords,
    GroupCodewords,
    Layer,
    NamedCodewords,
    Slot,
    UserCodewords,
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

    _demands: tuple[int, ...] | None = None
    _held: BoolArray | None = None  # what it takes users to have decoded before
    _bound: int | None = None
    # What the planner multiplied its caller's gains by. None if it was given SNRs.
    _amplitude: float | None = None

    def __init__(
        self,
        *,
        _scheme: Scheme,
        _channel: Channel,
        _time_limit: float,
        _slots: tuple[Slot, ...],
        _made_by: str,
        **optional: Any,
    ) -> None:
        self._scheme, self._channel, self._time_limit = _scheme, _channel, _time_limit
        self._slots, self._made_by = _slots, _made_by
        vars(self).update(optional)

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
        checks.instance("scheme", scheme, Scheme)._require_listable()
        warn_if_marked("capacities", capacities)
        plan = Plan(
            _scheme=scheme,
            _channel=Channel(checks.rates("capacities", capacities, scheme.users)),
            _time_limit=checks.real("time_limit", time_limit, 0, math.inf),
            _demands=tuple(checked_demands(demands, scheme.users, limits.FILES).tolist()),
            _held=None if held is None else checked_held(held, scheme),
            _slots=one_after_another(checked_layers(scheme, codewords), scheme.descriptors),
            _made_by="by hand",
        )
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
            descriptor). The powers and beams of signals that go out together are not shown.

        Raises:
            ValueError: If the demands are not valid, or differ from those of the plan.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> ccsim.solve(scheme, [2, 1]).codewords()
            [(((0, 1), (1, 0)), 1.0)]
        """
        wanted, found = self._checked_demands(demands, limits.FILES), []
        size = 150 * self._codeword_count * self.scheme._width
        limits.require_memory(size, "the list of codewords", "use a smaller scheme")
        for rate, codewords, _ in self._layers:
            names, used = codewords.terms(self.scheme, wanted)
            for row in np.where(used, names, -1).tolist():
                terms = (divmod(name, self.scheme.descriptors) for name in row if name >= 0)
                found.append((tuple(terms), float(rate)))
        return found

    @property
    def scheme(self) -> Scheme:
        """The scheme that was planned for."""
        return self._scheme

    @property
    def capacities(self) -> tuple[float, ...]:
        """Each user's planned capacity, in files per second."""
        return tuple(self._channel.capacities.tolist())

    @property
    def demands(self) -> tuple[int, ...] | None:
        """The demands that it was made for; None if it serves any."""
        return self._demands

    @property
    def qoe(self) -> int:
        """The descriptors allotted to all users together. Those held before do not count."""
        return sum(self.qoe_per_user)

    @property
    def qoe_per_user(self) -> tuple[int, ...]:
        """The descriptors allotted to each user."""
        return tuple(self._allotted.sum(axis=1).tolist())

    @property
    def duration(self) -> float:
        """Seconds to send all codewords."""
        return math.fsum(slot.seconds for slot in self._slots)

    @property
    def time_limit(self) -> float:
        """The limit on `duration`, in seconds."""
        return self._time_limit

    @property
    def upper_bound(self) -> float | None:
        """No plan of this kind has a higher QoE. None if the planner has no bound."""
        return self._bound

    @property
    def proved_optimal(self) -> bool:
        """Whether `qoe` reaches `upper_bound`."""
        return self._bound is not None and self.qoe >= self._bound

    @property
    def _layers(self) -> list[Layer]:
        return [layer for slot in self._slots for layer in slot.layers]

    @property
    def _codeword_count(self) -> int:
        return sum(len(layer.codewords) for layer in self._layers)

    @property
    def _follows_a_round(self) -> bool:
        """Whether it takes users to hold more than their caches."""
        return self._held is not None and bool((self._held & ~self.scheme.placement).any())

    @property
    def _has_signals(self) -> bool:
        """Whether it has powers or beams, so that SINRs decide who hears what."""
        return bool(self._slots) and self._slots[0].layers[0].signal is not None

    @property
    def _is_plain(self) -> bool:
        """Whether it sends one codeword at a time, without powers or beams."""
        return all(slot.is_plain for slot in self._slots)

    @cached_property
    def _allotted(self) -> BoolArray:
        """(users, descriptors): true where the user is to decode that descriptor of its file."""
        scheme, parts = self.scheme, [layer.codewords for layer in self._layers]
        allotted = np.zeros((scheme.users, scheme.descriptors), bool)
        if by_group := [part for part in parts if isinstance(part, GroupCodewords)]:
            allotted[GroupCodewords.joined(by_group).receivers(scheme)] = True
        for part in parts:
            if isinstance(part, UserCodewords):
                allotted[part.receivers(scheme)] = True
        for user, demand in enumerate(self._demands or ()):
            known = allotted[user] if self._held is None else allotted[user] | self._held[:, user]
            allotted[user] |= determined(scheme, user, demand, known, self._named_for(user))
        return allotted

    def _named_for(self, user: int) -> list[IntArray]:
        """The codewords within a user's capacity that name their terms. It keeps all of those."""
        capacity = self._channel.capacities[user]
        return [
            codewords.names
            for rate, codewords, _ in self._layers
            if isinstance(codewords, NamedCodewords) and rate <= capacity
        ]

    def _served_counts(self, codewords: Codewords, rate: float) -> IntArray:
        """For each user, how many of these codewords have a term that it is allotted."""
        scheme = self.scheme
        if not isinstance(codewords, NamedCodewords):
            return np.bincount(codewords.receivers(scheme)[0], minlength=scheme.users)
        files, descriptors = np.divmod(codewords.names, scheme.descriptors)
        counts = np.zeros(scheme.users, np.intp)
        for user, demand in enumerate(self._demands or ()):
            if rate <= self._channel.capacities[user]:
                is_allotted = (files == demand) & self._allotted[user, descriptors]
                counts[user] = is_allotted.any(axis=1).sum()
        return counts

    def _with_slots(self, slots: Iterable[Slot]) -> Plan:
        return Plan(
            _scheme=self.scheme,
            _channel=self._channel,
            _time_limit=self.time_limit,
            _slots=tuple(slots),
            _made_by=self._made_by,
            _demands=self._demands,
            _held=self._held,
            _amplitude=self._amplitude,
        )

    def _start(self, codewords: int = 0, seconds: float = 0) -> Plan:
        """So many of its first codewords, and those after them that fit into so many seconds."""
        kept = []
        for slot in self._slots:
            count = sum(len(layer.codewords) for layer in slot.layers)
            sent, each = min(codewords, count), slot.seconds / count
            fitting = sent + int(min(max(seconds, 0) / each, count - sent))
            if fitting < count:
                if fitting and len(slot.layers) == 1:
                    layer = slot.layers[0]._replace(codewords=slot.layers[0].codewords[:fitting])
                    kept.append(Slot((layer,), fitting * each))
                return self._with_slots(kept)
            kept.append(slot)
            codewords, seconds = codewords - sent, seconds - (count - sent) * each
        return self

    def _true_channel(self, given: object) -> Channel:
        """From `simulate`'s SNRs in dB, or its gains: whichever the planner was given."""
        planned, users = self._channel, self.scheme.users
        if not planned.has_snr:
            rule = "be left out for a plan without powers or beams: use link=Link(capacities)"
            raise ValueError(f"channel must {rule}")
        if self._amplitude is None:
            return planned.with_gains(one_antenna(checked_snr("channel", given, users)))
        gains, shape = checked_gains("channel", given, users), (users, planned.antennas)
        if gains.shape != shape:
            raise ValueError(f"channel must have the shape {shape}, not {gains.shape}")
        return planned.with_gains(gains * self._amplitude)

    def _checked_demands(self, demands: object, files: int) -> IntArray:
        """Those given, or else the plan's own, or else the default ones."""
        own = self._demands
        wanted = checked_demands(own if demands is None else demands, self.scheme.users, files)
        if own not in (None, tuple(wanted.tolist())):
            given = checks.shown(tuple(wanted.tolist()))
            raise ValueError(f"demands must be the plan's {checks.shown(own)}, not {given}")
        for _, codewords, _ in self._layers if own else ():
            last = int(codewords.terms(self.scheme, wanted)[0].max()) // self.scheme.descriptors
            checks.whole("each file in the plan's codewords", last, 0, files - 1)
        return wanted

    def _timeline(self, users: int) -> str:
        """HTML, with a lane for each of so many users."""
        from ccsim.planners._timeline import timeline

        return timeline(self._slots, self.time_limit, self._served_counts, users)

    def _repr_html_(self) -> str:
        from ccsim import _html as html

        users, most = self.scheme.users, html.MOST_USERS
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
