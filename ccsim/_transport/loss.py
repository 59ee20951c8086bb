"""Losses in runs: a user's channel is good, or bad and then loses every datagram."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ccsim import _checks as checks
from ccsim._transport.blocks import MOST_SYMBOLS
from ccsim._values import FloatArray, frozen

_MOST_LOSS = 0.99
MOST_BURST = 1000


class Loss(NamedTuple):
    """The chance of losing a datagram, and the mean length of a run of losses."""

    chance: float
    burst: float

    @property
    def onset(self) -> float:
        """The chance that a datagram which arrived is followed by a lost one."""
        return self.chance / max(self.burst * (1 - self.chance), self.chance)


def checked_losses(loss: object, burst: object, users: int) -> list[Loss]:
    """Without a burst, losses are independent."""
    chances = checks.each_real("loss", loss, users, 0, 1)
    losses = []
    bursts = None if burst is None else checks.each_real("burst", burst, users, 1, MOST_BURST)
    for user, chance in enumerate(chances.tolist()):
        if _MOST_LOSS < chance < 1:
            raise ValueError(f"loss must be at most {_MOST_LOSS}, or else 1, not {chance}")
        independent = 1 / (1 - chance) if chance < 1 else 1
        length = independent if bursts is None else float(bursts[user])
        if length < (least := chance * independent) * (1 - 1e-9):
            raise ValueError(
                f"burst must be at least {least:.6g} for a loss of {chance}, not {length}"
            )
        losses.append(Loss(chance, length))
    return losses


class Runs:
    """One draw of which datagrams a user loses. It is asked about them in rising order."""

    def __init__(self, loss: Loss, rng: np.random.Generator) -> None:
        self._rng = rng
        self._endings = (loss.onset, 1 / loss.burst)
        self._is_bad = bool(rng.random() < loss.chance)
        self._end = self._length()

    def loses(self, index: int) -> bool:
        while index >= self._end:
            self._is_bad = not self._is_bad
            self._end += self._length()
        return self._is_bad

    def _length(self) -> int:
        ending = self._endings[self._is_bad]
        return int(self._rng.geometric(ending)) if ending > 1e-15 else 2**62


class SparseRuns(Runs):
    """For one user of many, who is asked about few datagrams. It draws no run in between."""

    def loses(self, index: int) -> bool:
        if index >= self._end:
            onset, relief = self._endings
            chance = onset / (onset + relief)
            memory = (1 - onset - relief) ** (index - self._end)
            is_bad_at_end = not self._is_bad
            self._is_bad = bool(self._rng.random() < chance + (is_bad_at_end - chance) * memory)
            self._end = index + self._length()
        return self._is_bad


@lru_cache(4096)
def shortfalls(loss: Loss, needed: int) -> FloatArray:
    """For m = 0, 1, ...: the chance of hearing fewer than `needed` of m, until that is nil."""
    good, bad = np.zeros((2, needed))  # by the number heard, and the state for the next one
    good[0] = 1 - loss.chance
    bad[0] = loss.chance
    chances = [1.0]
    onset = loss.onset
    relief = 1 / loss.burst
    while chances[-1] > 1e-9 and len(chances) < MOST_SYMBOLS:
        good[1:], good[0] = good[:-1], 0
        good, bad = good * (1 - onset) + bad * relief, good * onset + bad * (1 - relief)
        chances.append(float(good.sum() + bad.sum()))
    return frozen(np.array(chances))


def mean_count(losses: Iterable[Loss], needed: int) -> float:
    """How many datagrams it takes, on average, until every user has heard so many."""
    each = [shortfalls(loss, needed) for loss in losses]
    all_have = np.ones(max(map(len, each)))
    for chances in each:
        all_have[: len(chances)] *= 1 - chances
    return float((1 - all_have).sum())


def safe_count(losses: Iterable[Loss], needed: int, failure: float) -> int:
    """The fewest datagrams of which each user hears so many, but for this chance of failure."""
    return max(int(np.count_nonzero(shortfalls(loss, needed) > failure)) for loss in losses)
