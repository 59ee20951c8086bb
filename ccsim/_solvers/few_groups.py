"""`most_descriptors` in plain Python, which is several times as fast as numpy on a few groups.

Most of a Monte Carlo study is such cases. The steps, the ties and the answer are the same.
"""

import math
from collections import defaultdict

import numpy as np

from ccsim._solvers.knapsack import Answer, RateKnapsack
from ccsim._solvers.most_descriptors import ROUNDING
from ccsim._solvers.rate_times import airtime
from ccsim._time_limit import TOLERANCE

MOST_TERMS = 400
Changes = list[tuple[int, float]]  # for one group: each choice that it may take, and its excess


class FewGroups:
    """Groups are kept in order of their members' ranks."""

    def __init__(self, knapsack: RateKnapsack) -> None:
        scheme = knapsack.scheme
        capacities = knapsack.capacities.tolist()
        self._descriptors = scheme.descriptors
        self._width = scheme._tables.width
        self._budget = knapsack.budget
        self._users = sorted(range(scheme.users), key=capacities.__getitem__, reverse=True)
        self._rates = [capacities[user] for user in self._users]
        ranks: list[list[int]] = [[] for _ in range(scheme.group_count)]
        times = [[0.0] for _ in ranks]
        for rank, user in enumerate(self._users):
            seconds = 1 / (self._descriptors * capacities[user]) if capacities[user] else None
            for group in scheme._tables.groups_of_users[user]:
                ranks[group].append(rank)
                if seconds is not None:
                    times[group].append(seconds)
        self._groups = sorted(range(len(ranks)), key=ranks.__getitem__)
        self._ranks = [ranks[group] for group in self._groups]
        self._times = [times[group] for group in self._groups]

    def best(self) -> Answer:
        choices, price = self._longest_prefix()
        duration = self._duration(choices)
        slack = self._budget * (1 + TOLERANCE / 100) - duration
        if price < math.inf and slack >= price:
            choices = self._best_change(choices, self._core(choices, price, slack), price, slack)
            duration = self._duration(choices)
        in_group_order = [0] * len(choices)
        per_user = [0] * len(self._users)
        for group, j in enumerate(choices):
            if j:
                in_group_order[self._groups[group]] = j
                for rank in self._ranks[group][:j]:
                    per_user[self._users[rank]] += 1
        return Answer(np.array(in_group_order, np.int64), sum(per_user), tuple(per_user), duration)

    def _duration(self, choices: list[int]) -> float:
        codewords_at: dict[float, int] = {}
        for group, j in enumerate(choices):
            if j:
                rate = self._rates[self._ranks[group][j - 1]]
                codewords_at[rate] = codewords_at.get(rate, 0) + 1
        return airtime(codewords_at.items(), self._descriptors)

    def _hull_steps(self) -> list[tuple[float, int, int]]:
        """(time per descriptor, group, new choice) along each group's lower convex hull."""
        steps = []
        for group, times in enumerate(self._times):
            j = 0
            key = 0.0
            last = len(times) - 1
            while j < last:
                start = times[j]
                end = j + 1
                least = times[end] - start
                for other in range(j + 2, last + 1):
                    if (slope := (times[other] - start) / (other - j)) < least:
                        least = slope
                        end = other
                if least > key:
                    key = least
                steps.append((key, group, end))
                j = end
        return sorted(steps)

    def _longest_prefix(self) -> tuple[list[int], float]:
        choices = [0] * len(self._times)
        spent = 0.0
        # A running sum can be a hair off, so close to the limit the duration decides.
        surely_fits = self._budget * (1 - TOLERANCE)
        surely_late = self._budget * (1 + TOLERANCE)
        for key, group, j in self._hull_steps():
            times = self._times[group]
            before = choices[group]
            choices[group] = j
            spent += times[j] - times[before]
            if spent > surely_fits and (
                spent > surely_late or self._duration(choices) > self._budget
            ):
                choices[group] = before
                return choices, key
        return choices, math.inf

    def _core(self, base: list[int], price: float, slack: float) -> dict[int, Changes]:
        most = slack - price
        cells = [
            (excess, group, j, j - now)
            for group, (times, now) in enumerate(zip(self._times, base, strict=True))
            for j, time in enumerate(times)
            if (excess := time - times[now] - price * (j - now)) <= most + slack * ROUNDING
        ]
        surely_free = slack - self._budget * TOLERANCE / 10
        # By falling gain, and then by rising excess.
        changes = sorted((-gain, e, group) for e, group, _, gain in cells if gain and e <= most)
        for loss, excess, _ in changes:
            if loss < 0 and excess - price * loss <= surely_free:
                most = min(most, max(excess, slack - price * (1 - loss)))
                break
        groups_by_gain = defaultdict(list)
        for loss, excess, group in changes:
            if excess <= most:
                groups_by_gain[-loss].append(group)
        chosen = {g for groups in groups_by_gain.values() for g in groups[: 2 * self._width]}
        core: dict[int, Changes] = {group: [] for group in sorted(chosen)}
        allowed = max(most, 0) + slack * ROUNDING
        for excess, group, j, _ in cells:
            if excess <= allowed and group in core:
                core[group].append((j, excess))
        return core

    def _best_change(
        self, base: list[int], core: dict[int, Changes], price: float, slack: float
    ) -> list[int]:
        # For each total gain: the least excess, and the core's choices so far.
        states: dict[int, tuple[float, tuple[int, ...]]] = {0: (0.0, ())}
        for group, changes in core.items():
            earlier = states
            states = {}
            for j, excess in changes:
                for gain, (total, picks) in earlier.items():
                    known = states.get(new_gain := gain + j - base[group])
                    if total + excess <= slack and (known is None or total + excess < known[0]):
                        states[new_gain] = total + excess, (*picks, j)
        for gain, (total, picks) in sorted(states.items(), reverse=True):
            if gain > 0 and total + price * gain <= slack:
                choices = base.copy()
                for group, j in zip(core, picks, strict=True):
                    choices[group] = j
                if self._duration(choices) <= self._budget:
                    return choices
        return base
