"""Running one delivery."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _machine as machine
from ccsim import _size_limits as limits
from ccsim._bit_rates import warn_if_unreal
from ccsim._codecs.codec import Rendition, VideoCodec, reached
from ccsim._codecs.library import Library, files_of
from ccsim._delivery import pictures
from ccsim._delivery.cache import store_of
from ccsim._delivery.footprint import fit_in_memory
from ccsim._delivery.media.registry import medium_for
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server, descriptors_of
from ccsim._delivery.user import User, decoder_of
from ccsim._delivery.verification import Audit, audit, is_verified
from ccsim._delivery.workshop import Workshop
from ccsim._links.link import Sender
from ccsim._packets.layout import Layout
from ccsim._packets.packet import Packet, envelope_of
from ccsim._threads import in_order
from ccsim._values import Progress
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._plan import Plan, broadcast_of
from ccsim.planners._time_sharing.layers import as_plan
from ccsim.planners._time_sharing.schedule import Schedule


class _Outcome(NamedTuple):
    demand: int
    audit: Audit
    quality: pictures.Quality | None


def simulate(
    library: Library,
    schedule: Schedule | Plan,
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
        schedule: From `solve`, or a planner's `Plan`.
        demands: The file that each user wants. By default user k wants file k mod N, unless the
            plan was made for some demands.
        link: Decides what each user hears. By default, `Link(schedule.capacities)`. With
            powers or beams the SINRs decide, and a link can only lose more.
        channel: The true SNRs in dB for superposition, or the true gains for beamforming, where
            they differ from the planned ones.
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
    files = files_of(checks.instance("library", library, Library))
    plan = as_plan(schedule)
    broadcast, users = broadcast_of(plan).over(channel), plan.scheme.users
    wanted = broadcast.checked_demands(demands, len(library)).tolist()
    medium = medium_for(broadcast, link)
    batch = medium.batch if batch is None else batch
    batch = None if batch is None else checks.whole("batch", batch, 1)
    measure = checks.flag("quality", quality) and isinstance(files.codec, VideoCodec)
    most_threads = machine.cores() if threads is None else threads
    most_threads = checks.whole("threads", most_threads, 1, limits.WORKERS)
    checks.callback("on_user", on_user)
    checks.callback("progress", progress)

    layout = Layout.of(files, plan.scheme)
    warn_if_unreal(max(broadcast.capacities), plan.scheme.descriptors * layout.descriptor_bits)
    footprint = fit_in_memory(layout, broadcast.codeword_count, batch, most_threads, measure)
    workshop = Workshop(footprint.threads, footprint.users_at_once)
    if not on_user:  # The caller may keep a user, and so its cache.
        workshop.add_buffers(footprint.users_at_once, footprint.cache_bytes)
    server = Server(library, plan.scheme, _workshop=workshop)
    meter = _Meter(broadcast, progress)
    reception = medium.carry(broadcast, meter.counted(server.transmit(plan, wanted, batch=batch)))
    allotted = broadcast.allotted

    def serve(k: int) -> tuple[_Outcome, User | None]:
        cache = server.fill_cache(k)
        user = User(cache, wanted[k])
        decoder_of(user).decode_many(reception.heard_by(store_of(cache)))
        may_derive_more = broadcast.derived is not None and k in reception.overhearing
        checked = audit(
            decoder_of(user), descriptors_of(server)[wanted[k]], allotted[k], may_derive_more
        )
        measured = pictures.measure(user, library.clip(wanted[k])) if measure else None
        workshop.give_back(store_of(cache).rows)
        return _Outcome(wanted[k], checked, measured), user if on_user else None

    outcomes = []
    ahead = 0 if on_user else users
    with closing(in_order(serve, range(users), footprint.users_at_once, ahead)) as served:
        for outcome, user in served:
            outcomes.append(outcome)
            if on_user and user:
                on_user(user)
            del user
            meter.user_done()
    renditions = files.codec.renditions(files, layout.tables)
    return _result(outcomes, reception.seconds, plan.time_limit, meter, layout, renditions)


class _Meter:
    """Counts the bits sent, and reports progress: the broadcast and each user are equal shares."""

    def __init__(self, broadcast: Broadcast, progress: Progress | None) -> None:
        self.payload_bits = self.header_bits = 0
        self._progress, self._done = progress, 0
        self._share = broadcast.codeword_count or 1
        self._total = self._share * (broadcast.scheme.users + 1)

    def counted(self, packets: Iterable[Packet]) -> Iterator[Packet]:
        for packet in packets:
            self.payload_bits += packet.payload_bits
            self.header_bits += packet.header_bits
            yield packet
            self._advance(envelope_of(packet).codeword_count)
        self._done = self._share

    def user_done(self) -> None:
        self._advance(self._share)

    def _advance(self, work: int) -> None:
        self._done += work
        if self._progress:
            self._progress(self._done, self._total)


def _result(
    outcomes: Sequence[_Outcome],
    seconds: float,
    time_limit: float,
    meter: _Meter,
    layout: Layout,
    renditions: list[list[Rendition]],
) -> Result:
    audits = [outcome.audit for outcome in outcomes]
    measured = [outcome.quality for outcome in outcomes if outcome.quality]
    levels, bit_rates = [], []
    for demand, checked, _ in outcomes if renditions else ():
        levels.append(reached(renditions[demand], checked.cached + len(checked.decoded)))
        bit_rates.append(renditions[demand][levels[-1]].bit_rate)
    return Result(
        verified=is_verified(audits, seconds, time_limit),
        intact=all(user.intact for user in audits),
        demands=tuple(outcome.demand for outcome in outcomes),
        descriptors_per_user=tuple(user.decoded for user in audits),
        cached_per_user=tuple(user.cached for user in audits),
        allotted_per_user=tuple(user.allotted for user in audits),
        lost_per_user=tuple(user.lost for user in audits),
        duration=seconds,
        time_limit=time_limit,
        payload_bits=meter.payload_bits,
        header_bits=meter.header_bits,
        load=meter.payload_bits / (layout.tables.descriptors * layout.descriptor_bits),
        psnr_db=tuple(user.psnr_db for user in measured) or None,
        ssim=tuple(user.ssim for user in measured) or None,
        cache_psnr_db=tuple(user.cache_psnr_db for user in measured) or None,
        cache_ssim=tuple(user.cache_ssim for user in measured) or None,
        rendition_per_user=tuple(levels) or None,
        bit_rate_per_user=tuple(bit_rates) or None,
    )
