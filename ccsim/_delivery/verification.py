"""The check of a delivery: what each user holds, against the server's bits and the plans."""

from typing import NamedTuple

import numpy as np

from ccsim._delivery.user import User
from ccsim._packets.xor import same_rows
from ccsim._values import BoolArray, ByteArray, IntArray
from ccsim._video.clip import Clip
from ccsim.planners._allotment import Inference
from ccsim.planners._broadcast import Broadcast
from ccsim.schemes._scheme import Scheme


class Allotment:
    """What the plans sent so far give each user. It never asks a user or the link."""

    def __init__(self, scheme: Scheme, demands: list[int]) -> None:
        self._scheme = scheme
        self._demands = demands
        self._rounds = 0
        self._table = np.zeros((scheme.users, scheme.descriptors), bool)
        self._with_equations: list[Broadcast] = []
        # For each user: what follows so far, and how many of those rounds it has heard.
        self._inferences: dict[int, tuple[Inference, int]] = {}
        self._first_heard: dict[int, int] = {}
        self._brought: dict[int, BoolArray] = {}
        self.may_derive_more: set[int] = set()

    def add(self, sent: Broadcast, overhearing: frozenset[int]) -> None:
        self._table |= sent.allotted
        self._rounds += 1
        if sent.demands is not None:  # Only such a plan names its terms.
            self._with_equations.append(sent)
            self.may_derive_more |= overhearing

    def restart(self, user: int, brought: BoolArray) -> None:
        """The user begins anew, perhaps with another demand. What it brings counts as cached."""
        self._table[user] = False
        self._brought[user] = brought
        self._inferences.pop(user, None)
        self._first_heard[user] = len(self._with_equations)
        if brought.any():
            self.may_derive_more.add(user)

    def add_arrivals(self, user: int, arrived: BoolArray) -> None:
        """Of codewords that were withdrawn too late for this user."""
        self._table[user] |= arrived

    def of(self, user: int) -> BoolArray:
        allotted = self._with_inferences(user)
        return allotted & ~self._brought[user] if user in self._brought else allotted

    def _with_inferences(self, user: int) -> BoolArray:
        """With what follows from the codewords of several rounds together."""
        allotted: BoolArray = self._table[user]
        if self._rounds < 2 or not self._with_equations:
            return allotted
        if user not in self._inferences:
            inference = Inference(self._scheme, user, self._demands[user])
            self._inferences[user] = inference, self._first_heard.get(user, 0)
        inference, done = self._inferences[user]
        for sent in self._with_equations[done:]:
            for names in sent.named_for(user):
                inference.hear(names)
        self._inferences[user] = inference, len(self._with_equations)
        return inference.known(allotted)


class Quality(NamedTuple):
    psnr_db: float
    ssim: float
    cache_psnr_db: float
    cache_ssim: float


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
    quality: Quality | None


def audit(user: User, rows: ByteArray, allotment: Allotment, original: Clip | None) -> Audit:
    """Compare all that a user holds of its file, cached or decoded, with the server's rows."""
    decoder = user._decoder
    got = decoder.decoded()
    cached, cached_rows = decoder.cached()
    decoded = got.nonzero()[0]
    decoded_is_right = same_rows(decoder.rows, decoder.row_of.take(decoded), rows, decoded)
    cache_is_right = same_rows(cached_rows, np.arange(len(cached)), rows, cached)
    checked = tally(user.index, got, len(cached), decoded_is_right and cache_is_right, allotment)
    return checked if original is None else checked._replace(quality=_quality(user, original))


def tally(user: int, got: BoolArray, cached: int, intact: bool, allotment: Allotment) -> Audit:
    """Compare which descriptors a user decoded with those that it was allotted."""
    allotted = allotment.of(user)
    decoded = got.nonzero()[0]
    count = int(np.count_nonzero(allotted))
    arrived = int(np.count_nonzero(allotted.take(decoded)))
    extra = 0 if user in allotment.may_derive_more else len(decoded) - arrived
    return Audit(decoded.astype(np.int32), cached, count, count - arrived, extra, intact, None)


def _quality(user: User, original: Clip) -> Quality:
    after = user.clip()
    before = user.clip(cache_only=True)
    psnr_db = after.psnr_db(original)
    ssim = after.ssim(original)
    if before is after:
        return Quality(psnr_db, ssim, psnr_db, ssim)
    return Quality(psnr_db, ssim, before.psnr_db(original), before.ssim(original))
