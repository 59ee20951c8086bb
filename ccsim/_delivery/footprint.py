"""The memory that a simulation will take, worked out before any of it is taken."""

from typing import NamedTuple

from ccsim import _machine as machine
from ccsim import _size_limits as limits
from ccsim import _threads as threads
from ccsim._codecs.codec import VideoCodec
from ccsim._packets.layout import Layout

_PACKET_OVERHEAD = 100  # bytes, in the header and in Python's own object
_PICTURE_COPIES, _FRAME_COPIES = 7, 64
_MEASURING_COST = 200  # bytes moved in the time that one sample is rebuilt and measured


class Footprint(NamedTuple):
    threads: int
    users_at_once: int
    cache_bytes: int  # of the largest cache


def fit_in_memory(
    layout: Layout, codewords: int, batch: int | None, most_threads: int, measure: bool
) -> Footprint:
    """How many threads and users can work at once. Refuses what cannot fit even with one."""
    tables = layout.tables
    most_stored = tables.descriptors - int(tables.missing.min())
    cache_bytes = (
        len(range(layout.file_count)[: tables.cached_files]) * most_stored * layout.row_bytes
    )
    shared_bytes = _shared_bytes(layout, codewords, batch)
    user_bytes = cache_bytes + _decoder_bytes(layout)
    work_per_user = cache_bytes + layout.file_bytes
    if measure:
        user_bytes += _picture_bytes(layout)
        work_per_user += max(layout.codec.lengths) * _MEASURING_COST
    limits.require_memory(shared_bytes + user_bytes, "this simulation", layout.codec.memory_advice)

    thread_count = min(threads.worth(tables.users * work_per_user, most_threads), tables.users)
    if thread_count == 1:
        return Footprint(1, 1, cache_bytes)
    # Each user at work holds a cache. Stay within 2.5 times the library, itself included.
    library_bytes = layout.file_count * max(layout.file_bytes, *layout.codec.lengths)
    room = min(1.5 * library_bytes + 75e6, 0.8 * machine.free_memory()) - shared_bytes
    users_at_once = int(max(min(thread_count, room // user_bytes), 1))
    return Footprint(thread_count, users_at_once, cache_bytes)


def _shared_bytes(layout: Layout, codewords: int, batch: int | None) -> int:
    """What the server and the packets take, however many users are at work."""
    tables = layout.tables
    in_place = layout.codec.reads_in_place(tables)
    descriptor_bytes = 0 if in_place else layout.file_count * layout.file_bytes
    packet_bytes = codewords * (layout.row_bytes + 8)
    if batch:
        packet_bytes += codewords // batch * (_PACKET_OVERHEAD + 10 * tables.users)
    index_bytes = 16 * tables.members.size + tables.placement.size
    return descriptor_bytes + packet_bytes + index_bytes


def _decoder_bytes(layout: Layout) -> int:
    tables = layout.tables
    most_missing = int(tables.missing.max()) if tables.cached_files is None else tables.descriptors
    decoded_bytes = most_missing * layout.row_bytes
    return decoded_bytes + 32 * layout.tables.descriptors


def _picture_bytes(layout: Layout) -> int:
    codec = layout.codec
    assert isinstance(codec, VideoCodec)
    frame = max(form.width * form.height for form in codec.formats)
    joining = (1 + 2 * codec.working_copies) * layout.file_bytes
    return joining + _PICTURE_COPIES * max(codec.lengths) + _FRAME_COPIES * frame
