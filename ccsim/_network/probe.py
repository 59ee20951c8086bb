"""Measuring users' rates with padding, before any plan is made for them."""

import time
from collections.abc import Sequence

from ccsim._network.flow import FIRST_PACE, Flow
from ccsim._network.host import Host, Member
from ccsim._transport.datagram import Probe, bytes_of

_AT_ONCE = 8  # users
_LONGEST = 3.0  # seconds for each
_LAST_RECEIPT = 0.03
_CATCHING_UP = 0.005
# The share of what a user lacks that probes may add, and the least bytes that they may always take.
_BUDGET = 0.12
_LEAST_BUDGET = 100_000


def measure(host: Host, members: Sequence[Member]) -> None:
    """Until each flow has settled or used its budget. The data then carries the measuring on."""
    with host.in_charge():
        for first in range(0, len(members), _AT_ONCE):
            _measure(host, members[first : first + _AT_ONCE])


def _measure(host: Host, members: Sequence[Member]) -> None:
    layout = host.network.site.server._layout
    lacking = layout.scheme._tables.missing * layout.row_bytes
    budgets = {each: max(_BUDGET * lacking[each.user], _LEAST_BUDGET) for each in members}
    start = time.monotonic()
    end = start + _LONGEST
    due = dict.fromkeys(members, start)
    while due and (now := time.monotonic()) < end:
        for member, moment in list(due.items()):
            if _is_known(member.flow, has_budget=budgets[member] > 0):
                del due[member]
            elif moment <= now:
                due[member] = max(moment, now - _CATCHING_UP) + _send_probe(host, member)
                budgets[member] -= host.network.repair.datagram_bytes
        host.listen(min(due.values(), default=now) - time.monotonic())
    for flow in (member.flow for member in due):
        if flow.is_in_doubt and flow.arrived and not flow.is_settled:
            flow.fall_back(flow.arrived * host.network.repair.datagram_bytes / _LONGEST)
    end = time.monotonic() + _LAST_RECEIPT + max(member.round_trip for member in members)
    while any(each.flow.in_flight for each in members) and time.monotonic() < end:
        host.listen(end - time.monotonic())


def _is_known(flow: Flow, *, has_budget: bool) -> bool:
    """A low rate may be the work of random loss, and is cheap to try again."""
    if flow.is_settled and flow.rate >= FIRST_PACE:
        return True
    return not (has_budget or flow.is_in_doubt)


def _send_probe(host: Host, member: Member) -> float:
    """Returns its seconds at the member's pace."""
    size = host.network.repair.datagram_bytes
    serial = host.numbers.serial
    host.numbers = host.numbers._replace(serial=(serial + 1) % 2**32)
    start = time.monotonic()
    host.tell(Probe(serial, bytes(size - bytes_of(Probe))), member)
    seconds = size / member.flow.pace
    member.flow.in_flight.append((serial, size, seconds, time.monotonic() - start, start))
    return seconds
