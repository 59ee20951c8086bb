"""Six ways to use the same cache bytes, channels and deadline for compressed video."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from ccsim._codecs.codec import Files
from ccsim._codecs.ladder import Ladder, RateTooLow
from ccsim._codecs.library import Library
from ccsim._experiments.scenario import descriptor_bits, resolved
from ccsim._solvers.arguments import Preferences
from ccsim._time_limit import allowance
from ccsim._values import BoolArray, FloatArray, IntArray
from ccsim.planners._time_sharing.schedule import Schedule
from ccsim.planners._time_sharing.solve import full_duration, solve, solve_for
from ccsim.schemes import centralized
from ccsim.schemes._scheme import Scheme, tables_of

_UNICAST_SHARES = Fraction(1, 4), Fraction(1, 2), Fraction(1)


class Part(NamedTuple):
    """One encoding of the library, and what is sent of it. A user plays the best of its parts."""

    library: Library
    schedule: Schedule


@dataclass(frozen=True, eq=False)
class Contest:
    """One segment, as all rivals get it.

    Attributes:
        files: The segment's clips under the ladder. F is the bits of one clip's descriptors.
        capacities: In F per second.
    """

    files: Files
    scheme: Scheme
    capacities: FloatArray
    demands: IntArray
    time_limit: float

    def plain(self, share: Fraction) -> Library:
        return Library(plain_streams(self.files, share))

    def capacities_for(self, library: Library, scheme: Scheme) -> FloatArray:
        """The same bit/s, in another library's files per second."""
        ladder_bits = self.scheme.descriptors * descriptor_bits(Library(self.files), self.scheme)
        return self.capacities * (
            ladder_bits / (scheme.descriptors * descriptor_bits(library, scheme))
        )

    def stored_whole(self, share_of_cache: Fraction) -> list[Part]:
        users = self.scheme.users
        if not self.scheme.t:
            return []
        library = self.plain(share_of_cache * self.scheme.t / users)
        return [Part(library, solve(centralized(users, users), np.zeros(users)))]

    def sent_in_full(self, library: Library, scheme: Scheme, to: BoolArray) -> Part:
        """A zero capacity keeps the other users out of the delivery."""
        return Part(library, solve(scheme, self.capacities_for(library, scheme) * to))

    def psnr_db(self, library: Library, scheme: Scheme) -> FloatArray:
        """For each user, with all descriptors of its file."""
        tables = resolved(Preferences(utility="psnr"), library, scheme, self.demands).utility
        return np.asarray(tables)[:, -1]


def plain_streams(files: Files, share: Fraction) -> Files:
    """Each clip as one stream of so much of F, which needs all of its descriptors."""
    codec = files.codec
    assert isinstance(codec, Ladder)
    single = replace(codec, video_rate=float(codec.video_rate * share), levels=(Fraction(1),))
    return Files.of(single, files.data, files.memo)


def encode_for_all(files: Files, scheme: Scheme, seconds: float, segments: int) -> None:
    """Encode what the rivals will use, so that a rate too low gets a value that suits all."""
    whole, cache = centralized(1, 0), Fraction(scheme.t, scheme.users)
    wanted = [
        (Fraction(1), files, scheme),
        (Fraction(1, 2), plain_streams(files, Fraction(1, 2)), scheme),
    ]
    shares = filter(None, (cache, cache / 2, *_UNICAST_SHARES))
    wanted += [(share, plain_streams(files, share), whole) for share in shares]
    errors = []
    for share, variant, its_scheme in wanted:
        try:
            variant.codec.prepare_segments(variant, tables_of(its_scheme), seconds, segments, None)
        except RateTooLow as error:
            errors.append((error.needed / share, error.rate / share))
    if errors:
        needed, rate = max(errors)
        raise RateTooLow(rate, needed, "for the smallest stream of a rival")


def cache_alone(contest: Contest) -> list[Part]:
    return contest.stored_whole(Fraction(1))


def unicast(contest: Contest) -> list[Part]:
    """To each user nothing, or one whole stream, for the best total PSNR."""
    stored, users = cache_alone(contest), contest.scheme.users
    alone, offers = centralized(users, 0), [contest.plain(share) for share in _UNICAST_SHARES]
    if stored:
        before = contest.psnr_db(stored[0].library, stored[0].schedule.scheme)
    else:
        grey = resolved(Preferences(utility="psnr"), offers[0], alone, contest.demands).utility
        before = np.asarray(grey)[:, 0]
    gains = np.array([contest.psnr_db(library, alone) - before for library in offers])
    with np.errstate(divide="ignore"):
        seconds = 1 / np.array([contest.capacities_for(library, alone) for library in offers])
    picks = _best_picks(gains, seconds, contest.time_limit)
    used = (n for n in range(len(offers)) if (picks == n).any())
    return stored + [contest.sent_in_full(offers[n], alone, picks == n) for n in used]


def _best_picks(gains: FloatArray, seconds: FloatArray, time_limit: float) -> IntArray:
    """For each user (column) one offer (row) or -1. Keeps the least time for each total gain."""
    front: list[tuple[float, float, tuple[int, ...]]] = [(0.0, 0.0, ())]
    for own_gains, own_seconds in zip(gains.T.tolist(), seconds.T.tolist(), strict=True):
        options = [(-1, 0.0, 0.0), *zip(range(len(gains)), own_gains, own_seconds, strict=True)]
        grown = sorted(
            (spent + time, lost - gain, (*picks, pick))
            for spent, lost, picks in front
            for pick, gain, time in options
            if spent + time <= time_limit and time < math.inf
        )
        front = []
        for state in grown:
            if not front or state[1] < front[-1][1]:
                front.append(state)
    return np.array(front[-1][2])


def on_the_ladder(contest: Contest, solver: str, utility: str | None = None) -> list[Part]:
    library, scheme = Library(contest.files), contest.scheme
    preferences = resolved(Preferences(utility=utility), library, scheme, contest.demands)
    schedule = solve_for(scheme, contest.capacities, contest.time_limit, solver, preferences)
    return [Part(library, schedule)]


def layered(contest: Contest) -> list[Part]:
    """Half the cache holds a whole stream. A better one is coded, and sent to the strongest."""
    scheme, better = contest.scheme, contest.plain(Fraction(1, 2))
    capacities = contest.capacities_for(better, scheme)
    served = np.zeros(scheme.users, bool)
    for user in np.argsort(-capacities, kind="stable"):
        served[user] = True
        if full_duration(scheme, capacities * served) > allowance(contest.time_limit):
            served[user] = False
            break
    return [*contest.stored_whole(Fraction(1, 2)), contest.sent_in_full(better, scheme, served)]


RIVALS: dict[str, Callable[[Contest], list[Part]]] = {
    "cache alone": cache_alone,
    "unicast": unicast,
    "whole MN codewords": partial(on_the_ladder, solver="all-or-nothing"),
    "paper's optimum": partial(on_the_ladder, solver="optimal"),
    "optimum for PSNR": partial(on_the_ladder, solver="optimal", utility="psnr"),
    "layered": layered,
}


def require_equal_caches(scheme: Scheme) -> None:
    tables_of(scheme).require_plain_delivery()
    if len(set(tables_of(scheme).missing.tolist())) > 1:
        raise ValueError(
            "scheme must give all users caches of one size, for the rivals to match it"
        )
