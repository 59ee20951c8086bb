import gc
import math
import pickle
import subprocess
import sys
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccsim
from ccsim import Library, Server, User, _size_limits, schemes, simulate, solve
from ccsim import _threads as threads
from ccsim._codecs import bits
from ccsim._delivery.footprint import BufferPool
from ccsim._packets import xor
from tests import oracles
from tests.cases import EXAMPLE, FIVE, example, problems, random_files, reference

pytestmark = pytest.mark.filterwarnings("ignore:.*pure padding")


def codewords(server, schedule, demands, batch=None):
    packets = list(server.transmit(schedule, demands, batch=batch))
    return {c.group: (c.terms, c.payload) for packet in packets for c in packet.codewords()}


@given(problems(), st.lists(st.binary(max_size=70), min_size=1, max_size=4), st.data())
def test_the_fast_path_gives_the_same_bits_as_the_plain_one(problem, files, data):
    scheme, schedule = problem[0], solve(*problem, data.draw(st.sampled_from(["optimal", "sdt"])))
    demands = [data.draw(st.integers(0, len(files) - 1)) for _ in range(scheme.users)]
    batch = data.draw(st.sampled_from([None, 1, 3]))
    library, plain = Library.from_bytes(files), oracles.descriptors_of(files, scheme.descriptors)
    expected = oracles.encode(plain, schedule, demands)
    assert codewords(Server(library, scheme), schedule, demands, batch) == expected

    users = []
    result = simulate(library, schedule, demands, batch=batch, on_user=users.append)
    assert result.verified
    assert (result.qoe_per_user, result.duration) == (schedule.qoe_per_user, schedule.duration)
    assert result.payload_bits == len(expected) * len(plain[0][0])
    for k, user in enumerate(users):
        cache = oracles.fill_cache(plain, scheme, k)
        assert user.delivered == oracles.decode(cache, expected, k)
        assert list(user.delivered) == result.descriptors_per_user[k].tolist()
        assert all(plain[demands[k]][p] == held for p, held in user.available.items())
        if problem[1][k] and problem[2] == math.inf:
            assert user.file() == files[demands[k]]


@pytest.mark.parametrize("descriptor_bits", [1, 7, 64, 8191, 8192, 2**18 + 3])
def test_every_tile_boundary_keeps_the_bits(descriptor_bits, monkeypatch):
    monkeypatch.setattr(xor, "_TILE_BYTES", 5000)
    monkeypatch.setattr(bits, "_TILE_BYTES", 16)
    scheme, demands = schemes.centralized(8, 3), list(range(8))
    files, schedule = random_files(*[7 * descriptor_bits] * 8), solve(scheme, range(1, 9), 0.4)
    library, users = Library.from_bytes(files), []
    expected = oracles.encode(oracles.descriptors_of(files, 56), schedule, demands)
    assert codewords(Server(library, scheme), schedule, demands) == expected
    assert simulate(library, schedule, on_user=users.append).verified
    assert users[7].file() == files[7]


def test_the_reference_codewords():
    for case in reference("codewords"):
        library = Library.from_bytes(map(bytes.fromhex, case["files_hex"]))
        schedule = solve(*case["problem"], "pdt")
        sent = codewords(Server(library, schedule.scheme), schedule, case["demands"]).values()
        assert sorted(
            (list(map(list, terms)), payload.to01()) for terms, payload in sent
        ) == sorted(
            (sorted(codeword["terms"]), codeword["payload"]) for codeword in case["codewords"]
        )


@pytest.mark.parametrize("demands", [[0, 1, 2, 3, 4], [0, 1, 0, 2, 1]])
def test_files_of_43_bytes_come_back_whole(demands):
    files, users = random_files(*[43] * 5), []
    result = simulate(
        Library.from_bytes(files), solve(FIVE, EXAMPLE), demands, on_user=users.append
    )
    assert [user.file() for user in users] == [files[n] for n in demands]
    assert (result.payload_bits, result.load) == (10 * 35, 1)


def test_a_cache_is_a_copy_of_exactly_its_share():
    library, _ = example(length=40)
    server = Server(library, FIVE)
    for k in range(5):
        cache = server.fill_cache(k)
        assert Fraction(cache.stored_bits, 8 * sum(library.lengths)) == Fraction(2, 5)
        assert not np.shares_memory(cache._storage.rows, library._data)
        for p in range(10):
            if FIVE.placement[p, k]:
                assert cache.descriptor(3, p) == server.descriptor(3, p)
            else:
                with pytest.raises(ValueError, match="stores"):
                    cache.descriptor(3, p)


def test_a_user_in_another_process_decodes_from_its_cache_and_the_bytes_alone():
    library, schedule = example(math.inf, length=1000)
    server = Server(library, FIVE)
    cache = pickle.dumps(server.fill_cache(1))
    for p in range(10):
        assert (server.descriptor(1, p).tobytes() in cache) == FIVE.placement[p, 1]
    script = (
        "import ccsim, pickle, sys\n"
        "cache, packets = pickle.load(sys.stdin.buffer)\n"
        "user = ccsim.User(pickle.loads(cache))\n"
        "for data in packets: user.receive(data)\n"
        "sys.stdout.buffer.write(user.file())"
    )
    given = pickle.dumps((cache, [packet.data for packet in server.transmit(schedule)]))
    done = subprocess.run([sys.executable, "-c", script], input=given, capture_output=True)
    assert done.stdout == random_files(*[1000] * 5)[1]


def test_a_user_that_hears_nothing_needs_its_demand():
    cache = Server(example()[0], FIVE).fill_cache(0)
    assert User(cache).delivered == {}
    with pytest.raises(ValueError, match="demand"):
        _ = User(cache).available
    assert list(User(cache, demand=2).available) == [0, 1, 2, 3]


def test_bit_rates_become_files_per_second():
    library, _ = example()
    server = Server(library, FIVE)
    assert server.capacities([350] * 5) == (1,) * 5
    schedule = solve(FIVE, server.capacities([1000] * 5, headers=True), 3)
    result = simulate(library, schedule, batch=1)
    assert 2500 < result.payload_bits + result.header_bits <= 3000


@pytest.mark.filterwarnings("error")
def test_pure_padding_gets_a_warning():
    Server(Library.from_bytes([b"0123456789"]), FIVE)
    with pytest.warns(UserWarning, match="2 of the 10 descriptors"):
        Server(Library.from_bytes([b"x"]), FIVE)


def test_the_result_does_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(threads, "_BYTES_PER_THREAD", 1)
    library = Library.synthetic(3, frames=2)
    schedule, order = solve(schemes.centralized(7, 2), range(1, 8), 0.3), []
    one, *more = (simulate(library, schedule, threads=n).to_dict() for n in (1, 2, 5))
    assert one["verified"]
    assert more == [one, one]
    simulate(library, schedule, threads=3, on_user=lambda user: order.append(user.index))
    assert order == list(range(7))


def test_threads_share_one_cache_where_two_would_not_fit(monkeypatch):
    module = sys.modules[simulate.__module__]
    monkeypatch.setattr(module, "pool_for", lambda *given, **named: BufferPool(3, 1, 1000))
    assert simulate(*example(math.inf)).verified


def test_progress_rises_to_its_total():
    calls = []
    simulate(*example(), progress=lambda done, total: calls.append(done / total))
    assert calls == sorted(calls)
    assert 0 < calls[0] < calls[-1] == 1


def test_the_papers_largest_sizes_keep_headers_and_memory_small():
    scheme = schemes.centralized(16, 7)
    library = Library.from_bytes([bytes([n]) * (1024 * scheme.descriptors) for n in range(16)])
    schedule = solve(scheme, ccsim.channels.rayleigh(16, rng=0))
    tracemalloc.start()
    result = simulate(library, schedule, threads=16)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.verified
    assert result.header_bits < 0.02 * result.payload_bits
    assert peak < 1.5 * sum(library.lengths) + 100e6


def test_runs_leave_nothing_behind():
    library, schedule = example()
    counts = []
    for _ in range(3):
        assert all(simulate(library, schedule).verified for _ in range(100))
        gc.collect()
        counts.append(len(gc.get_objects()))
    assert counts[2] - counts[1] < 50


def test_a_run_that_cannot_fit_is_refused_with_the_estimate(monkeypatch):
    library = Library.from_bytes([bytes(20_000_000)] * 5)
    monkeypatch.setattr(_size_limits, "free_memory", lambda: 50e6)
    with pytest.raises(ValueError, match=r"needs about \d+.* MB of memory, and 50 MB.*smaller"):
        simulate(library, solve(FIVE, EXAMPLE))
