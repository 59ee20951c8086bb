"""From the arguments `link` and `loss` to a link for each delivery, and the plan's capacities."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from ccsim import _checks as checks
from ccsim._links.link import LossyLink, Sender, require_link
from ccsim.channels._channel import Channel
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation

if TYPE_CHECKING:
    from numpy.random import Generator

LinkMaker: TypeAlias = Callable[[Situation, "Generator"], Sender]
LINKS = "plain", "datagrams", "qam"
DATAGRAM_OPTIONS = "burst", "repair", "round_trip"


def link_maker(link: Any, loss: Any, **options: Any) -> LinkMaker | None:
    """From a name or a function. None stands for the true channel alone.

    Args:
        options: Those of `DatagramLink`. None stands for one that is left out.
    """
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(link, str) and checks.one_of("link", link, LINKS) == "datagrams":
        return partial(_datagrams, 0 if loss is None else loss, given)
    if given:
        raise ValueError(f"{next(iter(given))} must come with link= (--link datagrams)")
    if link is None or link == "plain":
        return None if loss is None else partial(_lossy, loss)
    if loss is not None:
        raise ValueError("loss must be left out with a link, which decides what is lost")
    if link == "qam":
        return _qam
    if not callable(link):
        raise ValueError(
            "link must be a function that makes a link for each delivery, such as lambda "
            "situation, rng: LossyLink(situation.capacities, 0.1, rng=rng), "
            f"not {checks.shown(link)}"
        )
    checks.takes("link", link, "situation", "rng")
    return partial(_checked, link)


def has_goodput(link: Sender | None) -> bool:
    return callable(getattr(link, "goodput", None))


def at_goodput(situation: Situation, link: Any, server: object, planner: Planner) -> Situation:
    """What a planner should take the channel to be, where the link has a goodput."""
    require_rates_suffice(planner)
    rates = checks.rates("the answer of link.goodput", link.goodput(server), situation.scheme.users)
    return replace(situation, _channel=Channel(rates))


def require_rates_suffice(planner: Planner) -> None:
    if not planner.is_one_at_a_time:
        raise ValueError(
            f"planner {planner.name} sends signals that share the air, which this link cannot "
            "carry: use time-sharing or shared-demands"
        )


def _lossy(loss: Any, truth: Situation, rng: Generator) -> Sender:
    return LossyLink(truth.capacities, loss, rng=rng)


def _datagrams(loss: Any, options: dict[str, Any], truth: Situation, rng: Generator) -> Sender:
    from ccsim._links.datagrams import DatagramLink

    return DatagramLink(truth.capacities, loss, **options, rng=rng)


def _qam(truth: Situation, rng: Generator) -> Sender:
    from ccsim._links.qam import QamLink

    if truth.snr_db is None:
        raise ValueError(
            "the link qam needs each user's SNR, which rates in bit/s do not tell: give "
            "bandwidth_hz= (--bandwidth)"
        )
    if truth.gap_db:
        raise ValueError("gap_db must be left out with the link qam, whose code has its own gap")
    return QamLink(truth.snr_db, truth.bandwidth_hz, rng=rng)


def _checked(make: LinkMaker, truth: Situation, rng: Generator) -> Sender:
    link = make(truth, rng)
    require_link(link, "the answer of link")
    return link
