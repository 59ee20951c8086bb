"""The planner, as users call it and as drivers do."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._solvers.arguments import checked_aim, checked_knapsack, checked_weights
from ccsim._time_limit import allowance
from ccsim._values import FloatArray
from ccsim.channels._channel import Channel
from ccsim.channels._trace import Trace, checked_trace
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._intervals import warn_if_coarse
from ccsim.planners._opportunistic.filling import filled
from ccsim.planners._opportunistic.pools import Backlog, Pools, require_small
from ccsim.planners._opportunistic.prices import TermValues
from ccsim.planners._plan import Plan
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation
from ccsim.planners._slots import Layer, one_after_another
from ccsim.planners._time_sharing.planner import TimeSharing
from ccsim.planners._time_sharing.schedule import addressed_layers
from ccsim.planners._time_sharing.solve import solved
from ccsim.schemes._scheme import Scheme, scheme_from_tables


class Opportunistic:
    """Plans each interval of a changing channel, with an eye on the intervals to come.

    Planning each on its own spends the strong users' terms early, so that the weak ones later get
    no XORs. This planner lowers the value of terms that the forecast says will be sent anyway. It
    knows the current capacities, but no later ones. Give it to `Delivery.run`, `stream` or `sweep`,
    or call it with a `Situation`. One object may serve any number of deliveries.

    Args:
        forecast: Rows of capacities with the statistics of the true ones, in any order: a table, or
            a `Trace`. At most 128 of them are used.
        weights: As for `solve`.
        alpha: Zero maximises the weighted sum. Above zero, a descriptor is worth (1 + all that its
            user will have) ** -alpha, so 1 is proportional fairness. From 16 up, it is as fair
            as it gets.

    Raises:
        ValueError: If an argument is not valid. When it plans: if the scheme needs several
            antennas, is too large, or has other users than the forecast.

    Examples:
        >>> import ccsim
        >>> scheme, trace = ccsim.schemes.refined(ccsim.schemes.centralized(2, 1), 6), [[3, 1]] * 3
        >>> library = ccsim.Library.synthetic(files=2)
        >>> def delivery():
        ...     return ccsim.Delivery(library, scheme, time_limit=0.5, trace=trace)
        >>> delivery().run().qoe, delivery().run(Opportunistic(trace)).qoe
        (10, 12)
    """

    def __init__(
        self,
        forecast: Trace | ArrayLike,
        *,
        weights: float | Iterable[float] | None = None,
        alpha: float = 0,
    ) -> None:
        self._forecast = checked_trace(forecast, None, "forecast")
        users = len(self._forecast.names)
        self._weights = None if weights is None else checked_weights(weights, users)
        self._alpha = checks.real("alpha", alpha, 0, 100)

    def __call__(self, situation: Situation) -> Plan:
        """The plan for one interval.

        Args:
            situation: As from `Delivery.situation`.

        Returns:
            A plan that ends within the interval, for any demands.

        Raises:
            ValueError: As for the class.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(2, 1)
            >>> delivery = ccsim.Delivery(ccsim.Library.synthetic(2), scheme, trace=[1, 1])
            >>> Opportunistic([[1, 1]])(delivery.situation).qoe
            2
        """
        checks.instance("situation", situation, Situation)
        return _plan(situation, self, self._forecast, self._weights, self._alpha)

    def __repr__(self) -> str:
        return f"Opportunistic({self._forecast!r}, alpha={self._alpha:g})"


@dataclass(frozen=True, kw_only=True)
class OpportunisticPlanner(Planner):
    """Without a user's object or a forecast, it takes the channel's past for one."""

    name: str = "opportunistic"
    honours: tuple[str, ...] = ("weights",)
    names_users: bool = True
    own: Opportunistic | None = None

    why_no_aims: ClassVar = "takes only weights and alpha"

    def plan(self, situation: Situation) -> Plan:
        weights = self.aims.options(situation).get("weights")
        if weights is not None:
            weights = checked_weights(weights, situation.scheme.users)
        if self.own is None:
            return _plan(situation, self.name, None, weights, 0)
        if self.own._weights is not None:
            weights = self.own._weights * (1 if weights is None else weights)
        return _plan(situation, self.own, self.own._forecast, weights, self.own._alpha)

    def full_duration(self, situation: Situation) -> float:
        return TimeSharing().full_duration(situation)

    def with_forecast(self, rows: Callable[[], Trace]) -> Self:
        return self if self.own else replace(self, own=Opportunistic(rows()))

    def checked(self, scheme: Scheme) -> Self:
        self.require_able(scheme)
        return super().checked(scheme)

    def require_able(self, scheme: Scheme) -> None:
        _require_able(scheme, self.own._forecast if self.own else None)

    def warn_if_coarse(self, scheme: Scheme, rows: FloatArray, interval: float) -> None:
        """It warns by itself, from its forecast."""

    def warn_if_steady(self) -> None:
        note = "the planner opportunistic gains nothing without intervals= (--intervals)"
        warnings.warn(note, stacklevel=1)


def _require_able(scheme: Scheme, forecast: Trace | None) -> None:
    scheme._tables.require_plain_delivery()
    require_small(scheme._tables)
    if forecast is not None:
        checked_trace(forecast, scheme.users, "forecast")


def _plan(
    situation: Situation, key: object, forecast: Trace | None, weights: Any, alpha: float
) -> Plan:
    """What it has worked out for one delivery is kept in that delivery's memory, under the key."""
    scheme = situation.scheme
    moment = situation._moment
    memory = moment.memory if moment else {}
    if key not in memory:
        _require_able(scheme, forecast)
    aim = checked_aim(scheme, weights)
    layers: list[Layer] = []
    if not situation.held.all():
        rows = _rows(situation, forecast)
        if key not in memory:
            pools = Pools(scheme._tables)
            memory[key] = pools, TermValues(pools.members, aim.objective.weights, alpha)
        is_changing = situation.time_limit < situation.time_left
        if moment and is_changing and (key, "checked") not in memory and rows.any():
            memory[key, "checked"] = True
            warn_if_coarse(scheme, rows, moment.interval)
        pools, prices = memory[key]
        layers = _layers(situation, pools, prices, rows)
    slots = one_after_another(layers, scheme.descriptors)
    return Plan(
        _broadcast=Broadcast(scheme, Channel(situation.capacities), slots, held=situation.held),
        _time_limit=situation.time_limit,
        _made_by="planner opportunistic",
        _objective=aim.objective,
    )


def _rows(situation: Situation, forecast: Trace | None) -> FloatArray:
    if not (moment := situation._moment):
        return situation.capacities[None]
    return moment.past if forecast is None else forecast._capacities(moment.file_bits)


def _layers(
    situation: Situation, pools: Pools, prices: TermValues, rows: FloatArray
) -> list[Layer]:
    count = situation.scheme.descriptors
    backlog = pools.backlog(situation.held)
    is_last = situation.time_left <= allowance(situation.time_limit)
    horizon = count * _time_to_plan_for(situation, rows)
    if prices.are_stale(horizon, rows) and (prices.is_fair or not is_last):
        prices.update(horizon, rows, backlog.counts, situation.held.sum(axis=0))
    if is_last:
        return _best_for_now(situation, backlog, prices.worths)
    return filled(backlog, prices.values, situation.capacities, count * situation.time_limit)


def _time_to_plan_for(situation: Situation, rows: FloatArray) -> float:
    """Without a limit, the time that the rest would take at the mean capacities."""
    if situation.time_left < math.inf:
        return situation.time_left
    rest = checked_knapsack(situation.scheme, rows.mean(axis=0), held=situation.held)
    return rest.table.full_duration()


def _best_for_now(situation: Situation, backlog: Backlog, worths: FloatArray) -> list[Layer]:
    """Nothing follows the last interval, so the paper's optimum is right for it."""
    rest = scheme_from_tables("pooled", backlog.as_groups(situation.held))
    problem = rest, situation.capacities, situation.time_limit
    best = solved(*problem, "optimal", {"weights": worths * (worths >= 1 / limits.MAGNITUDE)})
    return addressed_layers(best._knapsack.table, best.choices)
