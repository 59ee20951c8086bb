"""Asking users what they hold."""

import math
import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ccsim._network import session
from ccsim._network.host import Feedback, Host, Member
from ccsim._network.session import digest_of, page_count, span
from ccsim._transport.datagram import Ask, Digest, End, Holding
from ccsim._values import BoolArray

_ASKING_AGAIN = 0.03
_PAGES_AT_ONCE = 32
_SLOWEST_HASHING = 2e6  # bytes per second


class Holdings(NamedTuple):
    """What one user has said.

    Attributes:
        decoded: Which descriptors it has, beside those of its cache.
        digests: Of all that it holds in each page, if they were asked for.
        newest_at: When its newest packet would have left the server, had the path been idle.
    """

    decoded: BoolArray
    digests: list[bytes]
    newest_at: float


def ask(host: Host, members: Iterable[Member], *, with_digests: bool) -> dict[Member, Holdings]:
    """A member who has gone, or who pings but never answers, is missing from the result."""
    inquiry = _Inquiry(host, members, with_digests)
    with host.in_charge(inquiry.take):
        return inquiry.answers()


def is_right(host: Host, member: Member, answer: Holdings) -> bool:
    """Compare its digests with those of the same descriptors here."""
    server = host.network.site.server
    scheme = server._layout.scheme
    is_cached = scheme.placement[:, member.user] & scheme._tables.are_cached(np.array(member.want))
    held = answer.decoded | is_cached
    rows = server._stock.table[member.want]
    for page, digest in enumerate(answer.digests):
        indices = np.flatnonzero(held[span(page)]) + span(page).start
        if digest != digest_of(host.seal.transfer, (rows[n] for n in indices.tolist())):
            return False
    return True


class _Inquiry:
    def __init__(self, host: Host, members: Iterable[Member], with_digests: bool) -> None:
        self._host = host
        self._layout = host.network.site.server._layout
        self._page_count = page_count(self._layout.scheme.descriptors)
        self._with_digests = with_digests
        self._start = time.monotonic()
        self._pages: dict[Member, dict[int, Digest | Holding]] = {each: {} for each in members}
        self._news_at = dict.fromkeys(self._pages, self._start)  # of those who still owe pages
        self._newest_at = dict.fromkeys(self._pages, math.inf)

    def answers(self) -> dict[Member, Holdings]:
        patience = session.STALL + self._layout.file_bytes / _SLOWEST_HASHING
        asked_at = -math.inf
        self._host.listen(0)
        while self._news_at:
            if (now := time.monotonic()) - asked_at >= _ASKING_AGAIN:
                asked_at = now
                for member, news_at in list(self._news_at.items()):
                    if self._host.is_here(member) and now - news_at <= patience:
                        self._ask(member, now)
                    else:
                        del self._news_at[member], self._pages[member]
            self._host.listen(_ASKING_AGAIN if self._news_at else 0)
        return {member: self._answer(member) for member in self._pages}

    def take(self, member: Member, message: Feedback) -> None:
        if not isinstance(message, Digest | Holding):
            return
        now = time.monotonic()
        is_fresh = not member.is_live
        if isinstance(message, Holding):
            is_fresh = self._start <= message.sent_at <= now and message.age >= 0
        is_owed = member in self._news_at and message.page not in self._pages[member]
        if not (is_fresh and is_owed and message.page < self._page_count):
            self._host.seal.drop("repeated")
            return
        if isinstance(message, Holding):
            member.round_trip = min(member.round_trip, now - message.sent_at)
            member.room = message.room
            newest_at = now - message.age - member.round_trip
            self._newest_at[member] = min(self._newest_at[member], newest_at)
        self._pages[member][message.page] = message
        self._news_at[member] = now
        if len(self._pages[member]) == self._page_count:
            del self._news_at[member]

    def _ask(self, member: Member, now: float) -> None:
        lacking = [page for page in range(self._page_count) if page not in self._pages[member]]
        for page in lacking[:_PAGES_AT_ONCE]:
            question = Ask(now, page, self._with_digests) if member.is_live else End(page)
            self._host.tell(question, member)

    def _answer(self, member: Member) -> Holdings:
        pages = [self._pages[member][page] for page in range(self._page_count)]
        decoded = np.zeros(self._layout.scheme.descriptors, bool)
        for page in pages:
            part = decoded[span(page.page)]
            part[:] = np.unpackbits(np.frombuffer(page.tail or b"\0", np.uint8), count=len(part))
        digests = [page.digest for page in pages] if self._with_digests else []
        return Holdings(decoded, digests, self._newest_at[member] if member.is_live else -math.inf)
