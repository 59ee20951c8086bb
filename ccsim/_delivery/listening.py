"""From what a round carried to each user's decoder."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ccsim import _size_limits as limits
from ccsim._delivery.user import User
from ccsim._links.round import Carried
from ccsim._packets import wire
from ccsim._packets.layout import Layout
from ccsim._values import IntArray
from ccsim.planners._slots import ForSome

_LONG_PACKET = 256  # codewords


class _Index(NamedTuple):
    """A checked packet. The `rows` from `starts[k]` to `starts[k + 1]` serve user k."""

    frame: wire.Frame
    rows: IntArray
    starts: IntArray


class Listening:
    """Gives users the bytes of one round that reach them.

    Where many users have equal channels, one long packet serves them all, and each with only a few
    of its codewords. Such a packet is checked once, and a user gets the bytes of those few.
    """

    def __init__(self, layout: Layout, carried: Carried) -> None:
        self._layout = layout
        self._carried = carried
        self._has_many = layout.scheme.users > limits.MANY_USERS
        self._indexes: dict[int, _Index | None] = {}  # by the id of bytes that `carried` keeps

    def hear(self, user: User) -> None:
        decoder = user._decoder
        packets = self._carried.heard_by(user.index, decoder.cache.count_unknown)
        decoder.decode_all(self._frames(packets, user.index))

    def _frames(self, packets: list[bytes], user: int) -> Iterator[wire.Frame]:
        """Packets that fail their checks are dropped."""
        for data in packets:
            with suppress(ValueError):
                yield self._frame(data, user)

    def _frame(self, data: bytes, user: int) -> wire.Frame:
        if not (index := self._indexes.get(id(data))):
            frame = wire.open_frame(self._layout, data)
            is_long = len(frame.payloads) >= _LONG_PACKET * self._layout.row_bytes
            if not (self._has_many and is_long) or id(data) in self._indexes:
                return frame
            index = self._indexes[id(data)] = self._index(frame)
            if not index:
                return frame
        rows = index.rows[index.starts[user] : index.starts[user + 1]]
        return wire.excerpt(self._layout, index.frame, rows)

    def _index(self, frame: wire.Frame) -> _Index | None:
        """None if any user may have a use for any codeword."""
        scheme = self._layout.scheme
        codewords = wire.unpack(self._layout, frame).codewords
        if not isinstance(codewords, ForSome):
            return None
        users = codewords.users_by_row(scheme)
        cells = np.argsort(users.ravel(), kind="stable")
        starts = np.searchsorted(users.ravel()[cells], np.arange(scheme.users + 1))
        return _Index(frame, cells // users.shape[1], starts)
