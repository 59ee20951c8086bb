"""How a descriptor's bytes are shared among renditions."""

import math
from fractions import Fraction
from typing import NamedTuple

from ccsim import _checks as checks
from ccsim._codecs.erasure import MOST_ROWS
from ccsim.schemes._scheme import Scheme

MOST_LEVELS = 16
Levels = int | tuple[Fraction, ...]


class Rung(NamedTuple):
    """One rendition: the descriptors that give it, and its words of `unit` bytes within each."""

    threshold: int
    start: int
    stop: int
    unit: int = 2

    @property
    def words(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def size(self) -> int:
        """Its bytes."""
        return self.unit * self.threshold * (self.stop - self.start)


def checked_levels(levels: object) -> Levels:
    """A count, or rising shares of all descriptors."""
    if isinstance(levels, str) or not hasattr(levels, "__iter__"):
        return checks.whole("levels", levels, 1, MOST_LEVELS)
    given = checks.items("levels", levels, MOST_LEVELS, "shares")
    shares = tuple(checks.exact("levels", share, 1).limit_denominator(10**9) for share in given)
    if not shares or not shares[0] or list(shares) != sorted(set(shares)):
        rule = "a count, or rising shares from above 0 up to 1"
        raise ValueError(f"levels must be {rule}, not {checks.shown([float(s) for s in shares])}")
    return shares


def thresholds(levels: Levels, scheme: Scheme) -> list[int]:
    """By default, from what the smallest cache holds up to everything, in even steps."""
    total = scheme.descriptors
    if total > MOST_ROWS:
        raise ValueError(
            f"compressed video takes at most {MOST_ROWS:,} descriptors, not "
            f"{checks.shown(total)}: use schemes.grouped or schemes.yan"
        )
    if isinstance(levels, int):
        first = max(total - int(scheme._tables.missing.max()), 1)
        steps = min(levels, total - first + 1) - 1
        return [
            first + math.ceil(Fraction((total - first) * n, max(steps, 1)))
            for n in range(steps + 1)
        ]
    counts = [math.ceil(share * total) for share in levels]
    if len(set(counts)) < len(counts):
        raise ValueError(
            f"levels must differ by a descriptor or more, but of {total:,} they ask for {counts}"
        )
    return counts


def rungs(counts: list[int], ratio: float, words: int) -> list[Rung]:
    """Share a descriptor's words so that each rendition is `ratio` times the one below."""
    weights = [Fraction(ratio) ** level / count for level, count in enumerate(counts)]
    found = []
    start = 0
    words = max(words, len(counts))
    for level, count in enumerate(counts):
        left = words - start
        later = len(counts) - level - 1
        own = min(max(round(left * weights[level] / sum(weights[level:])), 1), left - later)
        found.append(Rung(count, start, start + own))
        start += own
    return found
