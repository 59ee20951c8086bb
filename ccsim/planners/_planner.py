"""The planner seam, as streams, sweeps and commands use it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ccsim._solvers.floors import FloorsError
from ccsim._values import FloatArray
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation
from ccsim.schemes._scheme import Scheme


class Planner(ABC):
    """A way to send, with its options.

    Attributes:
        needs_snrs: Whether capacities alone will not do. None if that is not known.
        uses_antennas: Whether it may have more than one.
        is_one_at_a_time: Whether its codewords can go over a link that knows only bytes and rates.
        solver_name: That of its solver, if it has one.
        is_plain: Whether this is the paper's optimum, which can be counted at any size.
    """

    name: str
    needs_snrs: bool | None = False
    uses_antennas = False
    is_one_at_a_time = True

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

    def plan_despite_floors(self, situation: Situation) -> tuple[Plan, FloorsError | None]:
        """A plan, made without any floors that cannot be met; and why they cannot."""
        return self.plan(situation), None

    def checked(self, scheme: Scheme) -> Planner:
        """For many plans: refuse now the options that each would refuse."""
        return self

    def require_able(self, scheme: Scheme) -> None:
        """Refuse now, before files are read, a scheme that is too large."""
        scheme._tables.require_listable()

    def with_psnr_utility(self, tables: Callable[[], FloatArray]) -> Planner:
        """With each user's table of PSNR in place of the utility "psnr"."""
        return self


@dataclass(frozen=True)
class BuiltIn(Planner):
    """A function of `ccsim.planners`, perhaps with options that `functools.partial` has set."""

    name: str
    function: Callable[..., Any]
    needs_snrs: bool | None = False
    uses_antennas: bool = False
    is_one_at_a_time: bool = True
    advise: Callable[[Scheme], None] | None = None

    def checked(self, scheme: Scheme) -> Planner:
        if self.advise:
            self.advise(scheme)
        return self

    def plan(self, situation: Situation) -> Plan:
        plan: Plan = self.function(situation)
        return plan

    def full_duration(self, situation: Situation) -> float:
        return float(self.function(situation._within(math.inf), time_limit=math.inf).duration)
