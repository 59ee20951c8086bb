"""What a schedule is worth, from the number of descriptors that each user is allotted."""

import copy
import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Self

import numpy as np

from ccsim._values import FloatArray, IntArray, Value, frozen
from ccsim.schemes._scheme import Scheme

PRECISION = 1e-9  # A bound within this share of the best worth counts as reached.


class Objective(Value, ABC):
    """A worth that never falls when a user gets more. A new one needs only `worths`."""

    def __init__(self, scheme: Scheme, weights: FloatArray) -> None:
        self.scheme = scheme
        self.weights = frozen(weights)

    @abstractmethod
    def worths(self, tallies: FloatArray) -> FloatArray:
        """The worth of each column of `tallies`, which is `tally_weights() @ counts`."""

    def tally_weights(self) -> FloatArray:
        """A row for each sum of counts that the worth depends on. By default, every count."""
        return np.eye(self.scheme.users)

    def with_weights(self, weights: FloatArray) -> Self:
        other = copy.copy(self)
        other.weights = frozen(weights)
        return other

    def value(self, counts: IntArray) -> float:
        """The worth of one count for each user."""
        return float(self.worths(self.tally_weights() @ counts[:, None])[0])

    def loose_bound(self, most_per_user: IntArray, most_in_all: int) -> float:
        """No counts within these two limits are worth more."""
        return self.value(np.minimum(most_per_user, most_in_all))

    def doubt(self, worth: float) -> float:
        """How much more than a best `worth` rounding may hide, if that is past nine digits."""
        return 0


class WeightedSum(Objective):
    """The paper's QoE, with a weight for each user."""

    def worths(self, tallies: FloatArray) -> FloatArray:
        sums: FloatArray = tallies[0]
        return sums

    def tally_weights(self) -> FloatArray:
        return self.weights[None]

    def value(self, counts: IntArray) -> float:
        return math.fsum((self.weights * counts).tolist())

    def loose_bound(self, most_per_user: IntArray, most_in_all: int) -> float:
        heaviest_first = np.argsort(-self.weights)
        given_so_far = np.minimum(np.cumsum(most_per_user[heaviest_first]), most_in_all)
        counts = np.empty_like(most_per_user)
        counts[heaviest_first] = np.diff(given_so_far, prepend=0)
        return self.value(counts)


class WorstUser(Objective):
    """The least count of any user who lacks a descriptor. The weights only break ties."""

    def worths(self, tallies: FloatArray) -> FloatArray:
        lacking = tallies[self.scheme._tables.missing > 0]
        least: FloatArray = lacking.min(axis=0) if len(lacking) else np.zeros(tallies.shape[1])
        return least

    def value(self, counts: IntArray) -> float:
        return float(self.worths(counts[:, None].astype(float))[0])


class Utility(Objective):
    """The weighted sum of what each user's count is worth, cached descriptors included.

    Args:
        table: The worth of holding 0 to P descriptors: one row for all users, or one for each.
        name: What the table is called, if it is a built-in one.

    Attributes:
        rows: For each user, the worth of each count of delivered descriptors.
    """

    def __init__(
        self, scheme: Scheme, weights: FloatArray, table: FloatArray, name: str = ""
    ) -> None:
        super().__init__(scheme, weights)
        self.table = frozen(table)
        self.name = name

    @cached_property
    def rows(self) -> list[FloatArray]:
        missing = self.scheme._tables.missing.tolist()
        if self.table.ndim == 1:
            shared = {count: self.table[-1 - count :] for count in missing}
            return [shared[count] for count in missing]
        return [row[-1 - count :] for row, count in zip(self.table, missing, strict=True)]

    @cached_property
    def least_step(self) -> float:
        """The least that one more descriptor can add, unless it adds nothing."""
        steps = np.diff(self.table)
        least = steps.min(axis=-1, where=steps > 0, initial=math.inf)
        return float((least * np.where(self.weights > 0, self.weights, math.inf)).min())

    @property
    def span(self) -> float:
        """No sum of the users' worths is further from zero."""
        return float(self.weights @ [max(-row[0], row[-1]) for row in self.rows])

    def doubt(self, worth: float) -> float:
        """Large worths of both signs cancel, and leave only their rounding errors."""
        ends = np.array([(-row[0], row[-1]) for row in self.rows]).clip(0)
        error = 1e-15 * self.scheme.users * float((self.weights @ ends).min())
        return error if error > PRECISION * max(abs(worth), self.least_step) else 0

    def worths(self, tallies: FloatArray) -> FloatArray:
        counts = tallies.astype(np.intp)
        each: FloatArray = np.array([row[n] for row, n in zip(self.rows, counts, strict=True)])
        return self.weights @ each

    def value(self, counts: IntArray) -> float:
        each = [row[count] for row, count in zip(self.rows, counts, strict=True)]
        return math.fsum((self.weights * each).tolist())
