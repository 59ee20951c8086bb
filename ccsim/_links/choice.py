"""From the arguments `link` and `loss` to a link for each delivery of a stream or a sweep."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from ccsim import _checks as checks
from ccsim._links.link import LossyLink, Sender, require_link
from ccsim.planners._situation import Situation

if TYPE_CHECKING:
    from numpy.random import Generator

LinkMaker: TypeAlias = Callable[[Situation, "Generator"], Sender]


def link_maker(link: Any, loss: Any) -> LinkMaker | None:
    """None stands for the true channel alone."""
    if link is None:
        return None if loss is None else partial(_lossy, loss)
    if loss is not None:
        raise ValueError("loss must be left out with a link, which decides what is lost")
    if not callable(link):
        raise ValueError(
            "link must be a function that makes a link for each delivery, such as lambda "
            f"situation, rng: LossyLink(situation.capacities, 0.1, rng=rng), "
            f"not {checks.shown(link)}"
        )
    checks.takes("link", link, "situation", "rng")
    return partial(_checked, link)


def _lossy(loss: Any, truth: Situation, rng: Generator) -> Sender:
    return LossyLink(truth.capacities, loss, rng=rng)


def _checked(make: LinkMaker, truth: Situation, rng: Generator) -> Sender:
    link = make(truth, rng)
    require_link(link, "the answer of link")
    return link
