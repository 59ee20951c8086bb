"""What every driver shares: it encodes, carries and accounts for each round."""

import math
from collections.abc import Sequence

from ccsim._codecs.codec import reached
from ccsim._codecs.library import Library
from ccsim._delivery.clock import Clock
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server
from ccsim._delivery.user import User
from ccsim._delivery.verification import Allotment, Audit, audit
from ccsim._links.carrier import Carrier
from ccsim._links.round import Carried, Deadline, OnWork, Pace, Round
from ccsim.channels._channel import Channel
from ccsim.channels._over_time import ChannelOverTime
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._plan import Plan


class Engine:
    """Sends rounds, and checks users. It keeps no user, so its caller decides how many exist."""

    def __init__(
        self,
        server: Server,
        demands: Sequence[int],
        clock: Clock,
        over_time: ChannelOverTime | None = None,
    ) -> None:
        self.server = server
        self.layout = server._layout
        self.demands = list(demands)
        self.over_time = over_time
        self.clock = clock
        self.allotment = Allotment(self.layout.scheme, self.demands)
        self._payload_bits = 0
        self._header_bits = 0
        # By the id of a link. The link is kept, so that no other object takes its id.
        self._paces: dict[int, tuple[object, Pace]] = {}

    def deadline(self, until: float = math.inf, *, sends_all: bool = False) -> Deadline:
        """That of the next round."""
        return Deadline.after(self.clock.next_start, self.clock.limit, until, sends_all=sends_all)

    def send(
        self,
        plan: Plan,
        carrier: Carrier,
        truth: Channel,
        deadline: Deadline,
        *,
        batch: int | None = None,
        on_work: OnWork | None = None,
        is_recorded: bool = False,
    ) -> Carried:
        """One round. If it raises, nothing has changed."""
        broadcast = plan._broadcast
        packets = self.server.transmit(plan, self.demands, batch=batch or carrier.batch(deadline))
        carrier.require_able(broadcast)
        carrier.warn_if_slow(broadcast, self.layout, max(deadline.last_moment, 0))
        link = carrier.parts.link
        _, pace = self._paces.get(id(link), (link, Pace()))
        pace = pace.trusted_for(deadline)
        carried = carrier.carry(
            Round(
                packets,
                broadcast.channel,
                truth,
                deadline,
                pace,
                on_work,
                self.over_time,
                self.clock.next_start,
                is_recorded,
            )
        )
        self.allotment.add(_not_withdrawn(broadcast, carried, deadline), carried.overhearing)
        if carried.seconds or carried.codewords:
            self.clock.add_round(carried.seconds)
        self._payload_bits += carried.payload_bits
        self._header_bits += carried.header_bits
        if carried.pace.planned:
            is_idle = broadcast.codeword_count and not carried.codewords
            self._paces[id(link)] = (
                link,
                pace.after_nothing_by(deadline) if is_idle else carried.pace,
            )
        return carried

    def user(self, index: int) -> User:
        return User(self.server.fill_cache(index), self.demands[index])

    def audit(self, user: User, originals: Library | None) -> Audit:
        """With a library of videos, the user's picture is measured too."""
        file = self.demands[user.index]
        original = originals.clip(file) if originals and self.layout.codec.is_video else None
        return audit(user, self.server._stock.table[file], self.allotment, original)

    def result(self, audits: Sequence[Audit]) -> Result:
        layout = self.layout
        renditions = self.server._stock.renditions
        measured = [user.quality for user in audits if user.quality]
        levels = []
        bit_rates = []
        for file, user in zip(self.demands, audits, strict=True) if renditions else ():
            levels.append(reached(renditions[file], user.cached + len(user.decoded)))
            bit_rates.append(renditions[file][levels[-1]].bit_rate)
        is_exact = all(user.intact and not user.lost and not user.extra for user in audits)
        return Result(
            verified=is_exact and self.clock.is_in_time,
            intact=all(user.intact for user in audits),
            demands=tuple(self.demands),
            descriptors_per_user=tuple(user.decoded for user in audits),
            cached_per_user=tuple(user.cached for user in audits),
            allotted_per_user=tuple(user.allotted for user in audits),
            lost_per_user=tuple(user.lost for user in audits),
            duration=self.clock.airtime,
            time_limit=self.clock.limit,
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


def _not_withdrawn(broadcast: Broadcast, carried: Carried, deadline: Deadline) -> Broadcast:
    """What went out, and what the limit has cut off of the codewords before `until`."""
    if deadline.until == math.inf:
        return broadcast
    cut_off = deadline.until - carried.seconds if deadline.loses(deadline.until) else 0
    return broadcast.start(carried.codewords, cut_off)
