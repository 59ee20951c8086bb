"""What a tuned rival stores and sends. Sizes are shares of the library's own video rate."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ccsim import _size_limits as limits
from ccsim._codecs.erasure import MOST_ROWS
from ccsim._codecs.ladder import Ladder
from ccsim._codecs.library import Library
from ccsim._codecs.tight import TightLadder, WholeStream
from ccsim._packets import wire
from ccsim._streaming.loop import Part, Segment
from ccsim._streaming.rivals import UNICAST_SHARES, plain, sent_in_full
from ccsim._streaming.tuning.choice import CODED, Offers, best_choices
from ccsim._values import FloatArray
from ccsim.schemes import centralized
from ccsim.schemes._scheme import Scheme

OFFERS = sorted(
    {*UNICAST_SHARES, *map(Fraction, ["1/48", "1/28", "1/16", "1/9", "1/6", "3/8", "3/4", "3/2"])}
)
_BASES = (Fraction(1, 8), Fraction(1, 4), Fraction(1, 2))
_RATIOS = (4, 8, 16, 32)
_STEPS = 4096


def stream_of(library: Library, share: Fraction, *, is_tight: bool = False) -> Library:
    """Each clip as one stream. Those that the other rivals have too are not encoded again."""
    if share in UNICAST_SHARES and not is_tight:
        return plain(library, share)
    return _recoded(library, WholeStream, share, (Fraction(1),), 2)


def _recoded(
    library: Library, kind: type[Ladder], share: Fraction, levels: Any, ratio: float
) -> Library:
    own = library._codec
    assert isinstance(own, Ladder)
    codec = kind(own.lengths, own.formats, float(own.video_rate * share), levels, ratio)
    return library._recoded(codec, library._data)


@dataclass(frozen=True)
class Design:
    """It is a strategy of the loop over segments.

    Attributes:
        base: The stream that every user has from its cache alone.
        top: The rendition that is sent by XORs, or 0.
        t: How many users store each of its descriptors.
        ratio: If both are on one ladder with parity, `top` over `base`. Otherwise 0.
        offers: The renditions that may be sent to one user.
    """

    users: int
    base: Fraction
    top: Fraction = Fraction(0)
    t: int = 0
    ratio: int = 0
    offers: tuple[Fraction, ...] = ()

    @property
    def coded(self) -> Fraction:
        """The size of all descriptors that XORs are made of."""
        return self.top + (self.base * self.users / self.t if self.ratio else 0)

    def stored(self, library: Library) -> list[tuple[Library, Scheme]]:
        """What is in the caches: any stream of its own for the base, and then the descriptors."""
        found = []
        everyone = centralized(self.users, self.users)
        if self.base and not self.ratio:
            whole = stream_of(library, self.base, is_tight=True)
            found.append((whole if self.top else plain(library, self.base), everyone))
        if self.ratio:
            levels = Fraction(self.t, self.users), Fraction(1)
            ladder = _recoded(library, TightLadder, self.coded, levels, self.ratio)
            found.append((ladder, centralized(self.users, self.t)))
        elif self.top:
            top = stream_of(library, self.top, is_tight=True)
            found.append((top, centralized(self.users, self.t)))
        return found

    def __call__(self, segment: Segment) -> list[Part]:
        library, truth, framing = segment
        stored = self.stored(library)
        alone = centralized(self.users, 0)
        singles = [(stream_of(library, share), alone) for share in self.offers]
        if not stored + singles:
            return []
        coded = stored[-1:] if self.top else []
        parts = []
        before = np.max([_from_cache(*each, truth.demands) for each in stored or singles], axis=0)

        def offers(kinds: list[tuple[Library, Scheme]]) -> Offers:
            gains = [each._psnr_db(scheme, truth.demands)[:, -1] - before for each, scheme in kinds]
            bits = [framing.file_bits(each, scheme) for each, scheme in kinds]
            return Offers(np.array(bits, float), np.reshape(gains, (len(kinds), self.users)))

        rates = truth.capacities * library._file_bits(truth.scheme)
        given = offers(singles), offers(coded), self.t, _STEPS
        choices = best_choices(rates, truth.time_limit, *given)[1]
        for n, (kept, scheme) in enumerate(stored):
            is_top = bool(self.top) and n == len(stored) - 1
            parts.append(sent_in_full(segment, kept, scheme, (choices == CODED) & is_top))
        for row in np.unique(choices[choices >= 0]).tolist():
            parts.append(sent_in_full(segment, singles[row][0], alone, choices == row))
        return parts

    def described(self, library: Library) -> dict[str, Any]:
        """For one segment's library. Rates are the bit/s that each rendition may take."""
        assert isinstance(library._codec, Ladder)
        rate = library._codec.video_rate
        size = None
        headers = None
        if self.top:
            coded, scheme = self.stored(library)[-1]
            size = coded._codec.descriptor_bits(scheme) // 8
            headers = (size + wire.header_bytes(scheme)) / size - 1
        return {
            "t": self.t if self.top else None,
            "base_bit_rate": float(rate * self.base),
            "top_bit_rate": float(rate * self.top) if self.top else None,
            "unicast_bit_rates": [float(rate * share) for share in self.offers],
            "video_rate": float(rate * self.coded) if self.top else None,
            "levels": [self.t / self.users, 1.0] if self.ratio else None,
            "level_ratio": self.ratio or None,
            "descriptors": math.comb(self.users, self.t) if self.top else None,
            "descriptor_bytes": size,
            "header_share": headers,
        }


def _from_cache(library: Library, scheme: Scheme, demands: tuple[int, ...]) -> FloatArray:
    return library._psnr_db(scheme, demands)[:, scheme.descriptors - int(scheme._tables.missing[0])]


def layered(users: int, cache: Fraction, offers: tuple[Fraction, ...]) -> Iterator[Design]:
    for t in _listable(users, limits.GROUPS):
        for base in (cache * share for share in _BASES):
            yield Design(users, base, (cache - base) * users / t, t, offers=offers)


def descriptors(users: int, cache: Fraction) -> Iterator[Design]:
    for t in _listable(users, MOST_ROWS):
        for ratio in _RATIOS:
            base = cache * users / t / (Fraction(users, t) + ratio)
            yield Design(users, base, base * ratio, t, ratio)


def _listable(users: int, most: int) -> Iterator[int]:
    return (
        t
        for t in range(1, users)
        if math.comb(users, t) <= most and math.comb(users, t + 1) * users <= limits.FRONTIER_TERMS
    )
