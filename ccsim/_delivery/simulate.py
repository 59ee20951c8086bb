"""The whole delivery, and the check of its outcome."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ccsim import _checks as checks
from ccsim import _limits as limits
from ccsim import _machine as machine
from ccsim._bit_rates import warn_if_unreal
from ccsim._delivery.footprint import plan_memory
from ccsim._delivery.library import Library
from ccsim._delivery.links import Sender, checked_link, heard_by_each
from ccsim._delivery.packet import Packet
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server, checked_demands
from ccsim._delivery.threads import in_order
from ccsim._delivery.user import User
from ccsim._delivery.xor import same_rows
from ccsim._scheduling.knapsack import airtime, allowance
from ccsim._scheduling.schedule import Schedule
from ccsim._values import BoolArray, ByteArray, IntArray, Progress, frozen

_MEASURES = "psnr_db", "ssim", "cache_psnr_db", "cache_ssim"


class _Outcome(NamedTuple):
    decoded: IntArray
    cached: int
    allotted: int
    lost: int
    intact: bool
    measures: tuple[float, ...]


def simulate(
    library: Library,
    schedule: Schedule,
    demands: Iterable[int] | None = None,
    *,
    link: Sender | None = None,
    batch: int | None = None,
    on_user: Callable[[User], object] | None = None,
    quality: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Fill the caches, broadcast the schedule, decode as each user, and compare the bits.

    Args:
        library: The files.
        schedule: From `solve`.
        demands: The file that each user wants. By default user k wants file k mod N.
        link: Decides what each user hears. By default, `Link(schedule.capacities)`.
        batch: The most codewords in a packet. By default the link's `batch`, if it has one.
        on_user: Is given each `User` after decoding, in order, before it is dropped.
        quality: Whether to rebuild each user's video, and measure PSNR and SSIM.
        threads: The most threads to use. The result does not depend on it.
        progress: Is called with the work done and the work in all.

    Examples:
        >>> import ccsim
        >>> schedule = ccsim.solve(ccsim.schemes.centralized(3, 1), [3, 2, 1], time_limit=0.5)
        >>> result = simulate(Library.synthetic(files=3), schedule)
        >>> result.verified, result.qoe_per_user
        (True, (2, 2, 0))
    """
    checks.instance("library", library, Library)
    scheme = checks.instance("schedule", schedule, Schedule).scheme
    wishes = checked_demands(demands, scheme.users, len(library))
    link = checked_link(link, schedule.capacities)
    batch = getattr(link, "batch", None) if batch is None else batch
    batch = None if batch is None else checks.whole("batch", batch, 1)
    measure = checks.flag("quality", quality) and bool(library._formats)
    most = (
        machine.cores() if threads is None else checks.whole("threads", threads, 1, limits.WORKERS)
    )
    checks.callback("on_user", on_user)
    checks.callback("progress", progress)
    thread_count, at_once, cache_bytes = plan_memory(library, schedule, batch, most, measure)

    server = Server(library, scheme)
    warn_if_unreal(max(schedule.capacities), scheme.descriptors * server.descriptor_bits)
    spares = [] if on_user else [np.empty(cache_bytes, np.uint8) for _ in range(at_once)]
    server._threads, server._spares = thread_count, list(spares)
    share = int(np.count_nonzero(schedule.choices)) or 1

    def report(done: int) -> None:
        if progress:
            progress(done, share * (scheme.users + 1))

    packets = server.transmit(schedule, wishes, batch=batch)
    inboxes, sent, header_bits = _broadcast(packets, link, scheme.users, report)
    server._threads //= at_once
    served = schedule._knapsack.served(schedule.choices)
    allotted = np.zeros((scheme.users, scheme.descriptors), bool)
    allotted[scheme._members[served], scheme._wanted[served]] = True

    def serve(k: int) -> tuple[_Outcome, User | None]:
        cache = server.fill_cache(k)
        user = User(cache, int(wishes[k]))
        user._receive_all(inboxes[k])
        measures = _measured(user, library) if measure else ()
        outcome = _checked(user, server._table[wishes[k]], allotted[k], measures)
        server._spares.extend(spare for spare in spares if spare is cache._rows.base)
        return outcome, user if on_user else None

    outcomes = []
    ahead = 0 if on_user else scheme.users
    with closing(in_order(serve, range(scheme.users), at_once, ahead)) as users:
        for outcome, user in users:
            outcomes.append(outcome)
            if on_user and user:
                on_user(user)
            del user
            report(share * (len(outcomes) + 1))
    return _result(schedule, wishes, outcomes, sent, header_bits, server.descriptor_bits)


def _broadcast(
    packets: Iterator[Packet], link: Sender, users: int, report: Callable[[int], None]
) -> tuple[list[list[bytes]], Counter[float], int]:
    """The bytes that each user heard, the payload bits at each rate, and the header bits."""
    inboxes: list[list[bytes]] = [[] for _ in range(users)]
    payload_bits: Counter[float] = Counter()
    header_bits = codewords = 0
    for packet in packets:
        for inbox, data in zip(inboxes, heard_by_each(link, packet, users), strict=True):
            if data is not None:
                inbox.append(data)
        payload_bits[packet.rate] += packet.payload_bits
        header_bits += packet.header_bits
        codewords += packet._count
        report(codewords)
    return inboxes, payload_bits, header_bits


def _checked(
    user: User, original: ByteArray, allotted: BoolArray, measures: tuple[float, ...]
) -> _Outcome:
    """Compare all that a user holds of its file, cached or decoded, with the original."""
    cache = user._cache
    decoded, cached = np.flatnonzero(user._got), np.flatnonzero(cache._stored)
    intact = same_rows(user._rows, cache._slots[decoded], original, decoded) and same_rows(
        cache._rows[user._known_demand()], cache._slots[cached], original, cached
    )
    lost = np.count_nonzero(allotted & ~user._got)
    indices = frozen(decoded.astype(np.int32))
    return _Outcome(indices, len(cached), int(allotted.sum()), int(lost), intact, measures)


def _measured(user: User, library: Library) -> tuple[float, ...]:
    original, clip = library.clip(user._known_demand()), user.clip()
    after = clip.psnr_db(original), clip.ssim(original)
    before = user.clip(cache_only=True)
    return after + (after if before is clip else (before.psnr_db(original), before.ssim(original)))


def _result(
    schedule: Schedule,
    demands: IntArray,
    outcomes: list[_Outcome],
    sent: Counter[float],
    header_bits: int,
    descriptor_bits: int,
) -> Result:
    descriptors = schedule.scheme.descriptors
    codewords = np.array([bits / descriptor_bits for bits in sent.values()])
    duration = airtime(codewords, np.array(list(sent)), descriptors)
    decoded, cached, allotted, lost, intact, measures = zip(*outcomes, strict=True)
    exact = not any(lost) and tuple(map(len, decoded)) == allotted
    result = Result.__new__(Result)
    result._set(
        verified=all(intact) and exact and duration <= allowance(schedule.time_limit),
        intact=all(intact),
        demands=tuple(demands.tolist()),
        descriptors_per_user=decoded,
        cached_per_user=cached,
        allotted_per_user=allotted,
        lost_per_user=lost,
        duration=duration,
        time_limit=schedule.time_limit,
        payload_bits=sent.total(),
        header_bits=header_bits,
        load=sent.total() / (descriptors * descriptor_bits),
        **dict(zip_longest(_MEASURES, zip(*measures, strict=True))),
    )
    return result
