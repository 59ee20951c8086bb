"""The capacities of a link, to which signals that share the air are held together.

No one packet shows what a slot asks of a link, since each may fit where their sum does not.
"""

import warnings
from contextlib import suppress

import numpy as np

from ccsim import _checks as checks
from ccsim._links.carrier import LinkParts
from ccsim._links.overlap import Copies
from ccsim._values import FloatArray
from ccsim.channels._channel import Channel


def held_to_link(truth: Channel, link: LinkParts, layers: list[list[Copies]]) -> Channel:
    """The true channel during one slot, with no user better than the link was for any packet."""
    if link.send is None:
        return truth
    most = truth.capacities
    is_known = True
    for copies in (each for layer in layers for each in layer):
        told = _capacities_for(copies, link)
        if told:
            most = np.minimum(most, np.max(told, axis=0))
        is_agreed = bool(told) and all(np.array_equal(each, told[0]) for each in told)
        is_known &= is_agreed or not any(copies.heard)
    if not is_known and len(layers) > 1:
        warnings.warn(
            f"a {type(link.link).__name__} does not leave each packet to the send of one Link, so "
            "it cannot judge signals that overlap. It can lose single packets, and the planned "
            "channel, or channel=, decides the rest",
            stacklevel=1,
        )
    return truth.with_capacities(most) if (most < truth.capacities).any() else truth


def _capacities_for(copies: Copies, link: LinkParts) -> list[FloatArray]:
    """Those of the built-in links that judged a packet, or else those that the link has obeyed."""
    packet, heard = copies
    assert packet._label.witness
    told = [each for each in packet._label.witness.capacities if len(each) == len(heard)]
    if told or link.capacities is None:
        return [checks.rates("link.capacities", each) for each in told]
    with suppress(ValueError):  # A subclass with a send of its own may keep anything there.
        stated = checks.rates("link.capacities", link.capacities(), len(heard))
        pairs = zip(heard, stated.tolist(), strict=True)
        if all(data is None or packet.rate <= capacity for data, capacity in pairs):
            return [stated]
    return []
