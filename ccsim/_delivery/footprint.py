"""The memory that a simulation will take, worked out before any of it is taken."""

import numpy as np

from ccsim import _limits as limits
from ccsim._delivery import threads
from ccsim._delivery.layout import needs_copy, table_bytes
from ccsim._delivery.library import Library
from ccsim._delivery.server import advice
from ccsim._scheduling.schedule import Schedule

_PACKET_OVERHEAD = 100  # bytes, in the header and in Python's own object
_PICTURE_COPIES, _FRAME_COPIES = 7, 64
_MEASURING_COST = 200  # bytes moved in the time that one sample is rebuilt and measured


def plan_memory(
    library: Library, schedule: Schedule, batch: int | None, most_threads: int, measure: bool
) -> tuple[int, int]:
    """How many threads to use, and the size of the largest cache. Refuses what cannot fit."""
    scheme, table = schedule.scheme, table_bytes(library, schedule.scheme)
    file, codewords = table // len(library), int(np.count_nonzero(schedule.choices))
    stored = scheme.descriptors - int(scheme._missing.min())
    cache = table // scheme.descriptors * stored

    shared = table * needs_copy(library, scheme) + codewords * (file // scheme.descriptors + 8)
    shared += 16 * scheme._members.size + scheme.placement.size
    if batch:
        shared += codewords // batch * (_PACKET_OVERHEAD + 10 * scheme.users)
    decoded = file // scheme.descriptors * int(scheme._missing.max())
    each, work = cache + decoded + 32 * scheme.descriptors, scheme.users * (cache + file)
    if measure:
        frame = max(form.width * form.height for form in library._formats)
        each += _PICTURE_COPIES * file + _FRAME_COPIES * frame
        work += scheme.users * file * _MEASURING_COST
    limits.require_memory(shared + each, "this simulation", advice(library))

    count = min(threads.worth(work, most_threads), scheme.users)
    if count > 1:
        # More threads hold more caches. Stay within 2.5 times the library, itself included.
        room = min(1.5 * table + 105e6, 0.8 * limits.free_memory()) - shared
        count = int(max(min(count, room // each), 1))
    return count, cache
