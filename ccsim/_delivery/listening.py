"""From what a round carried to each user's decoder."""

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
_MOST_KEPT = 20_000  # short ones


class _Opened(NamedTuple):
    """A checked packet. Any `rows` from `starts[k]` to `starts[k + 1]` serve user k."""

    frame: wire.Frame
    rows: IntArray | None = None
    starts: IntArray | None = None


class Listening:
    """Gives users the bytes of one round that reach them. The same bytes are checked only once.

    Where many users have equal channels, one long packet serves them all, and each with only a few
    of its codewords. A user then gets the bytes of those few.
    """

    def __init__(self, layout: Layout, carried: Carried) -> None:
        self._layout = layout
        self._carried = carried
        self._has_many = layout.scheme.users > limits.MANY_USERS
        self._opened: dict[int, _Opened] = {}  # by the id of bytes that `carried` keeps

    def hear(self, user: User) -> None:
        decoder = user._decoder
        frames = []
        for data in self._carried.heard_by(decoder.user, decoder.cache.count_unknown):
            try:
                frame, rows, starts = self._opened.get(id(data)) or self._open(data)
            except ValueError:
                continue  # A packet that fails its checks is dropped.
            if rows is not None and starts is not None:
                own = rows[starts[decoder.user] : starts[decoder.user + 1]]
                frame = wire.excerpt(self._layout, frame, own)
            frames.append(frame)
        decoder.decode_all(frames)

    def _open(self, data: bytes) -> _Opened:
        frame = wire.open_frame(self._layout, data)
        is_long = len(frame.payloads) >= _LONG_PACKET * self._layout.row_bytes
        opened = self._indexed(frame) if self._has_many and is_long else _Opened(frame)
        if is_long or (not self._has_many and len(self._opened) < _MOST_KEPT):
            self._opened[id(data)] = opened
        return opened

    def _indexed(self, frame: wire.Frame) -> _Opened:
        scheme = self._layout.scheme
        codewords = wire.unpack(self._layout, frame).codewords
        if not isinstance(codewords, ForSome):
            return _Opened(frame)
        users = codewords.users_by_row(scheme)
        cells = np.argsort(users.ravel(), kind="stable")
        starts = np.searchsorted(users.ravel()[cells], np.arange(scheme.users + 1))
        return _Opened(frame, cells // users.shape[1], starts.astype(np.int32))
