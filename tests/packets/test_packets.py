import math
import pickle
import struct
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccsim import Library, Server, User, schemes, solve
from ccsim._delivery.listening import Listening
from ccsim._links.round import Carried
from tests.cases import EXAMPLE, FIVE, example, random_files
from tests.delivery.test_verification import resealed

LIBRARY, SCHEDULE = example(math.inf)
SERVER = Server(LIBRARY, FIVE)
PACKETS = [packet.data for packet in SERVER.transmit(SCHEDULE, batch=2)]


def assert_refused(data, message, user=None):
    user = user or User(SERVER.fill_cache(0))
    before = pickle.dumps(user)
    with pytest.raises(ValueError, match=message):
        user.receive(data)
    assert pickle.dumps(user) == before


def test_a_packet_is_laid_out_as_the_manual_says():
    data = PACKETS[0]
    assert struct.unpack_from("<4sHHHIQ", data) == (b"CCSP", 1, 1, 5, 1, 35)
    assert struct.unpack_from("<5HIB", data, 38) == (0, 1, 2, 3, 4, 0, 0b11100000)
    payload = SERVER.descriptor(0, 4) ^ SERVER.descriptor(1, 1) ^ SERVER.descriptor(2, 0)
    assert data[53:-4] == payload.tobytes()
    assert data == resealed(data)


def test_every_flipped_bit_and_every_cut_is_refused():
    data = PACKETS[1]
    for bit in range(8 * len(data)):
        flipped = int.from_bytes(data) ^ 1 << bit
        assert_refused(flipped.to_bytes(len(data)), "damaged")
    for length in range(len(data)):
        assert_refused(data[:length], "cut")
    assert_refused(data + b"\0", "damaged")


@pytest.mark.parametrize(
    "server",
    [
        Server(Library.from_bytes(random_files(*[43] * 5, seed=1)), FIVE),
        Server(LIBRARY, schemes.centralized(5, 3)),
    ],
)
def test_a_foreign_packet_is_refused(server):
    assert_refused(
        next(server.transmit(solve(server.fill_cache(0).scheme, EXAMPLE))).data, "foreign"
    )


def test_a_user_serves_one_vector_of_demands():
    other = next(SERVER.transmit(SCHEDULE, [0, 1, 2, 4, 3])).data
    user = User(SERVER.fill_cache(0))
    user.receive(PACKETS[1])
    assert_refused(other, "other demands", user)
    assert_refused(PACKETS[0], "other demands", User(SERVER.fill_cache(0), demand=1))


@pytest.mark.parametrize(
    ("offset", "byte", "message"),
    [
        (4, 4, "version 4"),
        (13, 255, "header says"),
        (40, 5, "no file 5"),
        (48, 10, "no group 10"),
        (52, 0b11110000, "member that its group lacks"),
        (57, 1, "padding"),
    ],
)
def test_a_malformed_packet_with_a_valid_checksum_is_refused(offset, byte, message):
    data = bytearray(PACKETS[0])
    data[offset] = byte
    assert_refused(resealed(bytes(data)), message)


@given(
    st.lists(st.tuples(st.integers(0, 70), st.binary(max_size=4), st.integers(0, 4)), max_size=3)
)
def test_fuzzed_packets_are_decoded_or_refused_whole(edits):
    data = PACKETS[1]
    for offset, inserted, removed in edits:
        data = data[:offset] + inserted + data[offset + removed :]
    user = User(SERVER.fill_cache(0))
    try:
        user.receive(resealed(data))
    except ValueError:
        assert (user.demand, len(user.delivered)) == (None, 0)
    else:
        assert user.demand is not None


@given(st.binary(max_size=80))
def test_random_bytes_are_refused(tail):
    assert_refused(resealed(b"CCSP\1\0" + tail + bytes(4)), "packet")


@given(st.permutations(PACKETS * 2))
def test_order_and_duplicates_do_not_matter(packets):
    user = User(SERVER.fill_cache(2))
    for data in packets:
        user.receive(data)
    assert user.file() == random_files(*[43] * 5)[2]


def test_a_later_packet_cannot_change_a_decoded_descriptor():
    user = User(SERVER.fill_cache(0))
    user.receive(PACKETS[0])
    user.receive(resealed(PACKETS[0][:53] + bytes(9)))
    assert user.delivered[4] == SERVER.descriptor(0, 4)


def test_many_packets_at_once_act_as_they_do_one_by_one():
    malformed = resealed(PACKETS[0][:48] + b"\x63" + PACKETS[0][49:])
    other_demands = [packet.data for packet in SERVER.transmit(SCHEDULE, [0, 2, 1, 4, 3], batch=2)]
    for intruders in ([malformed, PACKETS[0][:-1]], other_demands):
        packets = [PACKETS[1], *intruders, *PACKETS[2:] * 20]
        together, singly = (User(SERVER.fill_cache(0)) for _ in range(2))
        Listening(SERVER._layout, Carried([packets], 0, 0, 0, 0)).hear(together)
        for data in packets:
            with suppress(ValueError):
                singly.receive(data)
        assert together.delivered == singly.delivered
        assert len(together.delivered) == 5


def test_what_a_user_shows_cannot_change_it():
    user = User(SERVER.fill_cache(0))
    user.receive(PACKETS[0])
    with pytest.raises(TypeError):
        user.delivered[4] = None
    user.delivered[4].invert()
    user.available[0].invert()
    assert [user.available[p] for p in (0, 4)] == [SERVER.descriptor(0, p) for p in (0, 4)]
    assert all(index not in user.delivered for index in (0, -6, 99, "4"))
