"""A delivery of one plan, whose users exist one at a time."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import closing

from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _machine as machine
from ccsim import _size_limits as limits
from ccsim._codecs.library import Library
from ccsim._delivery.engine import Engine, hear
from ccsim._delivery.footprint import pool_for
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server, layout_of
from ccsim._delivery.user import User
from ccsim._delivery.verification import Audit
from ccsim._links.link import Sender, checked_batch, require_link
from ccsim._threads import in_order
from ccsim._values import Progress
from ccsim.planners._plan import Plan, checked_plan
from ccsim.planners._situation import Situation


def simulate(
    library: Library,
    schedule: Plan,
    demands: Iterable[int] | None = None,
    *,
    link: Sender | None = None,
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
            powers or beams the SINRs decide, and a link can only lose more.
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
    truth = Situation(
        scheme=plan.scheme,
        _channel=plan._channel if channel is None else plan._true_channel(channel),
        demands=tuple(plan._checked_demands(demands, len(library)).tolist()),
        time_limit=plan.time_limit,
    )
    if link is not None:
        require_link(link)
    checks.callback("on_user", on_user)
    checks.callback("progress", progress)
    return deliver(
        library,
        plan,
        truth,
        link,
        batch=batch,
        on_user=on_user,
        quality=checks.flag("quality", quality),
        threads=None if threads is None else checks.whole("threads", threads, 1, limits.WORKERS),
        progress=progress,
    )


def deliver(
    library: Library,
    plan: Plan,
    truth: Situation,
    link: Sender | None = None,
    *,
    batch: int | None = None,
    on_user: Callable[[User], object] | None = None,
    quality: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """`simulate`, with the true channel, the demands and the time limit of a situation."""
    if plan._follows_a_round:
        warnings.warn(
            "this plan was made for users who hold more than their caches, but these start afresh. "
            "A Delivery keeps its users from round to round",
            stacklevel=3,
        )
    users, codewords, batch = plan.scheme.users, plan._codeword_count, checked_batch(link, batch)
    measure, layout = quality and library._codec.is_video, layout_of(library, plan.scheme)
    # The caller may keep a user, and so its cache.
    pool = pool_for(layout, codewords, batch, threads or machine.cores(), measure, not on_user)
    server = Server(library, plan.scheme, _pool=pool)
    engine = Engine(server, list(truth.demands), truth.time_limit)
    # Each user is one share of the work, and so is the broadcast, unless the link does most of it.
    share, air = codewords or 1, 9 * users if hasattr(link, "_carry") else 1

    def report(done: float) -> None:
        if progress:
            progress(int(done), share * (users + air))

    on_work = (lambda sent: report(air * sent)) if progress else None
    medium = engine.send(plan, truth._channel, link, batch=batch, on_work=on_work)

    def serve(index: int) -> tuple[Audit, User | None]:
        user = engine.user(index)
        hear(user, medium)
        checked = engine.audit(user, library if quality else None)
        pool.give_back(user._cache._rows)
        return checked, user if on_user else None

    audits, ahead = [], 0 if on_user else users
    with closing(in_order(serve, range(users), pool.users_at_once, ahead)) as served:
        for checked, user in served:
            audits.append(checked)
            if on_user and user:
                on_user(user)
            del user
            report(share * (air + len(audits)))
    return engine.result(audits)
