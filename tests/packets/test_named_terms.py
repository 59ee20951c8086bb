"""Packets that name their terms: which are refused, and what a user may work out from them."""

import struct

import pytest

from ccsim import Library, Server, User, schemes, simulate
from ccsim.planners import shared_demands
from tests.cases import random_files
from tests.delivery.test_verification import resealed
from tests.packets.test_packets import assert_refused

LIBRARY, PAIR = Library.from_bytes(random_files(60, 60, 60)), schemes.centralized(2, 1)


def test_a_scheme_that_stores_only_some_files_refuses_a_packet_of_version_1():
    scheme = schemes.most_popular(2, 1, 1)
    server = Server(LIBRARY, scheme)
    data = next(server.transmit(shared_demands(scheme, [1, 1], [0, 2]), batch=1)).data
    head = data[:4] + struct.pack("<HH", 1, 1) + data[8:42]
    by_group = resealed(head + struct.pack("<IB", 0, 0b11000000) + data[54:])
    assert_refused(by_group, "name their terms", User(server.fill_cache(0)))


@pytest.mark.parametrize("user", [0, 1])
def test_a_descriptor_that_was_not_allotted_fails_on_the_planned_channel(user):
    plan = shared_demands(PAIR, [1, 1], [0, 0])
    fewer = plan._broadcast.allotted = plan._broadcast.allotted.copy()
    fewer[user] = False
    result = simulate(LIBRARY, plan)
    assert (result.verified, result.intact, result.lost_per_user) == (False, True, (0, 0))
