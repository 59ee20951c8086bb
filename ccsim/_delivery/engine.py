"""What `Delivery` and `simulate` share: the server, the clock, and the account of all rounds."""

import math
from collections.abc import Sequence

from ccsim._bit_rates import warn_if_unreal
from ccsim._codecs.codec import reached
from ccsim._codecs.library import Library
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server
from ccsim._delivery.user import User
from ccsim._delivery.verification import Allotment, Audit, audit
from ccsim._links.link import OnWork, Sender
from ccsim._links.medium import Medium
from ccsim._time_limit import allowance
from ccsim.channels._channel import Channel
from ccsim.planners._plan import Plan

_ROUNDING = 1 + 1e-15  # A running sum of times may differ so much from a plan's own.


class Engine:
    """Sends rounds, and checks users. It keeps no user, so its caller decides how many exist."""

    def __init__(self, server: Server, demands: list[int], time_limit: float) -> None:
        self._server, self._layout = server, server._layout
        self.demands, self.time_limit = demands, time_limit
        self.allotment = Allotment(self._layout.scheme, demands)
        self._seconds: list[float] = []
        self._payload_bits = self._header_bits = 0

    @property
    def elapsed(self) -> float:
        return math.fsum(self._seconds)

    def user(self, index: int) -> User:
        return User(self._server.fill_cache(index), self.demands[index])

    def send(
        self,
        plan: Plan,
        channel: Channel,
        link: Sender | None,
        *,
        until: float | None = None,
        batch: int | None = None,
        on_work: OnWork | None = None,
    ) -> Medium:
        """One round. If it raises, nothing has changed.

        Args:
            until: Stop at this moment or at the limit, and withdraw what would end after it. With
                None the whole plan is sent, and what ends after the limit is lost.
        """
        layout, start = self._layout, self.elapsed
        warn_if_unreal(max(plan.capacities), layout.file_bits)
        packets = self._server.transmit(plan, self.demands, batch=batch)
        time_left = allowance(self.time_limit) * _ROUNDING - start
        withdrawn_after = math.inf if until is None else allowance(until) * _ROUNDING - start
        stop = math.inf if until is None else min(withdrawn_after, time_left)
        if warn_if_long := getattr(link, "_warn_if_long", None):
            warn_if_long(plan, layout, max(min(stop, time_left), 0))
        medium = Medium(plan, channel, link, time_left, stop)
        medium.carry(packets, on_work)
        if withdrawn_after < math.inf:
            cut_off = 0 if withdrawn_after <= time_left else withdrawn_after - medium.seconds
            plan = plan._start(medium.codewords, cut_off)
        self.allotment.add(plan, medium.overhearing)
        self.account(medium.seconds, medium.payload_bits, medium.header_bits)
        return medium

    def account(self, seconds: float, payload_bits: int, header_bits: int) -> None:
        self._seconds.append(seconds)
        self._payload_bits += payload_bits
        self._header_bits += header_bits

    def audit(self, user: User, originals: Library | None) -> Audit:
        """With a library of videos, the user's picture is measured too."""
        file = self.demands[user.index]
        original = originals.clip(file) if originals and self._layout.codec.is_video else None
        return audit(user, self._server._table[file], self.allotment, original)

    def result(self, audits: Sequence[Audit]) -> Result:
        layout, renditions = self._layout, self._server._renditions
        measured = [user.quality for user in audits if user.quality]
        levels, bit_rates = [], []
        for file, user in zip(self.demands, audits, strict=True) if renditions else ():
            levels.append(reached(renditions[file], user.cached + len(user.decoded)))
            bit_rates.append(renditions[file][levels[-1]].bit_rate)
        is_exact = all(user.intact and not user.lost and not user.extra for user in audits)
        return Result(
            verified=is_exact and self.elapsed <= allowance(self.time_limit),
            intact=all(user.intact for user in audits),
            demands=tuple(self.demands),
            descriptors_per_user=tuple(user.decoded for user in audits),
            cached_per_user=tuple(user.cached for user in audits),
            allotted_per_user=tuple(user.allotted for user in audits),
            lost_per_user=tuple(user.lost for user in audits),
            duration=self.elapsed,
            time_limit=self.time_limit,
            payload_bits=self._payload_bits,
            header_bits=self._header_bits,
            load=self._payload_bits / layout.file_bits,
            psnr_db=tuple(user.psnr_db for user in measured) or None,
            ssim=tuple(user.ssim for user in measured) or None,
            cache_psnr_db=tuple(user.cache_psnr_db for user in measured) or None,
            cache_ssim=tuple(user.cache_ssim for user in measured) or None,
            rendition_per_user=tuple(levels) or None,
            bit_rate_per_user=tuple(bit_rates) or None,
        )


def hear(user: User, medium: Medium) -> None:
    """Give a user the bytes of a round that reach it."""
    user._receive_many(medium.heard_by(user.index, user._cache._count_unknown))
