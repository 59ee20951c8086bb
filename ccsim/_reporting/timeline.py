"""A broadcast over time, as HTML: a lane for each user, with a bar where a codeword serves it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ccsim._text import counted
from ccsim._values import FloatArray
from ccsim.planners._broadcast import Broadcast, Slot

_MOST_COLUMNS = 120


class _Column(NamedTuple):
    """A stretch of time, and the share of its codewords that serve each user."""

    seconds: float
    shares: FloatArray


def timeline(broadcast: Broadcast, most_users: int | None = None) -> str:
    limit, duration = broadcast.time_limit, broadcast.duration
    limit_shown = limit <= 4 * duration or (limit < math.inf and not broadcast.slots)
    span = (max(limit, duration) if limit_shown else duration) or 1
    lanes, start = ([""] * broadcast.scheme.users)[:most_users], 0.0
    for column in _columns(broadcast):
        width = 100 * column.seconds / span
        for k in np.flatnonzero(column.shares[:most_users]):
            place = f"left:{start:.2f}%;width:{width:.2f}%;opacity:{column.shares[k]:.2f}"
            lanes[k] += f'<i style="{place}"></i>'
        start += width
    mark = f'<b style="left:{100 * limit / span:.2f}%"></b>' if limit_shown else ""
    rows = "".join(f"<span>user {k}</span><div>{lane}{mark}</div>" for k, lane in enumerate(lanes))
    end = f"limit {limit:.4g} s" if limit_shown else f"{duration:.4g} s"
    axis = f"<span></span><p><span>0 s</span><span>{end}</span></p>"
    return f'<p>{_caption(broadcast, limit_shown)}</p><div class="timeline">{rows}{axis}</div>'


def _caption(broadcast: Broadcast, limit_shown: bool) -> str:
    caption = f"{counted(broadcast.codeword_count, 'codeword')}, in the order of sending. "
    if broadcast.codeword_count > _MOST_COLUMNS:
        caption += "A bar is a run of them, darker where more serve the user."
    else:
        caption += "A column is one codeword, and its bars are the users that it serves."
    if broadcast.time_limit < math.inf and not limit_shown:
        caption += f" The limit of {broadcast.time_limit:.4g} s is far to the right."
    return caption


def _columns(broadcast: Broadcast) -> Iterator[_Column]:
    step = math.ceil(broadcast.codeword_count / _MOST_COLUMNS)
    for slot in broadcast.slots:
        yield from _columns_of_slot(broadcast, slot, step)


def _columns_of_slot(broadcast: Broadcast, slot: Slot, step: int) -> Iterator[_Column]:
    for layer in slot.layers:
        total = sum(len(other.codewords) for other in slot.layers)
        for first in range(0, len(layer.codewords), step):
            run = layer.codewords[first : first + step]
            served = broadcast.served_counts(run, layer.rate)
            yield _Column(slot.seconds * len(run) / total, served / len(run))
