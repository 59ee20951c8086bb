"""What a planner is asked to maximise, in one delivery after another."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ccsim._solvers.arguments import checked_aim
from ccsim._solvers.floors import require_floors_within
from ccsim._values import FloatArray, IntArray
from ccsim.planners._situation import Moment, Situation
from ccsim.schemes._scheme import Scheme

_LEAST_WEIGHT = 1e-6  # as a share of the largest


@dataclass(frozen=True, eq=False)
class Aims:
    """The options of `solve`, and the `alpha` of `stream`."""

    weights: Any = None
    floors: Any = None
    utility: Any = None
    alpha: float = 0

    def given(self) -> dict[str, str]:
        """What errors call each option that is given, and which aim it needs honoured."""
        found = {name: name for name in self._options()}
        return found | {f"alpha={self.alpha:g}": "weights"} if self.alpha else found

    def options(self, situation: Situation) -> dict[str, Any]:
        """The keyword arguments of a planner's function."""
        options = self._options()
        if situation._moment and self.floors is not None:
            options["floors"] = _floors_due(self.floors, situation, situation._moment)
        if self.alpha:
            so_far = 1 + situation.history.sum(axis=0)
            fair = np.maximum((so_far.min() / so_far) ** self.alpha, _LEAST_WEIGHT)
            options["weights"] = fair * options.get("weights", 1)
        return options

    def checked(self, scheme: Scheme) -> Aims:
        """Weights and floors become arrays, since they may have been iterators."""
        if not self.given():
            return self
        utility = None if self._wants_psnr else self.utility
        aim = checked_aim(scheme, self.weights, self.floors, utility)
        require_floors_within(aim, scheme._tables.missing)
        return replace(
            self,
            weights=None if self.weights is None else aim.objective.weights,
            floors=None if self.floors is None else aim.floors,
        )

    def with_psnr_utility(self, tables: Callable[[], FloatArray]) -> Aims:
        return replace(self, utility=tables()) if self._wants_psnr else self

    @property
    def _wants_psnr(self) -> bool:
        return isinstance(self.utility, str) and self.utility == "psnr"

    def _options(self) -> dict[str, Any]:
        options = {"weights": self.weights, "floors": self.floors, "utility": self.utility}
        return {name: value for name, value in options.items() if value is not None}


def _floors_due(floors: Any, situation: Situation, moment: Moment) -> IntArray:
    """Floors are for the whole delivery, so each interval must keep up with its share of them."""
    share = 1.0
    if situation.time_limit < situation.time_left:
        end = (moment.row + 1) * moment.interval
        share = end / (end + situation.time_left - situation.time_limit)
    gained = situation._missing - (~moment.held).sum(axis=0)
    due: IntArray = np.maximum(np.round(share * np.asarray(floors)).astype(np.intp) - gained, 0)
    return due


PLAIN_QOE = Aims()
