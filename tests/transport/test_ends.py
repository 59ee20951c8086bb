"""The sender and the receiver, on a network that Hypothesis drives."""

import hashlib
import math
import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccsim._transport import datagram as kinds
from ccsim._transport.datagram import Seal
from ccsim._transport.patient_sender import PatientSender
from ccsim._transport.receiver import Receiver
from ccsim._transport.repair import KINDS, Repair
from ccsim._transport.sender import Numbers, Outgoing, Sender, Timing
from tests.cases import DATA, random_files

KEY = bytes(range(32))


def sender_of(packets, repair="rateless", users=(0, 1), key=KEY, transfer=7, **timing):
    kind = Repair.checked(2, repair, 0.1, None, 128)
    outgoing = [Outgoing(data, users, 1e6) for data in packets]
    return Sender(Seal(key, transfer), outgoing, kind, Timing(**{"deadline": math.inf} | timing))


def all_data(*given, **options):
    sender = sender_of(*given, **{"repair": "fec"} | options)
    return [sent.data for sent in iter(lambda: sender.next(0), None)]


@pytest.mark.parametrize("repair", KINDS)
@given(
    lengths=st.lists(st.integers(1, 300) | st.integers(4000, 10_000), min_size=1, max_size=4),
    chances=st.tuples(*[st.sampled_from([0, 0.1, 0.4])] * 4),
    seed=st.integers(0, 2**32),
)
def test_loss_repeats_reordering_and_junk_never_give_a_wrong_bit(repair, lengths, chances, seed):
    rng, (loss, repeat, delay, junk) = np.random.default_rng(seed), chances
    packets, others = random_files(*lengths, seed=seed), random_files(*lengths, seed=seed + 1)
    strays = all_data(others, transfer=8) + all_data(others, key=bytes(32)) + [b"", b"CCSD"]
    sender, now, flying = sender_of(packets, repair, round_trip=0.01), 0, []
    receivers = [Receiver(Seal(KEY, 7), user) for user in range(2)]

    def launch(to, data):
        for _ in range(int(rng.random() >= loss) + int(rng.random() < repeat)):
            flying.append((now + (rng.random() < delay) * rng.random() / 20, to, data))
        if rng.random() < junk:
            damaged = bytearray(data)
            damaged[rng.integers(len(data))] ^= 1 << rng.integers(8)
            cut, stray = data[: rng.integers(len(data))], strays[rng.integers(len(strays))]
            flying.extend((now, to, bytes(each)) for each in (damaged, cut, stray))

    while not sender.is_done or flying:
        sent = sender.next(now)
        now += sent.seconds if sent else 0.005
        for user in range(2) if sent else ():
            launch(user, sent.data)
        due = sorted((each for each in flying if each[0] <= now), key=lambda each: each[0])
        flying[:] = [each for each in flying if each[0] > now]
        for _, to, data in due:
            if to is None:
                sender.hear(data, now)
            elif report := receivers[to].hear(data):
                launch(None, report)
    for receiver in receivers:
        assert all(data == packets[number] for number, data in receiver.packets)
        numbers = sorted(number for number, _ in receiver.packets)
        assert len(set(numbers)) == len(numbers)
        if KINDS[repair].has_feedback or not loss:
            assert numbers == list(range(len(packets)))


def sealed(number, body, transfer=7, version=1):
    """As docs/formats.md specifies it."""
    data = struct.pack("<4sBBQ", b"CCSD", version, number, transfer) + body
    return data + hashlib.blake2b(data, key=KEY, digest_size=16).digest()


FIELD = st.sampled_from([0, 1, 2, 3, 64, 65, 2**16 - 1, 2**32 - 1])
BODY = st.binary(max_size=60) | st.builds(
    lambda numbers, tail: struct.pack(f"<{len(numbers)}I", *numbers) + tail,
    st.lists(FIELD, min_size=5, max_size=7),
    st.binary(max_size=8),
)


@given(st.lists(st.builds(sealed, st.sampled_from([1, 1, 1, *range(13)]), BODY), max_size=30))
def test_rightly_tagged_nonsense_is_never_a_crash(datagrams):
    receiver, sender = Receiver(Seal(KEY, 7), 0), sender_of([b"abc"])
    for data in datagrams:
        receiver.hear(data)
        sender.next(0)
        sender.hear(data, 0)
    assert sum(len(data) for _, data in receiver.packets) <= sum(map(len, datagrams))


def test_what_is_dropped_is_counted_and_takes_no_memory():
    first, *rest = all_data(random_files(200), repair="none")
    seal = Seal(KEY, 7)
    receiver, stale = Receiver(seal, 0), all_data([b"old"], transfer=8)[0]
    for data in reversed(rest):
        receiver.hear(data)
    tracemalloc.start()
    for n in range(5000):
        for data in b"junk%d" % n, first[:-1] + bytes([first[-1] ^ 1]), rest[0], stale:
            receiver.hear(data)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    receiver.hear(first)
    assert seal.dropped == dict.fromkeys(["stray", "damaged", "repeated", "stale"], 5000)
    assert (kept < 5000, receiver.reordered) == (True, 2)
    assert receiver.packets == [(0, *random_files(200))]


def test_a_lost_report_causes_another_poll_and_no_repair():
    sender, receiver = sender_of([b"abc"], users=[0], round_trip=1), Receiver(Seal(KEY, 7), 0)
    receiver.hear(sender.next(0).data)
    assert sender.next(0).is_poll and sender.next(0.9) is None
    again = sender.next(1.1)
    sender.hear(receiver.hear(again.data), 2)
    assert again.is_poll and sender.next(2) is None and sender.is_done


def test_new_data_does_not_wait_for_a_report_and_repair_goes_first():
    sender, seal = sender_of([b"a", b"b", b"c"], users=[0], round_trip=1), Seal(KEY, 7)
    sent = [sender.next(0).data for _ in range(4)]
    sender.hear(Receiver(seal, 0).hear(sent[1]), 0.5)
    sent += [sender.next(0.5).data for _ in range(3)]
    assert [seal.open(data).packet for data in sent] == [0, 0, 1, 1, 0, 0, 2]


def test_a_silent_user_costs_few_polls_and_is_served_when_it_is_back():
    kind = Repair.checked(2, "rateless", 0, None, 128)
    outgoing = [Outgoing(data, (0, 1), 1e6) for data in random_files(*[700] * 50)]
    timing = Timing(math.inf, round_trip=0.01)
    sender = PatientSender(Seal(KEY, 7), outgoing, kind, timing, Numbers(), lambda users: 1e6)
    receivers, polls = [Receiver(Seal(KEY, 7), user) for user in range(2)], 0
    for now in np.arange(0, 15, 0.001):
        if now == 12:
            assert (sender.stalled_for(10), len(receivers[0].packets)) == ([1], 50)
        if sent := sender.next(now):
            polls += 1 < now < 12
            for receiver in receivers[: 1 + (now >= 12)]:
                if report := receiver.hear(sent.data):
                    sender.hear(report, now)
    assert sender.is_done and len(receivers[1].packets) == 50 and polls < 250


SAMPLES = [
    kinds.Poll(1, 2, 3, 4, 5, 0.5),
    kinds.Report(1, 2, 3, 4, 0.5, 6, 7),
    kinds.Hello(b"n" * 16, b"c" * 16, 1, 2),
    kinds.Challenge(b"n" * 16, b"c" * 16),
    kinds.Welcome(b"n" * 16, 7, bytes([239, 1, 2, 3]), 9001, b"name"),
    kinds.Bye(b"n" * 16, 1),
    kinds.Ping(1),
    kinds.Pong(1, 2),
    kinds.End(1),
    kinds.Digest(1, 2, b"d" * 32, b"\x80"),
]
PACKET = bytes(n * 7 % 251 for n in range(301))


def test_the_frozen_datagrams_open_and_their_repair_works():
    stored = list(map(bytes.fromhex, (DATA / "v3" / "datagrams.txt").read_text().split()))
    seal, count = Seal(KEY, 7), len(SAMPLES)
    assert list(map(seal.open, stored[:count])) == SAMPLES
    assert stored[6] == sealed(8, b"\x01\x00")
    receiver = Receiver(seal, 0)
    for data in stored[count + 2 :]:
        receiver.hear(data)
    assert receiver.packets == [(0, PACKET)]


LIVE_SAMPLES = [
    kinds.Probe(1, b"\0\0"),
    kinds.Receipt(1, 2, 3, 0.5),
    kinds.Ask(0.5, 1, True),
    kinds.Holding(1, 0.5, 2, 0.25, 4096, b"d" * 32, b"\x80"),
]


def test_the_frozen_datagrams_of_version_2_open():
    stored = list(map(bytes.fromhex, (DATA / "v4" / "datagrams.txt").read_text().split()))
    assert list(map(Seal(KEY, 7).open, stored)) == LIVE_SAMPLES
    assert stored[1] == sealed(13, struct.pack("<HIId", 1, 2, 3, 0.5), version=2)


@given(st.integers(0, 17), BODY, st.integers(0, 3))
def test_a_datagram_that_opens_has_just_the_bytes_of_its_message(number, body, version):
    seal = Seal(KEY, 7)
    if (message := seal.open(data := sealed(number, body, version=version))) is not None:
        assert len(seal.pack(message)) == len(data) and version == 1 + (number > 11)


def test_a_challenge_is_no_larger_than_its_call():
    assert kinds.bytes_of(kinds.Challenge) <= kinds.bytes_of(kinds.Hello)


def test_reports_merge_by_their_maximum():
    sender, seal = sender_of([bytes(250)], "arq", users=[0], round_trip=1), Seal(KEY, 7)
    *_, poll = [seal.open(sent.data) for sent in iter(lambda: sender.next(0), None)]
    for round_, held, sources in (0, 3, 0b0111), (poll.round, 1, 0b0001):  # The first is stale.
        sender.take(kinds.Report(0, 0, 0, round_, 0, held, sources), 0.5)
    *data, _ = [seal.open(sent.data) for sent in iter(lambda: sender.next(0.5), None)]
    assert [each.symbol for each in data] == [3]


def test_near_the_deadline_the_expected_repair_goes_up_front():
    def symbols(deadline):
        sender = sender_of([bytes(3000)], users=[0], round_trip=1, deadline=deadline)
        return sum(not sent.is_poll for sent in iter(lambda: sender.next(0), None))

    assert symbols(deadline=7) == math.ceil(symbols(deadline=9) / 0.9)
