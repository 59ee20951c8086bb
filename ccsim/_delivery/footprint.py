"""The memory and the threads of a delivery, worked out before any memory is taken."""

from collections import Counter
from collections.abc import Callable, MutableMapping
from contextlib import suppress
from weakref import WeakValueDictionary

import numpy as np

from ccsim import _machine as machine
from ccsim import _size_limits as limits
from ccsim import _threads as threads
from ccsim._delivery.storage import Storage
from ccsim._equations import bytes_needed
from ccsim._packets.layout import Layout
from ccsim._text import counted
from ccsim._values import BoolArray, ByteArray
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._slots import AddressedCodewords, ForSome

_PACKET_OVERHEAD = 100  # bytes, in the header and in Python's own object
_MEASURING_COST = 200  # bytes moved in the time that one sample is rebuilt and measured


class BufferPool:
    """Threads, and buffers for caches. New memory is slow, so `simulate` uses them again.

    Args:
        threads: For cutting files and encoding packets.
        users_at_once: How many caches are filled at a time, and so share the threads.
        size: The bytes of a buffer for each of those. With 0, every cache gets new memory, which
            the users of one class share while any of them lives.
        keeps_caches: Whether such memory outlives them, for the next user of that class.
    """

    def __init__(
        self,
        threads: int | None = None,
        users_at_once: int = 1,
        size: int = 0,
        *,
        keeps_caches: bool = False,
    ) -> None:
        self.threads = threads
        self.users_at_once = users_at_once
        self._buffers = [np.empty(size, np.uint8) for _ in range(users_at_once if size else 0)]
        self._free = list(self._buffers)
        self._shared: MutableMapping[bytes, Storage] = {} if keeps_caches else WeakValueDictionary()

    def __reduce__(self) -> tuple[object, ...]:
        return BufferPool, (self.threads, self.users_at_once)

    def shared(self, stored: BoolArray, fill: Callable[[], Storage]) -> Storage:
        """The one read-only cache of all who store these descriptors."""
        if self._buffers:
            return fill()
        key = stored.tobytes()
        return self._shared.get(key) or self._shared.setdefault(key, fill())

    def borrow(self, size: int, purpose: str) -> ByteArray:
        with suppress(IndexError):
            return self._free.pop()[:size]
        limits.require_memory(size, purpose, "use simulate, or a smaller t")
        return np.empty(size, np.uint8)

    def give_back(self, view: ByteArray) -> None:
        self._free.extend(buffer for buffer in self._buffers if buffer is view.base)


def require_room_for_all_users(layout: Layout) -> None:
    """For a live delivery, with the packets of a round that sends everything."""
    size = _shared_bytes(layout, layout.scheme.group_count, 0) + _all_caches_bytes(layout)
    size += layout.scheme.users * _decoder_bytes(layout)
    advice = f"use simulate, which holds one user at a time, or {layout.codec.memory_advice}"
    limits.require_memory(size, "a delivery with all users alive", advice)


def require_room_for_equations(layout: Layout, broadcast: Broadcast) -> None:
    """Each user of a live delivery keeps its own, and so does the check of each."""
    size = 2 * layout.scheme.users * _equation_bytes(layout, broadcast)
    job = f"keeping these codewords for {counted(layout.scheme.users, 'user')}"
    limits.require_memory(size, job, "use simulate, which holds one user at a time, or send fewer")


def pool_for(
    layout: Layout,
    broadcast: Broadcast,
    batch: int | None,
    most_threads: int,
    measure: bool,
    reuse: bool,
) -> BufferPool:
    """As many threads and users at once as fit. Refuses what cannot fit even with one."""
    scheme = layout.scheme
    cache_bytes = _cache_bytes(layout)
    shared_bytes = _shared_bytes(layout, broadcast.codeword_count, _headers(broadcast, batch))
    user_bytes = cache_bytes + _decoder_bytes(layout) + _equation_bytes(layout, broadcast)
    work_per_user = cache_bytes + layout.file_bytes
    if measure:
        user_bytes += layout.codec.viewing_bytes()
        user_bytes += (1 + 2 * layout.codec.working_copies) * layout.file_bytes
        work_per_user += max(layout.codec.lengths) * _MEASURING_COST
    limits.require_memory(shared_bytes + user_bytes, "this simulation", layout.codec.memory_advice)

    keeps_caches = (
        scheme.users > limits.MANY_USERS
        and 2 * len(scheme._tables.first_of_class) < scheme.users
        and shared_bytes + user_bytes + _all_caches_bytes(layout) < machine.free_memory() / 2
    )
    if keeps_caches:
        work_per_user -= cache_bytes
        # With so little to do for each user, threads would only wait for one another.
        thread_count = threads.worth(work_per_user * limits.MANY_USERS, most_threads)
        is_roomy = thread_count * user_bytes < machine.free_memory() / 4
        return BufferPool(thread_count, thread_count if is_roomy else 1, keeps_caches=True)
    thread_count = min(threads.worth(scheme.users * work_per_user, most_threads), scheme.users)
    if thread_count == 1:
        return BufferPool(1, 1, cache_bytes * reuse)
    # Each user at work holds a cache. Stay within 2.5 times the library, itself included.
    library_bytes = layout.file_count * max(layout.file_bytes, *layout.codec.lengths)
    room = min(1.5 * library_bytes + 75e6, 0.8 * machine.free_memory()) - shared_bytes
    users_at_once = int(max(min(thread_count, room // user_bytes), 1))
    return BufferPool(thread_count, users_at_once, cache_bytes * reuse)


def _headers(broadcast: Broadcast, batch: int | None) -> int:
    """The bytes for small packets: each has its list of demands, and a place in the inboxes."""
    if not batch:
        return 0
    users = broadcast.scheme.users
    size = 0
    for _, codewords, _ in broadcast.layers:
        listed = 0 if isinstance(codewords, AddressedCodewords) else users
        is_for_few = users > limits.MANY_USERS and isinstance(codewords, ForSome)
        inboxes = min(batch * codewords.width, users) if is_for_few else users
        size += len(codewords) // batch * (_PACKET_OVERHEAD + 2 * listed + 8 * inboxes)
    return size


def _shared_bytes(layout: Layout, codewords: int, headers: int) -> int:
    """What the server and the packets take, however many users are at work."""
    scheme = layout.scheme
    in_place = layout.codec.reads_in_place(scheme)
    descriptor_bytes = 0 if in_place else layout.file_count * layout.file_bytes
    packet_bytes = codewords * (layout.row_bytes + 8) + headers
    index_bytes = 16 * scheme._tables.members.size + scheme.placement.size
    return descriptor_bytes + packet_bytes + index_bytes


def _decoder_bytes(layout: Layout) -> int:
    scheme = layout.scheme
    most_missing = (
        int(scheme._tables.missing.max())
        if scheme._tables.cached_files is None
        else scheme.descriptors
    )
    decoded_bytes = most_missing * layout.row_bytes
    return decoded_bytes + 32 * layout.scheme.descriptors


def _equation_bytes(layout: Layout, broadcast: Broadcast) -> int:
    """What one user needs for the codewords that name their terms."""
    if broadcast.demands is None:
        return 0
    widths = Counter[int]()
    for names, _ in broadcast.named:
        widths.update((names >= 0).sum(axis=1).tolist())
    return bytes_needed(widths, layout.file_count * layout.scheme.descriptors, layout.row_bytes)


def _all_caches_bytes(layout: Layout) -> int:
    return len(layout.scheme._tables.first_of_class) * _cache_bytes(layout)


def _cache_bytes(layout: Layout) -> int:
    """Those of the largest cache."""
    scheme = layout.scheme
    files = layout.cached_file_count
    return files * (scheme.descriptors - int(scheme._tables.missing.min())) * layout.row_bytes
