"""The server of a delivery over UDP: `host`, and `serve`, which drives it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._files import PathLike
from ccsim._links.carrier import Carrier, require_carried
from ccsim._network import sockets
from ccsim._network.hosted import Hosted, hosted
from ccsim._network.options import checked_network
from ccsim._network.result import ServeResult
from ccsim._network.session import DEFAULT_WAIT
from ccsim._network.udp import Udp
from ccsim._solvers.solvers import SolverChoice
from ccsim._time_limit import TimeLimit
from ccsim._transport.repair import DEFAULT
from ccsim._values import Progress
from ccsim.planners._choice import PlannerChoice, make_planner
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation


def host(
    site: PathLike,
    bit_rates: float | Iterable[float] | None = None,
    *,
    listen: str = sockets.DEFAULT_ADDRESS,
    time_limit: float | str | TimeLimit = math.inf,
    repair: str = DEFAULT,
    loss: float | Iterable[float] = 0,
    burst: float | Iterable[float] | None = None,
    margin: float = 0.1,
    datagram_bytes: int = 1400,
    multicast: str | None = None,
    ttl: int = 0,
    wait: float = DEFAULT_WAIT,
    on_listen: Callable[[str], object] | None = None,
) -> AbstractContextManager[Hosted]:
    """For a `with` block: a `Delivery` whose users are behind sockets.

    The block begins once the users have come or the wait is over, and they get their verdict at its
    end. `send` returns when they have reported what they hold. The clock is real time from the
    first codeword, planning included. A late or restarted user joins after a round, after a `wait`,
    or when you ask for the `situation`. It has no `users`, `heard`, `link` or `channel`.

    Args:
        site: As for `serve`, like all that follow.
        bit_rates: The capacities of a `situation` are the goodputs of these, less the margin.
        listen: `"HOST:PORT"`.
        time_limit: For all rounds and pauses together.
        repair: How lost datagrams are made up for, within each round.
        loss: The loss to expect.
        burst: The length of its runs.
        margin: The share of the goodput that plans leave unused.
        datagram_bytes: The most bytes in a datagram of data.
        multicast: An IPv4 group and port.
        ttl: How many hops multicast may travel.
        wait: The most seconds to wait for users.
        on_listen: Is given the address, once receivers can call.

    Returns:
        The context. Its delivery's `result` and `run` give a `ServeResult`.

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
        ...     with host("site", listen="127.0.0.1:0", on_listen=call) as delivery:
        ...         delivery.send(ccsim.solve(delivery.situation))
        >>> delivery.result().verified
        True
    """
    checks.callback("on_listen", on_listen)
    network = checked_network(
        site,
        bit_rates,
        listen=listen,
        time_limit=time_limit,
        repair=repair,
        loss=loss,
        burst=burst,
        margin=margin,
        datagram_bytes=datagram_bytes,
        multicast=multicast,
        ttl=ttl,
        wait=wait,
    )
    return hosted(network, make_planner(None), on_listen, is_live=True)


def serve(
    site: PathLike,
    bit_rates: float | Iterable[float] | None = None,
    *,
    replan: bool = False,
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
            those of the users whom it serves, and slower if they prove far too high. Without them
            each user's rate is measured, and it plans again as with `replan`.
        replan: After each round, plan again for what is missing, and let late users join.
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
        on_plan: Is given the situation and the plan, before each round is sent.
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
    is_live = checks.flag("replan", replan) or bit_rates is None
    for name, callback in ("on_listen", on_listen), ("on_plan", on_plan), ("progress", progress):
        checks.callback(name, callback)
    network = checked_network(
        site,
        bit_rates,
        listen=listen,
        time_limit=time_limit,
        repair=repair,
        loss=loss,
        burst=burst,
        margin=margin,
        datagram_bytes=datagram_bytes,
        multicast=multicast,
        ttl=ttl,
        wait=wait,
    )
    server = network.site.server
    scheme = server._layout.scheme
    chosen = make_planner(planner, solver, weights=weights, floors=floors, utility=utility)
    chosen = chosen.checked(scheme)
    require_carried(chosen, Udp.one_at_a_time)
    chosen.require_able(scheme)
    chosen.with_psnr_utility(lambda: np.array([server.psnr_db(0)]))  # It may be refused.

    with hosted(network, chosen, on_listen, is_live=is_live) as delivery:
        delivery._progress = progress
        is_first = True

        def next_round(_: object = None) -> tuple[Plan, Carrier]:
            nonlocal is_first
            plan, situation, unmet_floors, _ = delivery._planned(chosen)
            if unmet_floors and is_first:
                warnings.warn(
                    "the floors cannot be met, so the plan goes without them", stacklevel=3
                )
            if on_plan and (is_first or plan._codeword_count):
                on_plan(situation, plan)
            is_first = False
            return plan, delivery._carrier()

        delivery._send(*next_round())
        if is_live:
            delivery._run(next_round)
        return delivery.result()
