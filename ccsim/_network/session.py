"""What a server and its receivers agree on, beside the datagrams' bytes."""

import hashlib
from collections.abc import Iterable
from enum import IntEnum

from ccsim._values import ByteArray

PAGE = 2048  # the descriptors that one digest covers
PATIENCE = 5.0  # A side that is silent for so many seconds is taken for dead.
STALL = 10.0  # A user to whom nothing new comes for so many seconds is given up.
LINGER = 0.4  # Data without feedback may come so many seconds after the question about it.
HEARTBEAT = 0.2
VACANCY = 1.0  # Another receiver may take the place of one so long silent.
DEFAULT_WAIT = 30.0


class Farewell(IntEnum):
    """How a server takes leave of a receiver."""

    VERIFIED = 0
    INCOMPLETE = 1
    WRONG_BITS = 2
    STOPPED = 3
    TAKEN = 4
    BEGUN = 5
    STALLED = 6
    TOO_OLD = 7
    WRONG_RESUME = 8


def page_count(descriptors: int) -> int:
    return -(-descriptors // PAGE)


def span(page: int) -> slice:
    return slice(page * PAGE, (page + 1) * PAGE)


def digest_of(transfer: int, rows: Iterable[ByteArray]) -> bytes:
    """Of the very bytes of a page's descriptors that are held, in their order."""
    digest = hashlib.sha256(transfer.to_bytes(8, "little"))
    for row in rows:
        digest.update(row.data)
    return digest.digest()


def dropped_line(dropped: dict[str, int]) -> str:
    return "dropped datagrams: " + ", ".join(f"{count:,} {why}" for why, count in dropped.items())
