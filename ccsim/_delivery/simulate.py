"""A delivery of one plan, whose users exist one at a time."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import closing

from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _machine as machine
from ccsim import _size_limits as limits
from ccsim._bit_rates import warn_if_unreal
from ccsim._codecs.library import Library
from ccsim._delivery.clock import Clock
from ccsim._delivery.engine import Engine
from ccsim._delivery.footprint import pool_for
from ccsim._delivery.listening import Listening
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server, layout_of
from ccsim._delivery.user import User
from ccsim._delivery.verification import Audit
from ccsim._links.carrier import Carrier
from ccsim._links.link import AnyLink
from ccsim._links.probe import carrier_for
from ccsim._threads import in_order
from ccsim._values import Progress
from ccsim.planners._plan import Plan, checked_plan
from ccsim.planners._situation import Situation


def simulate(
    library: Library,
    schedule: Plan,
    demands: Iterable[int] | None = None,
    *,
    link: AnyLink | None = None,
    channel: ArrayLike | None = None,
    batch: int | None = None,
    on_user: Callable[[User], object] | None = None,
    quality: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Fill the caches, broadcast the schedule, decode as each user, and compare the bits.

    Args:
        library: The files.
        schedule: From `solve`, or any other `Plan`. All of it is sent, and what is late is lost.
        demands: The file that each user wants. By default user k wants file k mod N, unless the
            plan was made for some demands.
        link: Decides what each user hears. By default, `Link(schedule.capacities)`. With
            powers, beams or nested rates the channel decides, no user's channel is taken to be
            better than its capacity in a `Link`, and a link can only lose more.
        channel: Where they differ from the planned ones: the true SNRs in dB for superposition,
            the true gains for beams, or the true capacities for nested rates.
        batch: The most codewords in a packet. By default the link's `batch`, if it has one.
        on_user: Is given each `User` after decoding, in order, before it is dropped.
        quality: Whether to rebuild each user's video, and measure PSNR and SSIM.
        threads: The most threads to use. The result does not depend on it.
        progress: Is called with the work done and the work in all.

    Returns:
        A `Result`, which says what each user decoded and whether its bits were right.

    Raises:
        ValueError: If an argument is not valid or does not suit the schedule, or the run would not
            fit in memory. A failed verification is no error: see `Result.verified`.

    Examples:
        >>> import ccsim
        >>> schedule = ccsim.solve(ccsim.schemes.centralized(3, 1), [3, 2, 1], time_limit=0.5)
        >>> result = simulate(Library.synthetic(files=3), schedule)
        >>> result.verified, result.qoe_per_user
        (True, (2, 2, 0))
    """
    checks.instance("library", library, Library)
    plan = checked_plan("schedule", schedule)
    broadcast = plan._broadcast
    truth = Situation(
        scheme=plan.scheme,
        _channel=broadcast.true_channel(channel),
        demands=tuple(broadcast.checked_demands(demands, len(library)).tolist()),
        time_limit=plan.time_limit,
    )
    carrier = carrier_for(link)
    checks.callback("on_user", on_user)
    checks.callback("progress", progress)
    return deliver(
        library,
        plan,
        truth,
        carrier,
        batch=None if batch is None else checks.whole("batch", batch, 1),
        on_user=on_user,
        quality=checks.flag("quality", quality),
        threads=None if threads is None else checks.whole("threads", threads, 1, limits.WORKERS),
        progress=progress,
    )


def deliver(
    library: Library,
    plan: Plan,
    truth: Situation,
    carrier: Carrier,
    *,
    batch: int | None = None,
    on_user: Callable[[User], object] | None = None,
    quality: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """`simulate`, with the true channel, the demands and the time limit of a situation."""
    if plan._broadcast.follows_a_round:
        warnings.warn(
            "this plan was made for users who hold more than their caches, but these start afresh. "
            "A Delivery keeps its users from round to round",
            stacklevel=3,
        )
    pool = pool_for(
        layout_of(library, plan.scheme),
        plan._broadcast,
        batch or carrier.parts.batch,
        threads or machine.cores(),
        measure=quality and library._codec.is_video,
        reuse=not on_user,  # The caller may keep a user, and so its cache.
    )
    server = Server(library, plan.scheme, _pool=pool)
    originals = library if quality else None
    return deliver_from(
        server,
        plan,
        truth,
        carrier,
        batch=batch,
        on_user=on_user,
        originals=originals,
        progress=progress,
    )


def deliver_from(
    server: Server,
    plan: Plan,
    truth: Situation,
    carrier: Carrier,
    *,
    batch: int | None = None,
    on_user: Callable[[User], object] | None = None,
    originals: Library | None = None,
    progress: Progress | None = None,
) -> Result:
    """One round, and then one user after another. With `originals`, pictures are measured."""
    users = plan.scheme.users
    pool = server._pool
    engine = Engine(server, truth.demands, Clock(truth.time_limit))
    warn_if_unreal(max(plan.capacities), engine.layout.file_bits)
    # Each user is one share of the work, and the carrier says how many shares it is.
    share = (progress and plan._broadcast.codeword_count) or 1
    carrying = carrier.share_of_work * users or 1

    def report(done: float) -> None:
        if progress:
            progress(int(done), share * (carrying + users))

    on_work = (lambda sent: report(carrying * sent)) if progress else None
    deadline = engine.deadline(sends_all=True)
    carried = engine.send(plan, carrier, truth._channel, deadline, batch=batch, on_work=on_work)
    listening = Listening(engine.layout, carried)

    def serve(index: int) -> tuple[Audit, User | None]:
        user = engine.user(index)
        listening.hear(user)
        checked = engine.audit(user, originals)
        pool.give_back(user._decoder.cache.rows)
        return checked, user if on_user else None

    audits = []
    ahead = 0 if on_user else users
    with closing(in_order(serve, range(users), pool.users_at_once, ahead)) as served:
        for checked, user in served:
            audits.append(checked)
            if on_user and user:
                on_user(user)
            del user
            report(share * (carrying + len(audits)))
    return engine.result(audits)
