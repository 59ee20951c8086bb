"""The threads and the memory that a server may use."""

import numpy as np

from ccsim import _size_limits as limits
from ccsim._values import ByteArray


class Workshop:
    """Threads, and a pool of buffers for caches. New memory is slow, so `simulate` reuses them.

    Args:
        threads: For cutting files and encoding packets.
        users_at_once: How many caches are filled at a time, and so share the threads.
    """

    def __init__(self, threads: int | None = None, users_at_once: int = 1) -> None:
        self.threads = threads
        self.threads_per_cache = (threads or 1) // users_at_once
        self._buffers: list[ByteArray] = []
        self._free: list[ByteArray] = []

    def add_buffers(self, count: int, size: int) -> None:
        self._buffers = [np.empty(size, np.uint8) for _ in range(count)]
        self._free = list(self._buffers)

    def borrow(self, size: int, purpose: str) -> ByteArray:
        """A buffer of the pool, or else new memory."""
        try:
            return self._free.pop()[:size]
        except IndexError:
            limits.require_memory(size, purpose, "use simulate, or a smaller t")
            return np.empty(size, np.uint8)

    def give_back(self, view: ByteArray) -> None:
        self._free.extend(buffer for buffer in self._buffers if buffer is view.base)
