"""Messages with a right tag and any values at all, from a peer that has joined."""

import math
import struct
from contextlib import suppress

import numpy as np
import pytest

import ccsim
from ccsim._network.flow import Flow
from ccsim._transport import datagram as kinds
from tests.network.ends import FILES, hosting

FLOATS = [0, -1, 1e-300, 1e300, math.inf, -math.inf, math.nan]
WHOLES = [0, 1, 2, 255, 2**16 - 1, 2**32 - 1]
BYTES = [b"", b"\x00", b"\xff" * 300]


def nonsense(kind, random, **fixed):
    choices = {float: FLOATS, int: WHOLES, bytes: BYTES, bool: [False, True]}
    options = {name: choices[type_] for name, type_ in kind.__annotations__.items()}
    values = {name: each[random.integers(len(each))] for name, each in options.items()}
    return kind(**values | fixed)


def test_no_receipts_give_a_pace_that_cannot_be_kept():
    random = np.random.default_rng(0)
    for stated in [None, 1e6] * 50:
        flow = Flow(stated, 0.1)
        for serial in range(400):
            flow.in_flight.append((serial, 1400, 1400 / flow.pace, 1e-5, serial / 100))
            if serial % 20 == 0:
                clock = random.choice([*FLOATS, *[serial / 100] * 7])
                arrived = int(serial * random.choice([0.1, 0.9, 1, 1e6]))
                flow.on_receipt(kinds.Receipt(0, serial, arrived, float(clock)), serial / 100)
            assert 0 < flow.pace <= (stated or 1e12) and 0 < flow.passing <= 1


@pytest.mark.filterwarnings("ignore")
def test_nonsense_about_one_user_leaves_the_others_their_files(caches):
    random = np.random.default_rng(0)
    with hosting(caches) as (delivery, jobs, _):
        host = delivery._host
        member, take = host.members[0], host._take

        def with_nonsense(message, peer):
            for kind in kinds.Receipt, kinds.Holding, kinds.Digest:
                take(nonsense(kind, random, user=0), member.peer)
            take(message, peer)

        host._take = with_nonsense
        for kind in [kinds.Probe, kinds.Ask, kinds.End] * 100:
            with suppress(struct.error):
                host.tell(nonsense(kind, random), member)
        delivery.send(ccsim.solve(delivery.situation))
    assert [job.result().user.file() for job in jobs[1:]] == FILES[1:]
    assert jobs[0].exception() is None or isinstance(jobs[0].exception(), ValueError)
