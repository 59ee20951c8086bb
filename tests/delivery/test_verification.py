"""The checker must be able to fail."""

import math
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccsim
from ccsim import Library, Link, LossyLink, NoisyLink, Server, simulate, solve
from ccsim._packets import xor
from tests.cases import EXAMPLE, FIVE, example, problems, random_files, with_rows

LENGTHS = 40, 100_000, 400_000  # few bytes, short rows and long rows take different paths


class Changing(Link):
    """Applies a function to what each user would hear."""

    def __init__(self, change):
        super().__init__(EXAMPLE)
        self.change, self.sent = change, 0

    def send(self, packet):
        self.sent += 1
        return [data and self.change(data, self.sent) for data in super().send(packet)]


def flip_last_payload_bit(data):
    return data[:-5] + bytes([data[-5] ^ 1]) + data[-4:]


def resealed(data):
    return data[:-4] + zlib.crc32(data[:-4]).to_bytes(4, "little")


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("file", [2, 3], ids=["its own file", "interference"])
def test_one_flipped_bit_in_a_cache_is_found(file, length, monkeypatch):
    monkeypatch.setattr(xor, "_TILE_BYTES", length // 20)  # The last bit is in the last tile.
    fill = Server.fill_cache

    def faulty(server, user):
        cache = fill(server, user)
        if user == 2:
            rows = cache._storage.rows.copy()
            rows[file, -1, -1] ^= 1
            return with_rows(cache, rows)
        return cache

    monkeypatch.setattr(Server, "fill_cache", faulty)
    result = simulate(*example(math.inf, length))
    assert (result.verified, result.intact, result.qoe) == (False, False, 30)
    assert "wrong bits" in str(result)


@pytest.mark.parametrize("length", LENGTHS)
def test_one_flipped_bit_behind_a_valid_checksum_is_found(length):
    link = Changing(lambda data, n: resealed(flip_last_payload_bit(data)) if n == 3 else data)
    result = simulate(*example(10, length), link=link)
    assert (result.verified, result.intact) == (False, False)


@pytest.mark.parametrize(
    "fault", [lambda data: None, flip_last_payload_bit, lambda data: data[:-1]]
)
def test_a_withheld_or_damaged_packet_is_lost(fault):
    result = simulate(*example(), link=Changing(lambda data, n: fault(data) if n == 3 else data))
    assert (result.verified, result.intact) == (False, True)
    assert (result.qoe_per_user, result.lost_per_user) == ((5, 2, 0, 0, 0), (1, 1, 1, 0, 0))
    assert result.allotted_per_user == (6, 3, 1, 0, 0)
    assert "3 descriptors lost" in str(result)


def test_a_descriptor_that_was_not_allotted_is_not_verified():
    library, schedule = example()
    extra = [packet.data for packet in Server(library, FIVE).transmit(solve(FIVE, EXAMPLE))]

    class Generous(Link):
        def send(self, packet):
            return [*super().send(packet)[:4], extra[-1]]

    result = simulate(library, schedule, link=Generous(EXAMPLE))
    assert (result.verified, result.intact, sum(result.lost_per_user)) == (False, True, 0)


def test_the_right_number_of_other_descriptors_is_not_verified():
    library, schedule = example(1)
    other = solve(
        FIVE, EXAMPLE, 1, lambda problem: np.roll(schedule.choices[:6], 1).tolist() + [0] * 4
    )
    swapped = next(Server(library, FIVE).transmit(other)).data
    result = simulate(library, schedule, link=Changing(lambda data, n: swapped))
    assert (result.qoe_per_user, result.intact) == (schedule.qoe_per_user, True)
    assert (result.verified, result.lost_per_user[0]) == (False, 1)


def test_one_packet_is_lost_to_each_user_independently():
    library, schedule = example()
    packet = next(Server(library, FIVE).transmit(schedule))
    assert 30 < LossyLink([1] * 100, 0.5, rng=0).send(packet).count(None) < 70


def test_a_late_broadcast_is_not_verified(monkeypatch):
    transmit = Server.transmit
    monkeypatch.setattr(Server, "transmit", lambda *a, **k: list(transmit(*a, **k)) * 2)
    result = simulate(*example())
    assert (result.verified, result.intact, result.qoe) == (False, True, 10)
    assert result.duration == pytest.approx(20)


def test_the_link_carries_only_what_the_true_channel_can():
    library, schedule = example()
    packets = list(Server(library, FIVE).transmit(schedule))
    assert [packet.duration for packet in packets] == pytest.approx([3, 4, 3])
    assert [bool(data) for data in Link(EXAMPLE).send(packets[1])] == [1, 1, 0, 0, 0]
    weaker = Link([0.1, np.nextafter(0.05, 0), *EXAMPLE[2:]])
    assert simulate(library, schedule, link=weaker).qoe_per_user == (6, 1, 1, 0, 0)


@pytest.mark.parametrize(("kind", "most"), [(LossyLink, 1), (NoisyLink, 0.01)])
@given(problem=problems(), chance=st.floats(0, 1), seed=st.integers(0, 99))
def test_under_any_loss_no_wrong_bit_is_accepted(kind, most, problem, chance, seed):
    library = Library.from_bytes(random_files(*[3 * problem[0].descriptors] * 3))
    result = simulate(library, solve(*problem), link=kind(problem[1], chance * most, rng=seed))
    assert result.intact
    assert tuple(np.add(result.qoe_per_user, result.lost_per_user)) == result.allotted_per_user
    assert result.verified == (not any(result.lost_per_user))


def test_losses_are_seeded_per_user_and_at_their_rate():
    scheme = ccsim.schemes.centralized(12, 4)
    library, schedule = Library.from_bytes(random_files(*[495] * 12)), solve(scheme, [1] * 12)

    def lost(link):
        return np.array(simulate(library, schedule, link=link).lost_per_user) / 330

    shares = lost(LossyLink([1] * 12, [0, 1, *[0.25] * 10], rng=1))
    assert (shares[0], shares[1], shares[2:].mean()) == (0, 1, pytest.approx(0.25, abs=0.03))
    assert len(set(shares[2:])) > 3
    assert (shares == lost(LossyLink([1] * 12, [0, 1, *[0.25] * 10], rng=1))).all()
    packet_bits = 8 * len(next(Server(library, scheme).transmit(schedule, batch=1)).data)
    damaged = lost(NoisyLink([1] * 12, 0.001, rng=1)).mean()
    assert damaged == pytest.approx(1 - 0.999**packet_bits, abs=0.03)


def test_a_link_may_reuse_its_buffer():
    buffer = bytearray()

    class Thrifty:
        def send(self, packet):
            buffer[:] = packet.data
            return [buffer] * 5

    assert simulate(*example(), link=Thrifty()).verified


@pytest.mark.parametrize("answer", [None, [None] * 4, ["text"] * 5])
def test_a_links_answer_is_checked(answer):
    link = type("Broken", (), {"send": lambda self, packet: answer})()
    with pytest.raises(ValueError, match="link.send"):
        simulate(*example(), link=link)
