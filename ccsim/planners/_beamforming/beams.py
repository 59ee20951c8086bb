"""The beams that give a group's members the highest common SINR, by uplink-downlink duality."""

from typing import NamedTuple

import numpy as np

from ccsim._values import BoolArray, ComplexArray, FloatArray

_AGREEMENT = 1e-7
_MOST_STEPS = 2000


class Beams(NamedTuple):
    """For each group and term.

    Attributes:
        signals: (groups, terms, antennas). A group's squares add up to 1.
        sinr: The least that these signals really give a member that is served.
        uplink: The dual powers. The largest is that of the member who costs most.
    """

    signals: ComplexArray
    sinr: FloatArray
    uplink: FloatArray


def max_min_beams(
    gains: ComplexArray, hurts: BoolArray, served: BoolArray, start: FloatArray
) -> Beams:
    """Every group must have a member that is served, and those must have gains that are not zero.

    Args:
        gains: (groups, members, antennas).
        hurts: (groups, terms, members): true where that other member does not store the term.
        served: (groups, members).
        start: Positive uplink powers to start from.
    """
    hurts = hurts & served[:, :, None] & served[:, None, :]
    uplink, directions = _balance(gains.conj(), hurts, served, start)
    lengths = np.linalg.norm(directions, axis=2, keepdims=True)
    directions = directions / np.where(lengths > 0, lengths, 1)
    heard = abs(gains @ directions.transpose(0, 2, 1)) ** 2  # (groups, members, terms)
    own = np.where(served, heard.diagonal(axis1=1, axis2=2), 1)
    leaks = heard * hurts.transpose(0, 2, 1)
    # The downlink reaches the uplink's SINRs, and those give its powers.
    targets = uplink * own / (1 + (leaks * uplink[:, :, None]).sum(axis=1))
    system = np.eye(own.shape[1]) * (own / np.where(served, targets, 1))[:, :, None] - leaks
    powers = abs(np.linalg.solve(system, served[:, :, None] + 0.0)[:, :, 0]) * served
    powers /= powers.sum(axis=1, keepdims=True)
    sinr = powers * own / (1 + (leaks @ powers[:, :, None])[:, :, 0])
    signals = directions * np.sqrt(powers)[:, :, None]
    return Beams(signals, np.where(served, sinr, np.inf).min(axis=1), uplink)


def _balance(
    channels: ComplexArray, hurts: BoolArray, served: BoolArray, start: FloatArray
) -> tuple[FloatArray, ComplexArray]:
    """Uplink powers at which all SINRs agree, and the directions that go with them."""
    uplink = start * served / (start * served).sum(axis=1, keepdims=True)
    directions = np.zeros_like(channels)
    # Each term's few hurt members, first in `others`. The rest of it is masked out.
    others = np.argsort(~hurts, axis=2, kind="stable")[:, :, : max(int(hurts.sum(axis=2).max()), 1)]
    is_hurt = np.take_along_axis(hurts, others, axis=2)
    rows = np.arange(len(channels))
    theirs = channels[rows[:, None, None], others] * is_hurt[..., None]
    among = theirs.conj() @ theirs.swapaxes(2, 3)
    towards = theirs.conj() @ channels[..., None]
    identity = np.eye(others.shape[2])
    for step in range(_MOST_STEPS):
        own = channels[rows]
        powers = uplink[rows]
        # By Woodbury's identity, only a system as small as the number of hurt members is solved.
        inverses = 1 / np.maximum(powers[np.arange(len(rows))[:, None, None], others[rows]], 1e-300)
        system = among[rows]
        system = system + identity * (inverses[..., None] + 1e-15 * system.real)
        found = own - (theirs[rows] * np.linalg.solve(system, towards[rows])).sum(axis=2)
        directions[rows] = found
        # The SINR that these very directions give, which rounding in them hardly changes.
        leaks = abs((theirs[rows].conj() * found[:, :, None]).sum(axis=3)) ** 2
        strengths = abs((own.conj() * found).sum(axis=2)) ** 2
        strengths /= np.maximum(
            (abs(found) ** 2).sum(axis=2) + (leaks / inverses).sum(axis=2), 1e-300
        )
        sinr = np.where(served[rows], powers * strengths, np.nan)
        is_open = np.nanmax(sinr, axis=1) > np.nanmin(sinr, axis=1) * (1 + _AGREEMENT)
        if not is_open.any() or step == _MOST_STEPS - 1:
            break
        # The plain step is quickest, but on parallel channels it swings, so every third is halved.
        ratio = powers / np.maximum(np.nan_to_num(sinr, nan=1), 1e-300) ** (
            0.5 if step % 3 == 2 else 1
        )
        rows = rows[is_open]
        uplink[rows] = (ratio / ratio.sum(axis=1, keepdims=True))[is_open]
    return uplink, directions
