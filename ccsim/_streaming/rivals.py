"""Six strategies that use the same cache bytes, channels and deadline for compressed video.

F is the bits of all descriptors of one clip under the library's own ladder.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ccsim._codecs.ladder import Ladder, RateTooLow
from ccsim._codecs.library import Library
from ccsim._solvers.arguments import checked_knapsack
from ccsim._streaming.loop import Part, Segment, Strategy
from ccsim._time_limit import allowance
from ccsim._values import BoolArray, FloatArray, IntArray
from ccsim.channels._channel import Channel
from ccsim.planners._aims import Aims
from ccsim.planners._time_sharing.planner import TimeSharing
from ccsim.planners._time_sharing.solve import solve
from ccsim.schemes import centralized
from ccsim.schemes._scheme import Scheme

UNICAST_SHARES = Fraction(1, 4), Fraction(1, 2), Fraction(1)


def cache_alone(segment: Segment, share_of_cache: Fraction = Fraction(1)) -> list[Part]:
    """Every user stores one whole stream."""
    scheme = segment.truth.scheme
    if not scheme.t:
        return []
    library = plain(segment.library, share_of_cache * scheme.t / scheme.users)
    nobody = np.zeros(scheme.users, bool)
    return [sent_in_full(segment, library, centralized(scheme.users, scheme.users), nobody)]


def unicast(segment: Segment) -> list[Part]:
    """To each user nothing, or one whole stream, for the best total PSNR."""
    stored = cache_alone(segment)
    truth = segment.truth
    alone = centralized(truth.scheme.users, 0)
    offers = [plain(segment.library, share) for share in UNICAST_SHARES]
    tables = np.array([library._psnr_db(alone, truth.demands) for library in offers])
    before = tables[0, :, 0]
    if stored:
        before = stored[0].library._psnr_db(stored[0].plan.scheme, truth.demands)[:, -1]
    with np.errstate(divide="ignore"):
        seconds = 1 / np.array([_capacities(segment, library, alone) for library in offers])
    picks = _best_picks(tables[:, :, -1] - before, seconds, truth.time_limit)
    used = (n for n in range(len(offers)) if (picks == n).any())
    return stored + [sent_in_full(segment, offers[n], alone, picks == n) for n in used]


def on_the_ladder(planner: TimeSharing, segment: Segment) -> list[Part]:
    library, truth, framing = segment
    planner = planner.with_psnr_utility(lambda: library._psnr_db(truth.scheme, truth.demands))
    truth = replace(truth, _channel=Channel(_capacities(segment, library, truth.scheme)))
    return [Part(library, planner.plan(truth), truth, framing.carrier(library, truth.scheme))]


def layered(segment: Segment) -> list[Part]:
    """Half the cache holds a whole stream. A better one is coded, and sent to the strongest."""
    scheme = segment.truth.scheme
    better = plain(segment.library, Fraction(1, 2))
    capacities = _capacities(segment, better, scheme)
    served = np.zeros(scheme.users, bool)
    for user in np.argsort(-capacities, kind="stable"):
        served[user] = True
        seconds = checked_knapsack(scheme, capacities * served).table.full_duration()
        if seconds > allowance(segment.truth.time_limit):
            served[user] = False
            break
    return [*cache_alone(segment, Fraction(1, 2)), sent_in_full(segment, better, scheme, served)]


RIVALS: dict[str, Strategy] = {
    "cache alone": cache_alone,
    "unicast": unicast,
    "whole MN codewords": partial(on_the_ladder, TimeSharing("all-or-nothing")),
    "paper's optimum": partial(on_the_ladder, TimeSharing()),
    "optimum for PSNR": partial(on_the_ladder, TimeSharing(aims=Aims(utility="psnr"))),
    "layered": layered,
}


def require_comparable(library: Library, scheme: Scheme) -> None:
    if not isinstance(library._codec, Ladder):
        raise ValueError("library must be compressed video: give it a video_rate (--video-rate)")
    scheme._tables.require_plain_delivery()
    if len(set(scheme._tables.missing.tolist())) > 1:
        raise ValueError(
            "scheme must give all users caches of one size, for the rivals to match it"
        )


def encode_for_all(library: Library, scheme: Scheme, seconds: float, segments: int) -> None:
    """Encode what the rivals will use, so that a rate too low gets a value that suits all."""
    whole = centralized(1, 0)
    cache = Fraction(scheme.t, scheme.users)
    half = Fraction(1, 2)
    wanted = [(Fraction(1), library, scheme), (half, plain(library, half), scheme)]
    shares = filter(None, (cache, cache / 2, *UNICAST_SHARES))
    wanted += [(share, plain(library, share), whole) for share in shares]
    errors = []
    for share, variant, its_scheme in wanted:
        try:
            variant._prepare_segments(its_scheme, seconds, segments)
        except RateTooLow as error:
            errors.append((error.needed / share, error.rate / share))
    if errors:
        needed, rate = max(errors)
        raise RateTooLow(rate, needed, "for the smallest stream of a rival")


def plain(library: Library, share: Fraction) -> Library:
    """Each clip as one stream of so much of F, which needs all of its descriptors."""
    codec = library._codec
    assert isinstance(codec, Ladder)
    single = replace(codec, video_rate=float(codec.video_rate * share), levels=(Fraction(1),))
    return library._recoded(single, library._data)


def _capacities(segment: Segment, library: Library, scheme: Scheme) -> FloatArray:
    """The same bit/s, in another library's files per second."""
    ladder_bits = segment.library._file_bits(segment.truth.scheme)
    return segment.truth.capacities * (ladder_bits / segment.framing.file_bits(library, scheme))


def sent_in_full(segment: Segment, library: Library, scheme: Scheme, to: BoolArray) -> Part:
    """A zero capacity keeps the other users out of the delivery."""
    plan = solve(scheme, _capacities(segment, library, scheme) * to)
    truth = replace(segment.truth, scheme=scheme, _channel=plan._broadcast.channel)
    return Part(library, plan, truth, segment.framing.carrier(library, scheme))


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
