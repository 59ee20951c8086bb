"""Choosing the codewords of a superposition, by changes of one or two kinds of group at a time."""

import math
from typing import NamedTuple

import numpy as np

from ccsim._solvers.knapsack import RateKnapsack
from ccsim._values import FloatArray, IntArray
from ccsim.planners._superposition.powers import LayerPowers

_KINDS = 48  # changes whose pairs are all tried
_MOST_ROUNDS = 400
# Of more groups than this, a round looks at a sample, which grows with the batch.
_SAMPLE = 5000
_SAMPLE_PER_BATCH = 50
_LEAST_WORTH, _ROUNDS_PER_BATCH = 0.002, 40  # for each group of a batch; for each size of batch


class _Change(NamedTuple):
    """Groups that all move from one layer to another. Layer -1 sends nothing."""

    groups: IntArray
    choices: IntArray
    source: int
    target: int


class LayerSearch:
    """`layer_of` gives each rank's layer, and -1 for a user out of reach and for no codeword."""

    def __init__(
        self, knapsack: RateKnapsack, layer_of: IntArray, powers: LayerPowers, seconds: float
    ) -> None:
        self._knapsack = knapsack
        self._powers = powers
        self._seconds = seconds
        self._layers = layer_of[knapsack.table.ranks]
        self._count = int(layer_of.max()) + 1
        self._steps = np.arange(len(self._layers))[:, None]
        self._is_closed = self._steps > knapsack.table.reach

    def loads(self, choices: IntArray) -> IntArray:
        return np.bincount(self._layer_at(choices) + 1, minlength=self._count + 1)[1:]

    def power(self, choices: IntArray) -> float:
        return float(self._powers.total(self.loads(choices), self._seconds))

    def filled(self, batch: int) -> IntArray:
        """From nothing, take the `batch` steps of least power for each descriptor, while any fit.

        The powers are worked out again after each batch, as every codeword makes others dearer.
        """
        choices = np.zeros(self._layers.shape[1], np.intp)
        while True:
            loads = self.loads(choices)
            sources = self._layer_at(choices)
            slopes = self._slopes(loads)
            gains = self._steps - choices
            ratios = (slopes[self._layers] - slopes[sources]) / np.maximum(gains, 1)
            ratios[self._is_closed | (gains <= 0)] = np.inf
            least = ratios.min(axis=0)
            groups = np.argsort(least, kind="stable")[:batch]
            groups = groups[least[groups] < np.inf]
            steps = ratios[:, groups].argmin(axis=0)
            moved = np.zeros((self._count + 1, len(groups)))
            moved[sources[groups], np.arange(len(groups))] -= 1
            moved[self._layers[steps, groups], np.arange(len(groups))] += 1
            powers = self._powers.total(loads[:, None] + moved[:-1].cumsum(axis=1), self._seconds)
            fitting = np.count_nonzero(np.logical_and.accumulate(powers <= 1))
            if not fitting:
                return choices
            choices[groups[:fitting]] = steps[:fitting]

    def improved(self, choices: IntArray, batch: int) -> IntArray:
        """Start with changes of `batch` like groups, and halve that whenever none helps."""
        best, choices, count = choices, choices.copy(), len(choices)
        shuffled = np.random.default_rng(0).permutation(count)
        seen = 0
        loads = self.loads(choices)
        while batch:
            size = max(_SAMPLE, _SAMPLE_PER_BATCH * batch)
            for _ in range(_ROUNDS_PER_BATCH if batch > 1 else _MOST_ROUNDS):
                groups = np.sort(shuffled.take(seen + np.arange(min(size, count)), mode="wrap"))
                seen = (seen + size) % count
                changes = self._best_changes(choices, loads, groups, batch)
                for change in changes:
                    choices[change.groups] = change.choices
                loads = self.loads(choices)
                if not changes:
                    break
            best = choices.copy() if choices.sum() >= best.sum() else best
            batch //= 2
        return best

    def _layer_at(self, choices: IntArray) -> IntArray:
        return self._layers.take(choices * len(choices) + np.arange(len(choices)))

    def _slopes(self, loads: IntArray) -> FloatArray:
        """The power that one more codeword adds in each layer, and last 0 for no codeword."""
        near = self._powers.total(
            loads[:, None] + np.eye(self._count, self._count + 1), self._seconds
        )
        return np.append(np.minimum(near[:-1] - near[-1], 9), 0)

    def _best_changes(
        self, choices: IntArray, loads: IntArray, groups: IntArray, batch: int
    ) -> list[_Change]:
        """The one or two among these groups that fit and gain most, and then need least power."""
        power = self._powers.total(loads, self._seconds)
        changes, price = self._promising(choices[groups], groups, self._slopes(loads), batch)
        moved = np.zeros((self._count + 1, len(changes) + 1))
        gains = np.zeros(len(changes) + 1)
        for index, change in enumerate(changes):
            moved[change.source, index] -= len(change.groups)
            moved[change.target, index] += len(change.groups)
            gains[index] = (change.choices - choices[change.groups]).sum()
        first, second = np.triu_indices(len(gains), 1)
        powers = self._powers.total(
            loads[:, None] + moved[:-1, first] + moved[:-1, second], self._seconds
        )
        gained = gains[first] + gains[second]
        if batch > 1:  # Spare power is worth the descriptors that the next batches will buy.
            before, after = (np.minimum((1 - used) / price, 4 * batch) for used in (power, powers))
            worth = gained + after - before
            least = max(0.1, _LEAST_WORTH * batch)
        else:
            worth = gained + (power - powers) / 2
            least = 1e-12
        helps = np.flatnonzero((powers <= 1) & (worth > least))
        for pair in helps[np.argsort(-worth[helps], kind="stable")].tolist():
            chosen = [changes[n] for n in (first[pair], second[pair]) if n < len(changes)]
            if len(chosen) == 1 or not np.isin(chosen[0].groups, chosen[1].groups).any():
                return chosen
        return []

    def _promising(
        self, choices: IntArray, groups: IntArray, slopes: FloatArray, batch: int
    ) -> tuple[list[_Change], float]:
        """The changes of least regret, and the power that one more descriptor costs."""
        layers = self._layers.take(groups, axis=1)
        sources = layers[choices, np.arange(len(groups))]
        added = slopes[layers] - slopes[sources]
        gains = self._steps - choices
        added[self._is_closed.take(groups, axis=1) | (gains == 0)] = np.inf
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = added / gains
        cheapest = ratios[gains > 0].min(initial=9)
        dearest = ratios[gains < 0].max(initial=0)
        price = max(float(np.sqrt(max(cheapest, 0) * dearest) or cheapest), 1e-300)
        if batch > 1 and 0 < cheapest < dearest:
            price = _neutral_price(added, gains, cheapest, dearest)
        regrets = (added - price * gains).ravel()
        # Changes of a kind add the same power, so only the best few groups of each kind matter.
        kinds = ((sources + 1) * (self._count + 1) + layers + 1).ravel()
        least = np.full((self._count + 1) ** 2, np.inf)
        np.minimum.at(least, kinds, regrets)
        chosen = np.argsort(least, kind="stable")[:_KINDS]
        is_chosen = np.zeros(len(least), bool)
        is_chosen[chosen[least[chosen] < np.inf]] = True
        leeway = 1.5 * price if batch == 1 else 0
        cells = np.flatnonzero(is_chosen[kinds] & (regrets <= least[kinds] + leeway))
        cells = cells[np.lexsort((regrets[cells], kinds[cells]))]
        changes = []
        for alike in (
            np.split(cells, np.flatnonzero(np.diff(kinds[cells])) + 1) if cells.size else ()
        ):
            source, target = (n - 1 for n in divmod(int(kinds[alike[0]]), self._count + 1))
            # A second group lets a kind be taken twice, or beside another change of the first.
            parts = [alike[:1], alike[1:2]] if batch == 1 and len(alike) > 1 else [alike[:batch]]
            for part in parts:
                steps, columns = np.divmod(part, len(choices))
                changes.append(_Change(groups[columns], steps, source, target))
        return changes, price


def _neutral_price(added: FloatArray, gains: IntArray, low: float, high: float) -> float:
    """The price at which the groups' best changes would free as much power as they take."""
    columns = np.arange(added.shape[1])
    for _ in range(8):
        price = math.sqrt(low * high)
        regrets = added - price * gains
        best = regrets.argmin(axis=0), columns
        if added[best][regrets[best] < 0].sum() > 0:
            high = price
        else:
            low = price
    return math.sqrt(low * high)
