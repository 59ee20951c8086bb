"""What a term is worth now, given how many of its kind the rest of the delivery will carry."""

import numpy as np

from ccsim._values import FloatArray, IntArray
from ccsim.planners._intervals import FORECAST_ROWS

_LEAST_ROWS = 4
_MOST_CELLS = 4_000_000  # rows times the places in all pools
_FIRST_STEPS = 20
_LATER_STEPS = 3
_LEAST_VALUE = 1e-6
_MOST_ALPHA = 16  # With more, most users' worths would sit together at the least value.


class TermValues:
    """Terms that will soon all be sent anyway lose value, and so make way for the others.

    Attributes:
        values: That of a term in each queue.
        worths: That of a term to each user, which no value exceeds. The largest is 1.
    """

    def __init__(self, members: IntArray, weights: FloatArray, alpha: float) -> None:
        self._members = members
        self._weights = weights / weights.max()
        self._alpha = min(alpha, _MOST_ALPHA)
        self.worths = self._weights
        self.values = self._of_members(self.worths)
        self._horizon = np.inf
        self._rows_seen = 0

    @property
    def is_fair(self) -> bool:
        return self._alpha > 0

    def are_stale(self, horizon: float, forecast: FloatArray) -> bool:
        has_learnt = min(len(forecast), FORECAST_ROWS) >= 2 * self._rows_seen
        return has_learnt or horizon <= 0.75 * self._horizon

    def update(
        self, horizon: float, forecast: FloatArray, counts: IntArray, holds: IntArray
    ) -> None:
        """Take some steps towards values at which each queue just empties in the end.

        Args:
            horizon: The time left, times the descriptors in a file.
            counts: The terms in each queue.
            holds: How many descriptors each user has.
        """
        most_rows = np.clip(_MOST_CELLS // self._members.size, _LEAST_ROWS, FORECAST_ROWS)
        picked = np.linspace(0, len(forecast) - 1, min(len(forecast), most_rows)).round()
        future = _Future(self._of_members(forecast[picked.astype(int)]))
        for _ in range(_LATER_STEPS if self._rows_seen else _FIRST_STEPS):
            got = horizon * future.rates(self.values * (counts > 0))
            if self._alpha:
                self._make_fairer(holds, np.minimum(got, counts))
            with np.errstate(divide="ignore", over="ignore"):
                demand = np.clip(np.maximum(counts, 1e-9) / got, 0.1, 10)
            values = np.maximum(self.values * demand**0.25, _LEAST_VALUE)
            self.values = np.minimum(values, self._of_members(self.worths))
        self._horizon = horizon
        self._rows_seen = min(len(forecast), FORECAST_ROWS)

    def _make_fairer(self, holds: IntArray, coming: FloatArray) -> None:
        is_real = self._members >= 0
        final = 1 + holds + np.bincount(self._members[is_real], coming[is_real], len(holds))
        target = self._weights * np.maximum((final.min() / final) ** self._alpha, _LEAST_VALUE)
        step = 1 / (1 + 4 * self._alpha)
        self.worths = self.worths ** (1 - step) * (target / target.max()) ** step

    def _of_members(self, per_user: FloatArray) -> FloatArray:
        return np.where(self._members >= 0, per_user[..., self._members], 0)


class _Future:
    """Rows of a forecast, as (rows, pools, places) with each pool sorted from the strongest."""

    def __init__(self, capacities: FloatArray) -> None:
        _, pools, width = capacities.shape
        order = np.argsort(-capacities, axis=2, kind="stable")
        self._capacities = np.take_along_axis(capacities, order, axis=2)
        self._queues = order + width * np.arange(pools)[:, None]

    def rates(self, values: FloatArray) -> FloatArray:
        """The mean rate at which each queue is served, if time goes mostly to the best scores."""
        scores = self._capacities * values.take(self._queues).cumsum(axis=2)
        best = scores.max(axis=(1, 2), keepdims=True)
        shares = np.square(np.square(np.square(np.maximum(scores / np.where(best, best, 1), 0.1))))
        shares /= shares.sum(axis=(1, 2), keepdims=True)
        # A codeword at the j-th member's rate serves all before it too.
        served = (shares * self._capacities)[..., ::-1].cumsum(axis=2)[..., ::-1]
        totals = np.bincount(self._queues.ravel(), served.ravel(), values.size)
        return totals.reshape(values.shape) / len(scores)
