"""From the arguments `link` and `loss` to a carrier for each delivery."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from ccsim import _checks as checks
from ccsim._links.carrier import Carrier, require_carried
from ccsim._links.link import AnyLink, LossyLink
from ccsim._links.probe import carrier_for
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation

if TYPE_CHECKING:
    from numpy.random import Generator

LinkMaker: TypeAlias = Callable[[Situation, "Generator"], AnyLink]
DATAGRAM_OPTIONS = "burst", "repair", "round_trip", "datagram_bytes"


class LinkKind(NamedTuple):
    """A link by name, and what commands must know of it before it is made.

    Attributes:
        make: From the true situation, a random generator, the loss and the options.
        options: Those that it takes beside `loss`.
        one_at_a_time: As for its carrier.
        has_own_code: Whether it sends symbols through noise. It then needs SNRs, and has no use for
            a loss or a gap.
        summary: What commands say of it.
    """

    name: str
    make: Callable[..., AnyLink | None]
    options: tuple[str, ...] = ()
    one_at_a_time: str | None = None
    has_own_code: bool = False
    summary: str = ""

    def require_able(self, planner: Planner) -> None:
        require_carried(planner, self.one_at_a_time)


def _plain(truth: Situation, rng: Generator, loss: Any) -> AnyLink:
    return LossyLink(truth.capacities, loss, rng=rng)


def _datagrams(truth: Situation, rng: Generator, loss: Any, **options: Any) -> AnyLink:
    from ccsim._links.datagrams import DatagramLink

    return DatagramLink(truth.capacities, 0 if loss is None else loss, **options, rng=rng)


def _qam(truth: Situation, rng: Generator, loss: None) -> AnyLink:
    from ccsim._links.qam import QamLink

    if truth.snr_db is None:
        raise ValueError(
            "the link qam needs each user's SNR, which rates in bit/s do not tell: give "
            "bandwidth_hz= (--bandwidth)"
        )
    if truth.gap_db:
        raise ValueError("gap_db must be left out with the link qam, whose code has its own gap")
    return QamLink(truth.snr_db, truth.bandwidth_hz, rng=rng)


PLAIN = LinkKind("plain", _plain)
DATAGRAMS = LinkKind(
    "datagrams",
    _datagrams,
    DATAGRAM_OPTIONS,
    "a DatagramLink",
    summary="datagrams, repair {repair}; headers include the repair",
)
QAM = LinkKind(
    "qam",
    _qam,
    one_at_a_time="a QamLink",
    has_own_code=True,
    summary="polar-coded QAM through noise; headers include the padding to whole blocks",
)
# A new link needs a line here.
LINKS = {kind.name: kind for kind in (PLAIN, DATAGRAMS, QAM)}


class LinkChoice(NamedTuple):
    """A kind of link, with its options."""

    kind: LinkKind
    loss: Any
    options: Mapping[str, Any]

    @property
    def is_own(self) -> bool:
        return self.kind.name not in LINKS

    def carrier(self, truth: Situation, rng: Callable[[], Generator]) -> Carrier:
        """That of one delivery. The generator is made only if it is needed."""
        if self.kind is PLAIN and self.loss is None:
            return carrier_for(None)
        link = self.kind.make(truth, rng(), self.loss, **self.options)
        if link is None:
            raise ValueError("the answer of link must be an object with a send method, not None")
        return carrier_for(link, "the answer of link")


def find_link(link: object) -> LinkKind:
    """From a name, or from a function that makes a link for each delivery."""
    if link is None:
        return PLAIN
    if isinstance(link, str):
        return LINKS[checks.one_of("link", link, LINKS)]
    if not callable(link):
        raise ValueError(
            "link must be a function that makes a link for each delivery, such as lambda "
            "situation, rng: LossyLink(situation.capacities, 0.1, rng=rng), "
            f"not {checks.shown(link)}"
        )
    checks.takes("link", link, "situation", "rng")
    return LinkKind("", lambda truth, rng, loss: link(truth, rng))


def choose_link(link: object, loss: Any, **options: Any) -> LinkChoice:
    """An option that is None is left out."""
    kind = find_link(link)
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        require_option_used(name, [kind])
    choice = LinkChoice(kind, loss, given)
    if loss is not None and (choice.is_own or kind.has_own_code):
        raise ValueError("loss must be left out with a link, which decides what is lost")
    return choice


def checked_link(link: object, loss: object, **of_trace: float) -> LinkChoice:
    """From a name, a function or one link for all. `of_trace` has the options that it overrules."""
    if isinstance(link, LinkChoice):
        return link
    if link is None or isinstance(link, str) or callable(link):
        return choose_link(link, loss)
    has_goodput = carrier_for(link).has_goodput
    for name, value in of_trace.items():
        if value and has_goodput:
            note = f"{name} changes no plan, since those are for the goodput of the one link"
            warnings.warn(f"{note}: give a name or a function as the link", stacklevel=3)
    return choose_link(lambda situation, rng: link, loss)


def require_option_used(option: str, kinds: list[LinkKind]) -> None:
    if not any(option in kind.options for kind in kinds):
        raise ValueError(f"{option} must come with link= (--link {link_that_takes(option)})")


def link_that_takes(option: str) -> str:
    return next(name for name, kind in LINKS.items() if option in kind.options)
