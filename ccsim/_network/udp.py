"""The carrier whose users are behind sockets."""

from collections.abc import Sequence

from ccsim._links.carrier import Carrier, LinkParts
from ccsim._links.round import Carried, Round
from ccsim._network.host import Host
from ccsim._network.session import PATIENCE
from ccsim._packets.layout import Layout, Placed
from ccsim._transport.outgoing import goodput, outgoing
from ccsim._transport.repair import Repair
from ccsim._transport.sender import Sender, Timing

_WINDOW_BYTES = 2**22
_AUDIENCE_BITS = 32


class Udp(Carrier):
    """What users decoded stays with them, so it gives no inboxes.

    Args:
        raw: Each user's capacity for all bytes.
    """

    one_at_a_time = "UDP"

    def __init__(self, host: Host, layout: Layout, repair: Repair, raw: Sequence[float]) -> None:
        super().__init__(LinkParts(goodput=self._goodput, batch=1))
        self._host = host
        self._layout = layout
        self._repair = repair
        self._raw = raw

    def carry(self, round: Round) -> Carried:
        planned = round.planned.capacities
        addressed = (outgoing(packet, planned, self._raw) for packet in round.packets)
        timing = Timing(round.deadline.last_moment, patience=PATIENCE / 2, window=_WINDOW_BYTES)
        sender = Sender(self._host.seal, addressed, self._repair, timing)
        seconds = self._host.transmit(sender, round.on_work)
        payload_bits = len(sender.sent_whole) * self._layout.descriptor_bits
        # Past so many users, a receiver cannot always tell that multicast is not for it.
        may_overhear = self._host.group is not None and len(self._raw) > _AUDIENCE_BITS
        return Carried(
            inboxes=[],
            codewords=sender.finished,
            seconds=seconds,
            payload_bits=payload_bits,
            header_bits=8 * sender.sent_bytes - payload_bits,
            overhearing=frozenset(range(len(self._raw)) if may_overhear else ()),
        )

    def _goodput(self, server: Placed) -> tuple[float, ...]:
        return goodput(server, self._repair, self._raw)
