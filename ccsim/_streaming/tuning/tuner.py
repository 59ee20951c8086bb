"""Scoring designs by arithmetic on a forecast. Only the winners are encoded."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from math import comb

import numpy as np

from ccsim._codecs.codec import EXACT_DB
from ccsim._codecs.ladder import Ladder, RateTooLow
from ccsim._streaming.segments import Segments
from ccsim._streaming.tuning import designs
from ccsim._streaming.tuning.choice import CODED, NOTHING, Offers, best_choices
from ccsim._streaming.tuning.curve import Curve, uncoded_bound_db
from ccsim._streaming.tuning.designs import OFFERS, Design, stream_of
from ccsim._values import FloatArray
from ccsim.schemes import centralized

NAMES = "tuned unicast", "tuned descriptors", "tuned layered"
WORK = len(OFFERS) + len(NAMES)  # the steps of progress
_MOST_DRAWS = 30
_STEPS = 400
# Tuning pushes misses just below its percentile, so it must aim lower than the 5th that is shown.
_TAIL_PERCENTILE = 2.5
_LEAST_DESCRIPTOR_BYTES = 32
_LEAST_WITH_A_TAIL = 16  # A design that seldom fails has a small top, in many descriptors.


class Tuner:
    """It measures each clip at the unicast renditions, and takes other sizes to lie between.

    Args:
        forecast: Rows of capacities, in the library's segments per second.
        tail: The weight of the bad segments in a design's score, beside the mean.
        advance: Is called after each step of the work.
    """

    def __init__(
        self, course: Segments, forecast: FloatArray, tail: float, advance: Callable[[], None]
    ) -> None:
        self._course = course
        self._tail = tail
        self._advance = advance
        scheme = course.scheme
        first = course.library(0)
        assert isinstance(first._codec, Ladder)
        seconds = max(form.seconds for form in first._codec.formats)
        self._bits = first._file_bits(scheme)
        self._share_bits = Fraction(first._codec.video_rate) * seconds  # those of a share of 1
        self._cache = Fraction(scheme.t) / scheme.users * self._bits / self._share_bits
        self._offers = tuple(filter(self._can_be_offered, OFFERS))
        self._curves = [self._measured(index) for index in range(len(course))]
        rows = np.unique(np.linspace(0, len(forecast) - 1, _MOST_DRAWS).round().astype(int))
        self._draws = [
            (forecast[row] * self._bits, self._curves[row % len(course)]) for row in rows.tolist()
        ]

    def rivals(self) -> dict[str, Design]:
        """Where no coded design can be built, a rival has the nearest one without coding."""
        users = self._course.scheme.users
        cache = self._cache
        unicast = Design(users, Fraction(self._course.scheme.t) / users, offers=self._offers)
        self._advance()
        uncoded = [unicast] if self._tail else []
        on_a_ladder = self._best([*uncoded, *designs.descriptors(users, cache)])
        layered = self._best([*uncoded, *designs.layered(users, cache, self._offers)])
        return dict(
            zip(
                NAMES,
                (unicast, on_a_ladder or Design(users, unicast.base), layered or unicast),
                strict=True,
            )
        )

    def uncoded_bound_db(self) -> float:
        """Over the segments that are scored, with a cache that loses nothing to whole words."""
        course = self._course
        cache_bits = float(course.scheme.t * self._share_bits / course.scheme.users)
        each = zip(self._curves, course.capacities * self._bits, strict=True)
        bounds = [uncoded_bound_db(c, cache_bits, rates, course.time_limit) for c, rates in each]
        return float(np.mean(bounds))

    def _can_be_offered(self, share: Fraction) -> bool:
        course = self._course
        try:
            stream = stream_of(course.whole, share)
            stream._prepare_segments(centralized(1, 0), course.seconds, len(course))
        except RateTooLow:
            return False
        finally:
            self._advance()
        return True

    def _measured(self, index: int) -> list[Curve]:
        """For each user."""
        library = self._course.library(index)
        alone = centralized(1, 0)
        curves = []
        assert isinstance(library._codec, Ladder)
        measured = [stream_of(library, share)._encoding(alone).renditions for share in self._offers]
        for file in self._course.truth(index).demands:
            seconds = float(library._codec.formats[file].seconds)
            points = sorted(
                (each[file][1].bit_rate * seconds, each[file][1].psnr_db) for each in measured
            )
            bits, psnr_db = np.transpose(points)
            rising = np.maximum.accumulate(np.minimum(psnr_db, EXACT_DB))
            curves.append(Curve(bits, rising, min(measured[0][file][0].psnr_db, rising[0])))
        return curves

    def _best(self, candidates: Iterable[Design]) -> Design | None:
        course = self._course
        least_bits = 8 * (_LEAST_WITH_A_TAIL if self._tail else _LEAST_DESCRIPTOR_BYTES)
        roomy = [
            design
            for design in candidates
            if not design.t
            or design.coded * self._share_bits >= least_bits * comb(design.users, design.t)
        ]
        found = None
        too_small = Fraction(0)
        for design in sorted(roomy, key=self._score, reverse=True):
            if design.base > too_small or not design.t:
                with suppress(RateTooLow):
                    for library, scheme in design.stored(course.whole):
                        library._prepare_segments(scheme, course.seconds, len(course))
                    found = design
                    break
                too_small = max(too_small, min(design.base, design.top))
        self._advance()
        return found

    def _score(self, design: Design) -> float:
        """The mean PSNR of all users and draws, plus the tail's part."""
        sizes = np.array([design.base, design.top, *design.offers], float) * float(self._share_bits)
        extra_bits = self._course.framing.extra_bits
        single_bits = sizes[2:] + extra_bits(centralized(design.users, 0))
        coded_bits = float(design.coded * self._share_bits)
        coded_bits += extra_bits(centralized(design.users, design.t))
        played = []
        for rates, curves in self._draws:
            psnr_db = np.array([curve.at(sizes) for curve in curves]).T
            gains = psnr_db[1:] - psnr_db[0]
            offers = Offers(single_bits, gains[1:]), Offers(np.array([coded_bits]), gains[:1])
            choices = best_choices(rates, self._course.time_limit, *offers, design.t, _STEPS)[1]
            rows = np.select([choices == NOTHING, choices == CODED], [0, 1], choices + 2)
            played.append(psnr_db[rows, np.arange(design.users)])
        return float(np.mean(played) + self._tail * np.percentile(played, _TAIL_PERCENTILE))
