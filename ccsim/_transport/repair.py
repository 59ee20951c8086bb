"""The kinds of repair: what is sent of a block at first, and what after users report."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ccsim import _checks as checks
from ccsim._transport.blocks import Shape, checked_datagram_bytes
from ccsim._transport.datagram import Poll, bytes_of
from ccsim._transport.loss import Loss, checked_losses, mean_count, safe_count

_FEC_FAILURE = 0.01


class Kind(NamedTuple):
    """With coding, any symbol makes up for any lost one. Without it, that very one must come."""

    has_coding: bool
    has_feedback: bool


KINDS = {
    "none": Kind(has_coding=False, has_feedback=False),
    "fec": Kind(has_coding=True, has_feedback=False),
    "arq": Kind(has_coding=False, has_feedback=True),
    "rateless": Kind(has_coding=True, has_feedback=True),
}
DEFAULT = "rateless"


def has_reports(name: str | None) -> bool:
    return KINDS[name or DEFAULT].has_feedback


class Repair(NamedTuple):
    """A kind of repair, the losses that the sender expects, and the size of a datagram."""

    kind: Kind
    losses: Sequence[Loss]
    datagram_bytes: int

    @classmethod
    def checked(
        cls, users: int, repair: object, loss: object, burst: object, datagram_bytes: object
    ) -> Repair:
        kind = KINDS[checks.one_of("repair", repair, KINDS)]
        return cls(kind, checked_losses(loss, burst, users), checked_datagram_bytes(datagram_bytes))

    def symbols_for(self, users: Iterable[int], needed: int, *, in_a_hurry: bool = False) -> int:
        """How many symbols to send to users who need so many."""
        losses = {self.losses[user] for user in users}
        if self.kind.has_coding and not self.kind.has_feedback:
            return safe_count(losses, needed, _FEC_FAILURE)
        if self.kind.has_coding and in_a_hurry:
            return math.ceil(mean_count(losses, needed) - 1e-6)
        return needed

    def mean_bytes(self, user: int, length: int) -> float:
        """What a packet takes on the air if it is for this user alone."""
        shape = Shape.fitting(length, self.datagram_bytes)
        loss = self.losses[user]
        if loss.chance == 1:
            return math.inf
        needed, larger = divmod(shape.symbols, shape.blocks)
        total = 0.0
        for sources, blocks in (needed, shape.blocks - larger), (needed + 1, larger):
            symbols = float(self.symbols_for([user], sources))
            polls = 0.0
            if self.kind.has_feedback:
                symbols = mean_count([loss], sources)
                unfinished = 1 - (1 - loss.chance ** np.arange(1, 1000)) ** sources
                polls = (1 + float(unfinished.sum())) / (1 - loss.chance) ** 2
            total += blocks * (symbols * shape.datagram_bytes + polls * bytes_of(Poll))
        return total
