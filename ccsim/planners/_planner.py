"""The planner seam, as streams, sweeps and commands use it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from ccsim._solvers.floors import is_about_floors
from ccsim._values import FloatArray
from ccsim.channels._trace import Trace
from ccsim.planners._aims import PLAIN_QOE, Aims
from ccsim.planners._intervals import warn_if_coarse
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation
from ccsim.schemes._scheme import Scheme


@dataclass(frozen=True, kw_only=True)
class Planner(ABC):
    """A way to send, with its options.

    Attributes:
        honours: The aims that it takes. Any other is refused.
        needs_snrs: Whether capacities alone will not do. None if that is not known.
        uses_antennas: Whether it may have more than one.
        is_one_at_a_time: Whether its codewords can go over a link that knows only bytes and rates.
        names_users: Whether its packets name each term's user, in place of all demands.
        solver_name: That of its solver, if it has one.
        is_plain: Whether this is the paper's optimum, which can be counted at any size.
    """

    name: str
    aims: Aims = PLAIN_QOE
    honours: tuple[str, ...] = ()
    needs_snrs: bool | None = False
    uses_antennas: bool = False
    is_one_at_a_time: bool = True
    names_users: bool = False

    why_no_aims: ClassVar = "maximises the plain QoE"

    @property
    def solver_name(self) -> str | None:
        return None

    @property
    def is_plain(self) -> bool:
        return False

    @abstractmethod
    def plan(self, situation: Situation) -> Plan: ...

    @abstractmethod
    def full_duration(self, situation: Situation) -> float:
        """The seconds of a full delivery, which a limit in per cent is a share of."""

    def plan_despite_floors(self, situation: Situation) -> tuple[Plan, ValueError | None]:
        """A plan, made without any floors that cannot be met; and why they cannot."""
        try:
            return self.plan(situation), None
        except ValueError as error:
            if self.aims.floors is None or not is_about_floors(error):
                raise
            return replace(self, aims=replace(self.aims, floors=None)).plan(situation), error

    def with_aims(self, aims: Aims) -> Self:
        for called, aim in aims.given().items():
            if aim not in self.honours:
                why = f"planner {self.name} {self.why_no_aims}"
                raise ValueError(f"{why}, so it cannot honour {called}")
        return replace(self, aims=aims)

    def checked(self, scheme: Scheme) -> Self:
        """For many plans: refuse now the options that each would refuse."""
        return replace(self, aims=self.aims.checked(scheme))

    def require_able(self, scheme: Scheme) -> None:
        """Refuse now, before files are read, a scheme that is too large."""
        scheme._tables.require_listable()

    def with_psnr_utility(self, tables: Callable[[], FloatArray]) -> Self:
        """With each user's table of PSNR in place of the utility "psnr"."""
        return replace(self, aims=self.aims.with_psnr_utility(tables))

    def with_forecast(self, rows: Callable[[], Trace]) -> Self:
        """With other draws of the channel, if it wants some and has none."""
        return self

    def warn_if_steady(self) -> None:
        """Before deliveries whose channel does not change."""
        return

    def warn_if_coarse(self, scheme: Scheme, rows: FloatArray, interval: float) -> None:
        """Before a delivery whose channel changes in such rows."""
        warn_if_coarse(scheme, rows, interval)


@dataclass(frozen=True, kw_only=True)
class BuiltIn(Planner):
    """A function of `ccsim.planners`.

    Attributes:
        options: Those that `functools.partial` has set.
        timed_as: The planner whose full delivery a limit in per cent is a share of, if not itself.
    """

    function: Callable[..., Plan]
    options: dict[str, Any] = field(default_factory=dict)
    advise: Callable[[Scheme], None] | None = None
    timed_as: Planner | None = None

    def with_aims(self, aims: Aims) -> Self:
        own = {name: self.options[name] for name in self.honours if name in self.options}
        for name in own.keys() & aims.given().keys():
            if own.pop(name) is not None:
                raise ValueError(f"{name} must be given once, and the planner has its own")
        options = {name: value for name, value in self.options.items() if name not in self.honours}
        return replace(super().with_aims(aims), aims=replace(aims, **own), options=options)

    def checked(self, scheme: Scheme) -> Self:
        if self.advise:
            self.advise(scheme)
        return super().checked(scheme)

    def plan(self, situation: Situation) -> Plan:
        return self.function(situation, **self.options | self.aims.options(situation))

    def full_duration(self, situation: Situation) -> float:
        if self.timed_as:
            return self.timed_as.full_duration(situation)
        endless = self.options | {"time_limit": math.inf}
        return self.function(situation._within(math.inf), **endless).duration
