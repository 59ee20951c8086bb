"""The memory that a simulation will take, worked out before any of it is taken."""

from typing import NamedTuple

import numpy as np

from ccsim import _limits as limits
from ccsim import _machine as machine
from ccsim._delivery import threads
from ccsim._delivery.layout import needs_copy, table_bytes
from ccsim._delivery.library import Library
from ccsim._delivery.server import advice
from ccsim._scheduling.schedule import Schedule

_PACKET_OVERHEAD = 100  # bytes, in the header and in Python's own object
_PICTURE_COPIES, _FRAME_COPIES = 7, 64
_MEASURING_COST = 200  # bytes moved in the time that one sample is rebuilt and measured


class Plan(NamedTuple):
    threads: int
    users_at_once: int
    cache_bytes: int  # of the largest cache


def plan_memory(
    library: Library, schedule: Schedule, batch: int | None, most_threads: int, measure: bool
) -> Plan:
    """Refuses what cannot fit."""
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

    count = at_once = min(threads.worth(work, most_threads), scheme.users)
    if count > 1:
        # Each user at work holds a cache. Stay within 2.5 times the library, itself included.
        room = min(1.5 * table + 75e6, 0.8 * machine.free_memory()) - shared
        at_once = int(max(min(count, room // each), 1))
    return Plan(count, at_once, cache)
