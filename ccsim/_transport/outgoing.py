"""Whom a packet must reach, how fast it may go, and what is then left for descriptors."""

from collections.abc import Sequence

from ccsim import _size_limits as limits
from ccsim._packets import wire
from ccsim._packets.layout import Placed
from ccsim._packets.packet import Packet, users_served
from ccsim._transport.repair import Repair
from ccsim._transport.sender import Outgoing
from ccsim._values import FloatArray


def outgoing(packet: Packet, planned: FloatArray, raw: Sequence[float]) -> Outgoing:
    """At the least raw capacity of the users whom it serves, but for those who have none."""
    users = [user for user in users_served(packet, planned) if raw[user]]
    capacity = min((raw[user] for user in users), default=0)
    return Outgoing(packet.data, users, capacity * packet._label.layout.file_bits / 8)


def goodput(server: Placed, repair: Repair, raw: Sequence[float]) -> tuple[float, ...]:
    """Each user's files per second if it were alone, with one codeword in each packet."""
    length = wire.longest_packet_bytes(server)
    alike = {loss: user for user, loss in enumerate(repair.losses)}
    costs = {loss: 8 * repair.mean_bytes(user, length) for loss, user in alike.items()}
    # Just under the exact rate, so that rounding never makes the last datagram late.
    bits = server._layout.descriptor_bits * (1 - 1e-9)
    rates = (rate * bits / costs[loss] for rate, loss in zip(raw, repair.losses, strict=True))
    return tuple(rate if rate >= 1 / limits.MAGNITUDE else 0.0 for rate in rates)
