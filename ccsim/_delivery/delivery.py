"""A live delivery, which a user's own protocol drives."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._bit_rates import warn_if_unreal
from ccsim._codecs.library import Library
from ccsim._delivery.engine import Engine
from ccsim._delivery.footprint import require_room_for_all_users, require_room_for_equations
from ccsim._delivery.listening import Listening
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server, layout_of
from ccsim._delivery.user import User
from ccsim._demands import checked_demands
from ccsim._links.link import AnyLink
from ccsim._links.probe import carrier_for
from ccsim._packets.layout import Placed
from ccsim._text import counted
from ccsim._values import BoolArray
from ccsim.planners._plan import Plan, checked_plan
from ccsim.schemes._scheme import Scheme


class Delivery(Placed):
    """Users with filled caches, and a clock. Send any number of plans, and see what arrives.

    Args:
        library: The files.
        scheme: Who stores what.
        demands: The file that each user wants. By default user k wants file k mod N.
        time_limit: The seconds for all rounds together.

    Raises:
        ValueError: If an argument is not valid, or all caches together would not fit in memory.

    Examples:
        >>> import ccsim
        >>> scheme, capacities = ccsim.schemes.centralized(users=3, t=1), [1, 1, 1]
        >>> delivery = Delivery(ccsim.Library.synthetic(files=3), scheme, time_limit=5)
        >>> link = ccsim.LossyLink(capacities, loss=0.3, rng=1)
        >>> while not delivery.held.all():
        ...     delivery.send(ccsim.solve(scheme, capacities, held=delivery.held), link)
        >>> delivery.result().verified, delivery.result().qoe
        (True, 6)
    """

    def __init__(
        self,
        library: Library,
        scheme: Scheme,
        demands: Iterable[int] | None = None,
        *,
        time_limit: float = math.inf,
    ) -> None:
        checks.instance("library", library, Library)
        self._scheme = checks.instance("scheme", scheme, Scheme)
        wanted = checked_demands(demands, scheme.users, len(library)).tolist()
        seconds = checks.real("time_limit", time_limit, 0, math.inf)
        require_room_for_all_users(layout_of(library, scheme))
        self._library = library
        self._engine = Engine(Server(library, scheme), wanted, seconds)
        self._layout = self._engine.layout
        self._users = tuple(map(self._engine.user, range(scheme.users)))

    @property
    def users(self) -> tuple[User, ...]:
        """The live users. Each has only its cache, and the bytes that have reached it."""
        return self._users

    @property
    def held(self) -> BoolArray:
        """The users' feedback: true where a user has a descriptor of its file, cached or decoded.

        It has the shape of `scheme.placement`, and is a copy.
        """
        return np.column_stack([user._decoder.held() for user in self._users])

    @property
    def elapsed(self) -> float:
        """The seconds on the air so far."""
        return self._engine.elapsed

    @property
    def time_left(self) -> float:
        """The seconds until the limit, and never less than zero."""
        limit = self._engine.time_limit
        return limit if limit == math.inf else max(limit - self.elapsed, 0.0)

    def send(
        self,
        plan: Plan,
        link: AnyLink | None = None,
        *,
        until: float | None = None,
        channel: ArrayLike | None = None,
    ) -> None:
        """Send a plan's codewords in their order, and let every user decode what it hears.

        It stops before a codeword, or a set of simultaneous signals, that would end after `until`
        or after the limit. The codewords that `until` stops are withdrawn. Those that the limit
        stops are lost. With a link that has `airtime`, it expects that link's mean pace so far,
        in this round and in earlier ones. If that has left two rounds empty, a third with the same
        `until` tries the link again, so that a loop always ends.

        Args:
            plan: Any plan for this scheme and these demands.
            link: Decides what each user hears. By default, the channel that the plan was made for.
            until: A moment on the delivery's clock, in seconds.
            channel: The true one, as for `simulate`.

        Raises:
            ValueError: If the plan is for another scheme or other demands, has a term that the
                library lacks, does not suit the link or the channel, or would not fit in memory.
                The delivery is then unchanged.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> delivery = ccsim.Delivery(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> delivery.send(ccsim.solve(scheme, [1, 1]), ccsim.Link([1, 0.5]))
            >>> delivery.elapsed, delivery.held.tolist()
            (0.5, [[True, False], [True, True]])
        """
        truth = checked_plan("plan", plan, self._scheme)._broadcast.true_channel(channel)
        carrier = carrier_for(link)
        moment = math.inf if until is None else checks.real("until", until, 0, math.inf)
        warn_if_unreal(max(plan.capacities), self._layout.file_bits)
        require_room_for_equations(self._layout, plan._broadcast)
        carried = self._engine.send(plan, carrier, truth, self._engine.deadline(moment))
        listening = Listening(self._layout, carried)
        for user in self._users:
            listening.hear(user)

    def result(self, quality: bool = True) -> Result:
        """Compare what each user holds now with the server's bits, and with all rounds' allotments.

        A loss that a later round has repaired is no loss, and `load` counts the repeats.

        Args:
            quality: Whether to rebuild each user's video, and measure PSNR and SSIM.

        Returns:
            The result so far. More rounds may follow.

        Raises:
            ValueError: If `quality` is not a bool.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> delivery = ccsim.Delivery(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
            >>> delivery.send(ccsim.solve(scheme, [1, 1]))
            >>> delivery.result()
            Result(verified=True, qoe=2, duration=0.5)
        """
        videos = self._library if checks.flag("quality", quality) else None
        return self._engine.result([self._engine.audit(user, videos) for user in self._users])

    def __repr__(self) -> str:
        times = f"elapsed={self.elapsed:.6g}, time_left={self.time_left:.6g}"
        return f"Delivery({counted(len(self._users), 'user')}, {times})"
