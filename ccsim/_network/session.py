"""What a server and its receivers agree on, beside the datagrams' bytes."""

import hashlib
from enum import IntEnum

import numpy as np

from ccsim._values import BoolArray, ByteArray

PAGE = 2048  # the descriptors that one digest covers
PATIENCE = 5.0  # A side that is silent for so many seconds is taken for dead.
HEARTBEAT = 0.2
VACANCY = 1.0  # Before the start, another receiver may take the place of one so long silent.
DEFAULT_WAIT = 30.0


class Farewell(IntEnum):
    """How a server takes leave of a receiver."""

    VERIFIED = 0
    INCOMPLETE = 1
    WRONG_BITS = 2
    STOPPED = 3
    TAKEN = 4
    BEGUN = 5


def page_count(descriptors: int) -> int:
    return -(-descriptors // PAGE)


def span(page: int) -> slice:
    return slice(page * PAGE, (page + 1) * PAGE)


def digest_of(transfer: int, rows: ByteArray, held: BoolArray, page: int) -> bytes:
    """Of the very bytes of a page's descriptors that are held."""
    digest = hashlib.sha256(transfer.to_bytes(8, "little"))
    for index in np.flatnonzero(held[span(page)]).tolist():
        digest.update(rows[page * PAGE + index].data)
    return digest.digest()


def dropped_line(dropped: dict[str, int]) -> str:
    return "dropped datagrams: " + ", ".join(f"{count:,} {why}" for why, count in dropped.items())
