"""The check of a delivery: what each user holds, against the server's bits and the plan."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ccsim._delivery.decoder import Decoder
from ccsim._packets.xor import same_rows
from ccsim._time_limit import allowance
from ccsim._values import BoolArray, ByteArray, IntArray


class Audit(NamedTuple):
    """The check of one user.

    Attributes:
        decoded: The indices of the descriptors that it decoded.
        lost: How many allotted ones it lacks.
        extra: How many it decoded that were not allotted, and that its channel cannot explain.
        intact: Whether every bit that it holds of its file is right.
    """

    decoded: IntArray
    cached: int
    allotted: int
    lost: int
    extra: int
    intact: bool


def audit(
    decoder: Decoder, original: ByteArray, allotted: BoolArray, may_derive_more: bool
) -> Audit:
    """Compare all that a user holds of its file, cached or decoded, with the original rows."""
    decoded, (cached, cached_rows) = decoder.got.nonzero()[0], decoder.cached()
    decoded_is_right = same_rows(decoder.rows, decoder.row_of[decoded], original, decoded)
    cache_is_right = same_rows(cached_rows, np.arange(len(cached)), original, cached)
    allotted_count = int(np.count_nonzero(allotted))
    arrived = int(np.count_nonzero(allotted & decoder.got))
    return Audit(
        decoded=decoded.astype(np.int32),
        cached=len(cached),
        allotted=allotted_count,
        lost=allotted_count - arrived,
        extra=0 if may_derive_more else len(decoded) - arrived,
        intact=decoded_is_right and cache_is_right,
    )


def is_verified(audits: Sequence[Audit], seconds: float, time_limit: float) -> bool:
    """Whether each user got exactly its allotted descriptors, in time, with no wrong bit."""
    is_exact = all(user.intact and not user.lost and not user.extra for user in audits)
    return is_exact and seconds <= allowance(time_limit)
