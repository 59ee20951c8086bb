"""Whether a user could have made a packet's payload itself."""

import numpy as np

from ccsim._delivery.cache import Store
from ccsim._packets import wire
from ccsim._packets.xor import xor_rows


def can_rebuild(store: Store, data: bytes) -> bool:
    """The header names the terms. They must all be in the cache, and give the very bytes sent."""
    layout = store.layout
    demands, codewords, payloads = wire.unpack(layout, wire.open_frame(layout, data))
    names, used = codewords.terms(layout.tables, demands)
    files, descriptors = np.divmod(names, layout.tables.descriptors)
    if not (store.view.stored[descriptors] & (files < len(store.rows)))[used].all():
        return False
    rebuilt, rows = (
        np.empty_like(payloads),
        files * store.rows.shape[1] + store.view.row_of[descriptors],
    )
    xor_rows(store.rows.reshape(-1, layout.row_bytes), rows, used, rebuilt, np.arange(len(rows)))
    return np.array_equal(rebuilt, payloads)
