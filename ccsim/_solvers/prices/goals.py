"""What users ask for when descriptors have prices."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ccsim._solvers.multiples import common_step
from ccsim._values import BoolArray, FloatArray, IntArray


class Goal(ABC):
    """A worth that is a sum over *levels*. Each level is a whole number that needs descriptors.

    Attributes:
        floors: The least descriptors for each rank.
        lowest: Each level's least value. `highest` has the greatest.
        unit: A typical worth of one descriptor, by which the linear programme is scaled.
        step: Every worth is a multiple of this, unless it is zero.
        per_second: The worth lost for each second on the air.
        effort: A factor on the work after which a search gives up its proof.
    """

    floors: IntArray
    lowest: IntArray
    highest: IntArray
    unit = 1.0
    step = 0.0
    per_second = 0.0
    effort = 1.0

    @abstractmethod
    def worths(self, level: int, values: IntArray) -> FloatArray:
        """What a level is worth at each of these values."""

    @abstractmethod
    def needs(self, level: int, value: int) -> tuple[IntArray, IntArray]:
        """The ranks, and the descriptors that each must get, for a level to have this value."""

    @abstractmethod
    def levels(self, counts: IntArray) -> IntArray:
        """The levels that these counts reach."""

    @abstractmethod
    def choose(self, prices: FloatArray, lowest: IntArray, highest: IntArray) -> IntArray:
        """The value of each level that is worth most above the price of what it needs."""

    def worth(self, levels: IntArray) -> float:
        return math.fsum(self.each_worth(levels).tolist())

    def each_worth(self, levels: IntArray) -> FloatArray:
        return np.array([self.worths(n, value) for n, value in enumerate(levels)], float)

    def each_cost(self, prices: FloatArray, levels: IntArray) -> FloatArray:
        return prices * levels


class Linear(Goal):
    """A weighted sum. Each rank's count is a level."""

    def __init__(self, weights: FloatArray, floors: IntArray, most: IntArray) -> None:
        self._weights = weights
        self.floors = self.lowest = floors
        self.highest = most
        self.unit = float(weights[most > floors].max(initial=0)) or 1
        self.step = common_step(weights)

    def worths(self, level: int, values: IntArray) -> FloatArray:
        worths: FloatArray = self._weights[level] * values
        return worths

    def each_worth(self, levels: IntArray) -> FloatArray:
        return self._weights * levels

    def needs(self, level: int, value: int) -> tuple[IntArray, IntArray]:
        return np.array([level]), np.array([value])

    def levels(self, counts: IntArray) -> IntArray:
        return counts

    def choose(self, prices: FloatArray, lowest: IntArray, highest: IntArray) -> IntArray:
        return np.where(self._weights > prices, highest, lowest)


class Quickest(Linear):
    """The least time in which the floors are met."""

    def __init__(self, floors: IntArray, typical_seconds: float) -> None:
        super().__init__(np.zeros(len(floors)), floors, floors)
        self.unit = typical_seconds
        self.step = 0
        self.per_second = 1


class Tabled(Linear):
    """A weighted sum of tables. `tables[r][n]` is the worth of n delivered descriptors."""

    effort = 0.2  # Very many schedules come within a hair of the best, so proofs are dear.

    def __init__(
        self, tables: Sequence[FloatArray], weights: FloatArray, floors: IntArray, most: IntArray
    ) -> None:
        super().__init__(weights, floors, most)
        self._tables = tables
        ranges = self.each_worth(most) - self.each_worth(floors)
        self.unit = float((ranges / np.maximum(most - floors, 1)).max()) or 1
        distinct = {id(table): table for table in tables}
        by_id = {key: _Shape(table) for key, table in distinct.items()}
        self._shapes = [by_id[id(table)] for table in tables]
        is_whole = all(shape.is_whole for shape in by_id.values())
        self.step = common_step(weights) if is_whole else 0

    def worths(self, level: int, values: IntArray) -> FloatArray:
        worths: FloatArray = self._weights[level] * self._tables[level][values]
        return worths

    def each_worth(self, levels: IntArray) -> FloatArray:
        each: FloatArray = np.array([row[n] for row, n in zip(self._tables, levels, strict=True)])
        return self._weights * each

    def choose(self, prices: FloatArray, lowest: IntArray, highest: IntArray) -> IntArray:
        chosen = lowest.copy()
        for rank in np.flatnonzero((lowest < highest) & (self._weights > 0)).tolist():
            price = prices[rank] / self._weights[rank]
            chosen[rank] = self._shapes[rank].best(price, lowest[rank], highest[rank])
        return chosen


class _Shape:
    """Finds a table's best count at a price, without reading all of it."""

    def __init__(self, table: FloatArray) -> None:
        self._table = table
        steps = np.diff(table)
        self._is_concave = bool((np.diff(steps) <= 0).all())
        self._sorted = -steps if self._is_concave else np.flatnonzero(steps) + 1
        self.is_whole = not (table % 1).any()

    def best(self, price: float, lowest: int, highest: int) -> int:
        if self._is_concave:
            return min(max(int(self._sorted.searchsorted(-price)), lowest), highest)
        first, last = self._sorted.searchsorted([lowest, highest], side="right")
        counts = np.append(lowest, self._sorted[first:last])  # Only where it rises can be best.
        return int(counts[(self._table[counts] - price * counts).argmax()])


class Fairest(Goal):
    """The least count of some ranks. That is the one level."""

    step = 1.0

    def __init__(self, counted: BoolArray, floors: IntArray, most: IntArray) -> None:
        self._counted = counted
        self.floors = floors
        self.lowest = self.levels(floors)
        self.highest = self.levels(most)

    def worths(self, level: int, values: IntArray) -> FloatArray:
        return np.asarray(values, float)

    def needs(self, level: int, value: int) -> tuple[IntArray, IntArray]:
        return np.flatnonzero(self._counted), np.maximum(self.floors[self._counted], value)

    def levels(self, counts: IntArray) -> IntArray:
        least: IntArray = counts[self._counted].min(keepdims=True)
        return least

    def choose(self, prices: FloatArray, lowest: IntArray, highest: IntArray) -> IntArray:
        # The cost bends only where the level passes a floor.
        values = np.unique(np.concatenate([lowest, highest, self.floors.clip(lowest, highest)]))
        gains = [value - self.each_cost(prices, value[None])[0] for value in values]
        best: IntArray = values[[np.argmax(gains)]]
        return best

    def each_cost(self, prices: FloatArray, levels: IntArray) -> FloatArray:
        ranks, counts = self.needs(0, levels[0])
        return np.array([math.fsum((prices[ranks] * counts).tolist())])
