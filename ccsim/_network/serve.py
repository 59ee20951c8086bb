"""The server of a delivery over UDP."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._delivery.engine import Engine
from ccsim._delivery.planning import plan_round
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server
from ccsim._delivery.verification import Audit, tally
from ccsim._files import PathLike
from ccsim._links.carrier import require_carried
from ccsim._network import sockets
from ccsim._network.host import Host
from ccsim._network.session import DEFAULT_WAIT, Farewell, digest_of, dropped_line, span
from ccsim._network.site import Site, load_site
from ccsim._network.sockets import Address
from ccsim._network.udp import Udp
from ccsim._solvers.solvers import SolverChoice
from ccsim._time_limit import TimeLimit, checked_time_limit
from ccsim._transport.repair import DEFAULT, Repair
from ccsim._values import FloatArray, Progress
from ccsim.channels._channel import Channel
from ccsim.planners._choice import PlannerChoice, make_planner
from ccsim.planners._plan import Plan
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ServeResult(Result):
    """The outcome of `serve`. It has all that a `Result` has, but measures no picture.

    Attributes:
        absent: The users who never came. They had a capacity of zero.
        dead: The users who went silent. Nothing counts as decoded by them.
        dropped: How many datagrams were of no use to the server, by the reason.
        names: The files' names.
        descriptor_bits: The size of every descriptor.

    Raises:
        ValueError: If you call the class yourself. Use `serve` instead.

    Examples:
        >>> issubclass(ServeResult, Result)
        True
    """

    absent: tuple[int, ...]
    dead: tuple[int, ...]
    dropped: dict[str, int]
    names: tuple[str, ...]
    descriptor_bits: int

    _maker = "ccsim.serve"

    def _summary(self) -> list[str]:
        *lines, verdict = super()._summary()
        if self.absent:
            lines.append(f"never came, and had a capacity of zero: {_users(self.absent)}")
            verdict = verdict.replace("every user", "every user who came")
        if self.dropped:
            lines.append(dropped_line(self.dropped))
        if self.dead and self.intact:
            verdict = f"NOT verified: {_users(self.dead)} stopped answering"
        return [*lines, verdict]


def serve(
    site: PathLike,
    bit_rates: float | Iterable[float],
    *,
    listen: str = sockets.DEFAULT_ADDRESS,
    time_limit: float | str | TimeLimit = math.inf,
    planner: PlannerChoice = None,
    solver: SolverChoice = "optimal",
    weights: float | Iterable[float] | None = None,
    floors: int | Iterable[int] | None = None,
    utility: str | ArrayLike | None = None,
    repair: str = DEFAULT,
    loss: float | Iterable[float] = 0,
    burst: float | Iterable[float] | None = None,
    margin: float = 0.1,
    datagram_bytes: int = 1400,
    multicast: str | None = None,
    ttl: int = 0,
    wait: float = DEFAULT_WAIT,
    on_listen: Callable[[str], object] | None = None,
    on_plan: Callable[[Situation, Plan], object] | None = None,
    progress: Progress | None = None,
) -> ServeResult:
    """Wait for the users, plan for what they want, send it, and check their digests.

    Nothing is encrypted. All users have one key, and so must trust each other.

    Args:
        site: The folder that `place` wrote, or the server's file in it.
        bit_rates: Bit/s on the air, for all users or for each. A codeword is paced at the least of
            those of the users whom it serves.
        listen: `"HOST:PORT"`. Port 0 takes any free one.
        time_limit: Seconds from the first datagram, or a share of the time on an ideal link.
        planner: As for `stream`, but without powers or beams. It is given the goodput.
        solver: As for `solve`.
        weights: As for `solve`.
        floors: As for `solve`. If they cannot be met, it plans without them, and warns.
        utility: As for `stream`.
        repair: As for `DatagramLink`.
        loss: The loss to expect, for the plan and for FEC. The server itself drops nothing.
        burst: The length of its runs.
        margin: It plans for this share less than the goodput, to allow for delays and other loss.
        datagram_bytes: The most bytes in a datagram of data.
        multicast: An IPv4 group and port to send to, in place of each user's own address.
        ttl: How many hops multicast may travel. With 0 it stays on this host.
        wait: The most seconds to wait for users. Those who have not come get a capacity of zero.
        on_listen: Is given the address, once receivers can call.
        on_plan: Is given the situation and the plan, before anything is sent.
        progress: Is called with the codewords done and the codewords in all.

    Returns:
        The result. It is verified if the digests of all that the users hold are right and complete.

    Raises:
        ValueError: If an argument is not valid, the port is in use, or no user comes.

    Examples:
        >>> import ccsim, concurrent.futures
        >>> library = ccsim.Library.from_bytes([b"left", b"over"])
        >>> caches = ccsim.place(library, ccsim.schemes.centralized(2, 1), "site")
        >>> with concurrent.futures.ThreadPoolExecutor(2) as pool:
        ...     def call(address):
        ...         for cache in caches:
        ...             pool.submit(ccsim.receive, cache, address)
        ...     serve("site", 1e6, listen="127.0.0.1:0", on_listen=call).verified
        True
    """
    address = sockets.checked_address("listen", listen, least_port=0)
    group = _checked_group(multicast, ttl := checks.whole("ttl", ttl, 0, 255), address)
    limit = checked_time_limit(time_limit)
    seconds = checks.real("wait", wait, 0, math.inf)
    share = 1 - checks.real("margin", margin, 0, 1)
    for name, callback in ("on_listen", on_listen), ("on_plan", on_plan), ("progress", progress):
        checks.callback(name, callback)
    stored = load_site(site)
    server = stored.server
    layout = stored.server._layout
    scheme = layout.scheme
    users = layout.scheme.users
    rates = checks.rates("bit_rates", checks.one_or_each(bit_rates, users), users)
    kind = Repair.checked(users, repair, loss, burst, datagram_bytes)
    if repair == "fec" and not any(each.chance for each in kind.losses):
        raise ValueError("repair fec needs the loss to expect: give loss= (--loss)")
    chosen = make_planner(planner, solver, weights=weights, floors=floors, utility=utility)
    chosen = chosen.checked(scheme)
    require_carried(chosen, Udp.one_at_a_time)
    chosen.require_able(scheme)
    chosen.with_psnr_utility(lambda: np.array([server.psnr_db(0)]))  # It may be refused.

    with _hosting(stored, address, group, ttl) as host:
        if on_listen:
            on_listen(str(host.address))
        host.gather(seconds, _warn_of_foreign_call)
        if not host.members:
            raise ValueError(f"no user came within {seconds:g} s: see wait= (--wait)")
        with host.answering():
            ideal = _ideal_situation(host, server, rates, kind)
            full_duration = chosen.full_duration(ideal) if limit.is_share else 0
            truth = replace(ideal, time_limit=limit.seconds(full_duration))
            carrier = Udp(host, layout, kind, truth.capacities.tolist())
            plan = _plan(chosen, carrier, truth, server, share, on_plan)
            host.codewords = total = plan._broadcast.codeword_count
            on_work = (lambda done: progress(int(done), total)) if progress else None
            engine = Engine(server, truth.demands, truth.time_limit)
            engine.send(plan, carrier, truth._channel, engine.deadline(), on_work=on_work)
            dead = host.collect_digests()
            audits = [_audit(host, server, engine, user, user in dead) for user in range(users)]
        host.outcomes = {k: _outcome(audits[k]) for k in host.members if k not in dead}
    fields = vars(engine.result(audits)).copy()
    fields["verified"] &= not dead
    return ServeResult(
        **fields,
        absent=tuple(user for user in range(users) if user not in host.members),
        dead=tuple(dead),
        dropped=dict(sorted((+host.seal.dropped).items())),
        names=tuple(stored.names),
        descriptor_bits=server.descriptor_bits,
    )


@contextmanager
def _hosting(site: Site, address: Address, group: Address | None, ttl: int) -> Iterator[Host]:
    """However it ends, the receivers are told."""
    with sockets.udp(address.family) as sock:
        with sockets.explained(f"listen on {address}"):
            sock.bind(address.where)
            if group:
                sockets.aim_at_group(sock, ttl)
        host = Host(sock, site, group)
        try:
            yield host
        finally:
            host.take_leave()


def _ideal_situation(host: Host, server: Server, bit_rates: FloatArray, kind: Repair) -> Situation:
    """With the raw capacities of the users who came."""
    layout = server._layout
    here = host.members
    users = range(layout.scheme.users)
    is_reached = [k in here and kind.losses[k].chance < 1 for k in users]
    return Situation(
        scheme=layout.scheme,
        demands=tuple(here[k].want if k in here else k % layout.file_count for k in users),
        _channel=Channel(np.array(server.capacities(bit_rates * is_reached))),
    )


def _plan(
    planner: Planner,
    carrier: Udp,
    truth: Situation,
    server: Server,
    share: float,
    on_plan: Callable[[Situation, Plan], object] | None,
) -> Plan:
    planner = planner.with_psnr_utility(lambda: np.array([*map(server.psnr_db, truth.demands)]))
    planned = plan_round(planner, carrier, truth, lambda: server, share)
    carrier.require_able(planned.plan._broadcast)
    if planned.unmet_floors:
        warnings.warn("the floors cannot be met, so the plan goes without them", stacklevel=3)
    if on_plan:
        on_plan(planned.situation, planned.plan)
    return planned.plan


def _users(users: tuple[int, ...]) -> str:
    return ("user " if len(users) == 1 else "users ") + ", ".join(map(str, users))


def _checked_group(multicast: object, ttl: int, listen: Address) -> Address | None:
    if multicast is None:
        if ttl:
            raise ValueError("ttl must come with multicast= (--multicast)")
        return None
    if listen.ip.version != 4 or listen.ip.is_unspecified:
        raise ValueError(f"listen must be one interface's IPv4 address for multicast, not {listen}")
    return sockets.checked_address("multicast", multicast, group=True)


def _warn_of_foreign_call() -> None:
    note = "a receiver has called with another key: its cache is probably of another placement"
    warnings.warn(note, stacklevel=4)


def _audit(host: Host, server: Server, engine: Engine, user: int, is_dead: bool) -> Audit:
    """Compare a user's digests with those of the same descriptors here."""
    scheme = server._layout.scheme
    file = engine.demands[user]
    cached = scheme.placement[:, user] & scheme._tables.are_cached(np.array(file))
    got = np.zeros(scheme.descriptors, bool)
    intact = True
    digests = {} if is_dead or user not in host.members else host.members[user].digests
    for page, answer in digests.items():
        part = got[span(page)]
        part[:] = np.unpackbits(np.frombuffer(answer.tail or b"\0", np.uint8), count=len(part))
    held = got | cached
    for page, answer in digests.items():
        intact &= answer.digest == digest_of(
            host.seal.transfer, server._stock.table[file], held, page
        )
    return tally(user, got, int(cached.sum()), intact, engine.allotment)


def _outcome(audit: Audit) -> Farewell:
    if not audit.intact:
        return Farewell.WRONG_BITS
    return Farewell.INCOMPLETE if audit.lost or audit.extra else Farewell.VERIFIED
