"""A plan over time, as HTML: a lane for each user, with a bar where a codeword serves it."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ccsim._text import counted
from ccsim._values import FloatArray, IntArray
from ccsim.planners._slots import Codewords, Slot

_MOST_COLUMNS = 120

Slots = tuple[Slot, ...]
Served = Callable[[Codewords, float], IntArray]  # how many codewords at a rate serve each user


class _Column(NamedTuple):
    """A stretch of time, and the share of its codewords that serve each user.

    It is layer `level` of the `levels` that go out together.
    """

    start: float
    seconds: float
    shares: FloatArray
    level: int = 0
    levels: int = 1


def timeline(slots: Slots, limit: float, served: Served, users: int) -> str:
    duration = math.fsum(slot.seconds for slot in slots)
    limit_shown = limit <= 4 * duration or (limit < math.inf and not slots)
    span = (max(limit, duration) if limit_shown else duration) or 1
    lanes = [""] * users
    for column in _columns(slots, served):
        place = f"left:{100 * column.start / span:.2f}%;width:{100 * column.seconds / span:.2f}%"
        height = 100 / column.levels
        band = ""
        if column.levels > 1:
            band = f";top:{column.level * height:.2f}%;height:{height:.2f}%"
        for k in np.flatnonzero(column.shares[:users]):
            lanes[k] += f'<i style="{place};opacity:{column.shares[k]:.2f}{band}"></i>'
    mark = f'<b style="left:{100 * limit / span:.2f}%"></b>' if limit_shown else ""
    rows = "".join(f"<span>user {k}</span><div>{lane}{mark}</div>" for k, lane in enumerate(lanes))
    end = f"limit {limit:.4g} s" if limit_shown else f"{duration:.4g} s"
    axis = f"<span></span><p><span>0 s</span><span>{end}</span></p>"
    return f'<p>{_caption(slots, limit, limit_shown)}</p><div class="timeline">{rows}{axis}</div>'


def _caption(slots: Slots, limit: float, limit_shown: bool) -> str:
    count = sum(len(layer.codewords) for slot in slots for layer in slot.layers)
    caption = f"{counted(count, 'codeword')}, in the order of sending. "
    is_layered = any(len(slot.layers) > 1 for slot in slots)
    if is_layered:
        caption += "Bars above one another go out at the same time, as layers of one signal. "
    if _step(slots) > 1:
        caption += "A bar is a run of codewords, darker where more serve the user."
    elif is_layered:
        caption += "A bar is a codeword that serves the user, at the height of its layer."
    else:
        caption += "A column is one codeword, and its bars are the users that it serves."
    if limit < math.inf and not limit_shown:
        caption += f" The limit of {limit:.4g} s is far to the right."
    return caption


def _step(slots: Slots) -> int:
    """The most codewords in a bar."""
    in_turn = sum(max(len(layer.codewords) for layer in slot.layers) for slot in slots)
    return math.ceil(in_turn / _MOST_COLUMNS)


def _columns(slots: Slots, served: Served) -> Iterator[_Column]:
    step = _step(slots)
    start = 0.0
    has_many_signals = len(slots) > _MOST_COLUMNS and slots[0].layers[0].signal is not None
    together = step if has_many_signals else 1
    for first in range(0, len(slots), together):
        run = slots[first : first + together]
        seconds = math.fsum(slot.seconds for slot in run)
        if together == 1:
            yield from _columns_of_slot(run[0], served, start, step)
        else:
            counts = [served(layer.codewords, layer.rate) for slot in run for layer in slot.layers]
            yield _Column(start, seconds, np.minimum(np.sum(counts, axis=0) / len(run), 1))
        start += seconds


def _columns_of_slot(slot: Slot, served: Served, start: float, step: int) -> Iterator[_Column]:
    """Each layer lasts for the whole slot."""
    for level, layer in enumerate(slot.layers):
        if not len(layer.codewords):
            continue
        each = slot.seconds / len(layer.codewords)
        for first in range(0, len(layer.codewords), step):
            run = layer.codewords[first : first + step]
            shares = served(run, layer.rate) / len(run)
            yield _Column(start + first * each, len(run) * each, shares, level, len(slot.layers))
