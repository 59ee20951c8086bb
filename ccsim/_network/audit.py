"""The verdict on users behind sockets, from their digests."""

import numpy as np

from ccsim._delivery.engine import Engine
from ccsim._delivery.verification import Audit, tally
from ccsim._network.host import Host
from ccsim._network.inquiry import is_right
from ccsim._network.result import ServeResult, listed_users
from ccsim._network.roster import Roster
from ccsim._network.session import Farewell

_MUCH_LOWER = 0.7
_MOST_LISTED = 8


def judge(host: Host, roster: Roster, engine: Engine) -> ServeResult:
    """It also decides what each member is told in the end."""
    scheme = engine.layout.scheme
    users = range(scheme.users)
    answers = roster.ask(list(roster.present().values()), with_digests=True)
    stored = scheme.descriptors - scheme._tables.missing_for(engine.demands)
    audits = []
    for user in users:
        member = roster.members.get(user)
        got = np.zeros_like(roster.brought[user])
        intact = not (member and member.outcome == Farewell.WRONG_RESUME)
        if member in answers:
            got = answers[member].decoded & ~roster.brought[user]
            intact = is_right(host, member, answers[member])
        cached = int(stored[user] + roster.brought[user].sum())
        audits.append(tally(user, got, cached, intact, engine.allotment))
        if member in answers:
            member.outcome = _outcome(audits[-1], is_in_time=engine.clock.is_in_time)
        elif member and not member.is_dismissed:
            member.outcome = Farewell.STOPPED
    host.warn_of_notes()
    gone = [member for _, member in sorted(roster.members.items()) if member not in answers]
    fields = vars(engine.result(audits)).copy()
    fields["verified"] &= not gone
    bit_rates = {user: 8 * member.flow.rate for user, member in roster.members.items()}
    return ServeResult(
        **fields,
        absent=tuple(user for user in users if user not in roster.members),
        dead=tuple(member.user for member in gone),
        stalled=tuple(member.user for member in gone if member.outcome == Farewell.STALLED),
        dropped=dict(sorted((+host.seal.dropped).items())),
        names=tuple(host.network.site.names),
        descriptor_bits=engine.layout.descriptor_bits,
        sent_bytes=host.port.sent_bytes,
        rounds=engine.clock.rounds,
        bit_rates=tuple(bit_rates.get(user, 0.0) for user in users),
        remarks=(*_on_copies(host), *_on_rates(host, roster), *_on_users(roster)),
    )


def _outcome(audit: Audit, *, is_in_time: bool) -> Farewell:
    if not audit.intact:
        return Farewell.WRONG_BITS
    is_exact = is_in_time and not (audit.lost or audit.extra)
    return Farewell.VERIFIED if is_exact else Farewell.INCOMPLETE


def _on_copies(host: Host) -> list[str]:
    if not host.has_sent_copies:
        return []
    flag = "--ttl 1" if host.network.group else "--multicast"
    return [
        "without multicast each user gets its own copy of a codeword, so coding saves no bytes, "
        f"and the server sends faster than any one user's rate: see {flag}"
    ]


def _on_rates(host: Host, roster: Roster) -> list[str]:
    stated = host.network.bit_rates
    flows = {user: each.flow for user, each in sorted(roster.members.items()) if each.flow.arrived}
    if stated is not None:
        lowered = tuple(
            user
            for user, flow in flows.items()
            if flow.is_settled and 8 * flow.rate < _MUCH_LOWER * stated[user]
        )
        text = f"the stated rate was too high for {listed_users(lowered)}, and was lowered"
        return [text] if lowered else []
    figures = [f"{8e-6 * flow.rate:.3g}" for flow in flows.values()]
    if len(figures) > _MOST_LISTED:
        return [f"measured rates: {min(figures, key=float)} to {max(figures, key=float)} Mbit/s"]
    whose = listed_users(tuple(flows))
    return [f"measured rates of {whose}: {', '.join(figures)} Mbit/s"] if flows else []


def _on_users(roster: Roster) -> list[str]:
    members = sorted(roster.members.items())
    remarks = {
        "restarted, so only what was allotted since then counts": sorted(roster.restarted),
        "of ccsim 1.2.0, so the pace could not follow the path": [
            user for user, member in members if not member.is_live
        ],
        "got no data (see --datagram-bytes, and whether multicast gets through)": [
            user for user, member in members if member.dry_seconds and not member.is_dismissed
        ],
    }
    return [f"{text}: {listed_users(tuple(users))}" for text, users in remarks.items() if users]
