"""Packets whose terms name their user."""

import struct
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccsim
from ccsim import Library, Server, User, record, replay, schemes
from ccsim.planners import regrouped
from tests.cases import DATA
from tests.delivery.test_verification import resealed
from tests.packets.test_packets import assert_refused

FILES = [bytes(range(n, n + 12)) for n in range(0, 60, 12)]
SCHEME = schemes.shared_caches([0, 0, 1, 1, 1], 1)
SERVER = Server(Library.from_bytes(FILES), SCHEME)
PLAN = regrouped(SCHEME, [1] * 5)
(PACKET,) = SERVER.transmit(PLAN)
# The first codeword serves users 0 and 2. The last serves user 4 alone, and so has padding.
OWNERS, DESCRIPTORS, PAYLOADS = 38, 62, 86


def user(index, demand=None):
    return User(SERVER.fill_cache(index), demand)


def test_it_is_laid_out_as_the_manual_says():
    data = PACKET.data
    assert struct.unpack_from("<4sHHHIQ", data) == (b"CCSP", 3, 2, 5, 3, 48)
    assert struct.unpack_from("<12H", data, OWNERS) == (0, 0, 2, 2, 1, 1, 3, 3, 4, 4, 0xFFFF, 0)
    assert struct.unpack_from("<6I", data, DESCRIPTORS) == (1, 0, 1, 0, 0, 0)
    assert data[PAYLOADS:][:6] == bytes(a ^ b for a, b in zip(FILES[0][6:], FILES[2], strict=False))
    assert next(PACKET.codewords()).terms == ((0, 0, 1), (2, 2, 0))
    assert [len(each.data) for each in SERVER.transmit(PLAN, batch=1)] == [64, 64, 56]


def test_the_frozen_packet_decodes():
    for index, file in enumerate(FILES):
        listener = user(index)
        listener.receive((DATA / "v4" / "packet.bin").read_bytes())
        assert listener.file() == file and listener._decoder._named is None


def test_a_user_whom_no_term_names_must_be_told_its_demand():
    first = next(SERVER.transmit(PLAN, batch=1))
    listener = user(1)
    listener.receive(first.data)
    with pytest.raises(ValueError, match="demand="):
        listener.file()
    assert_refused(first.data, "other demands", user(0, demand=3))


@pytest.mark.parametrize(
    ("offset", "value", "message"),
    [
        (OWNERS + 4, 5, "no user 5"),
        (OWNERS + 6, 5, "no file 5"),
        (DESCRIPTORS, 2, "no descriptor 2"),
        (OWNERS + 4, 0, "must rise"),
        (OWNERS + 16, 0xFFFF, "must rise"),
        (OWNERS + 22, 1, "must rise"),
        (DESCRIPTORS + 20, 1, "must rise"),
        (DESCRIPTORS, 0, "must lack its own term"),
        (DESCRIPTORS + 4, 1, "store all the others"),
        (OWNERS + 8, 0, "other demands"),
    ],
)
def test_a_malformed_one_changes_nothing(offset, value, message):
    data = bytearray(PACKET.data)
    struct.pack_into("<H", data, offset, value)
    assert_refused(resealed(bytes(data)), message, user(0))


@given(st.dictionaries(st.integers(4, PAYLOADS - 1), st.integers(0, 5) | st.integers(0, 255)))
def test_forged_headers_are_refused_or_decoded_but_never_crash(changes):
    data = resealed(bytes(changes.get(n, byte) for n, byte in enumerate(PACKET.data)))
    for listener in map(user, range(5)):
        with suppress(ValueError):
            listener.receive(data)
        assert not any(SCHEME.placement[n, listener.index] for n in listener.delivered)


@given(st.integers(0, 3), st.integers(0, 3), st.data())
def test_any_width_and_count_are_refused_or_decoded(width, count, data):
    size = count * (8 * width + 6)
    body = bytes(data.draw(st.lists(st.sampled_from([0, 0, 1, 255]), min_size=size, max_size=size)))
    head = struct.pack("<4sHHHI", b"CCSP", 3, width, 5, count) + PACKET.data[14:OWNERS]
    listener = user(0)
    with suppress(ValueError):
        listener.receive(resealed(head + body + bytes(4)))
    assert set(listener.delivered) <= {1}


def test_a_recording_is_checked_for_one_vector_of_demands(tmp_path):
    path, users = tmp_path / "a.bin", [user(0), user(4, demand=0)]
    record(path, SERVER.transmit(PLAN, batch=1))
    with pytest.raises(ValueError, match="other demands"):
        replay(path, users)
    assert users[0].demand is None
    replay(path, users[:1])
    assert users[0].file() == FILES[0]
    for plan in PLAN, ccsim.solve(SCHEME, [1] * 5):
        record(path, [PACKET, *SERVER.transmit(plan, [1] * 5)])
        with pytest.raises(ValueError, match="one vector of demands"):
            replay(path, [user(0)])
