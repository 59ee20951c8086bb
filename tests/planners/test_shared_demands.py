"""Repeated demands, popular files, and packets that name their terms."""

import itertools
import json
import math
import pickle
import struct
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccsim
from ccsim import Library, Link, Server, User, schemes, simulate, solve
from ccsim.planners import shared_demands
from tests import oracles
from tests.cases import DATA, EXAMPLE, FIVE, any_scheme, channels, problems, random_files
from tests.delivery.test_verification import resealed
from tests.packets.test_packets import assert_refused

pytestmark = pytest.mark.filterwarnings("ignore:.*pure padding")
FILES = [bytes(range(n, n + 43)) for n in range(3)]
SERVER = Server(Library.from_bytes(FILES), FIVE)
DEMANDS = (0, 1, 0, 1, 0)
PLAN = shared_demands(FIVE, EXAMPLE, DEMANDS)
PACKETS = [packet.data for packet in SERVER.transmit(PLAN, batch=1)]
popular = st.builds(
    schemes.most_popular, st.just(4), st.sampled_from([0, 1, 2.5, 4]), st.integers(0, 3)
)


def demand_patterns(users):
    """Every demand vector, up to the names of the files."""
    vectors = itertools.product(*(range(k + 1) for k in range(users)))
    return [v for v in vectors if all(d <= max(v[:k], default=-1) + 1 for k, d in enumerate(v))]


@pytest.mark.parametrize("users", range(1, 7))
@pytest.mark.slow
def test_the_measured_load_is_the_optimum_for_every_demand_vector(users):
    library, rng = Library.from_bytes(random_files(*[60] * users)), np.random.default_rng(users)
    for t, demands in itertools.product(range(users + 1), demand_patterns(users)):
        scheme = schemes.centralized(users, t)
        result = simulate(library, shared_demands(scheme, rng.integers(1, 6, users), demands))
        least = math.comb(users, t + 1) - math.comb(users - len(set(demands)), t + 1)
        assert result.verified and Fraction(result.payload_bits, 480) == Fraction(
            least, scheme.descriptors
        )
        assert result.qoe == users * math.comb(users - 1, t)


@given(any_scheme(5) | popular, st.data())
def test_each_user_recovers_exactly_what_linear_algebra_allots(scheme, data):
    users, count = scheme.users, scheme.descriptors
    capacities = data.draw(channels(users))
    demands = data.draw(st.lists(st.integers(0, 2), min_size=users, max_size=users))
    plan = shared_demands(
        scheme, capacities, demands, data.draw(st.sampled_from(["0%", "30%", "70%", "100%"]))
    )
    server, received = Server(Library.from_bytes(FILES), scheme), []
    packets, plain = list(server.transmit(plan, batch=1)), oracles.descriptors_of(FILES, count)
    lost = data.draw(st.sets(st.integers(0, 30), max_size=2))
    result = simulate(Library.from_bytes(FILES), plan, on_user=received.append)
    assert result.verified and result.duration <= plan.time_limit * (1 + 1e-12)
    for k, user in enumerate(received):
        cache = server.fill_cache(k)
        files = cache.stored_bits // (server.descriptor_bits * max(scheme.placement[:, k].sum(), 1))
        stored = {(n, p) for n in range(files) for p in range(count) if scheme.placement[p, k]}

        def expected(heard, k=k, stored=stored):
            terms = [{term[1:] for term in next(packet.codewords()).terms} for packet in heard]
            known = oracles.determined(stored, terms, [(demands[k], p) for p in range(count)])
            return {p: plain[n][p] for n, p in known}

        heard = [packet for packet in packets if packet.rate <= capacities[k]]
        assert user.delivered == expected(heard) and len(user.delivered) == plan.qoe_per_user[k]
        some, unlucky = [packet for n, packet in enumerate(heard) if n not in lost], User(cache)
        for packet in data.draw(st.permutations(some)):
            unlucky.receive(packet.data)
            len(unlucky.delivered)
        assert unlucky.delivered == expected(some)


@given(problems(), st.data())
def test_it_never_delivers_less_than_solve(problem, data):
    demands = [data.draw(st.integers(0, 2)) for _ in problem[1]]
    plan = shared_demands(*problem[:2], demands, problem[2])
    assert plan.qoe >= solve(*problem).qoe and plan.duration <= problem[2] * (1 + 1e-12)


def test_the_time_saved_is_spent():
    assert shared_demands(schemes.centralized(4, 0), [4, 3, 2, 1], [0] * 4, 0.5).qoe_per_user == (
        1,
        1,
        1,
        0,
    )
    scheme, capacities = schemes.centralized(8, 2), ccsim.channels.rayleigh(8, 10, rng=2)
    limit = ccsim.solve(scheme, capacities).duration * 0.4
    plan = shared_demands(scheme, capacities, [0, 1] * 4, limit)
    assert plan.qoe > 1.03 * solve(scheme, capacities, limit).qoe and plan.upper_bound is None
    assert plan.duration > 0.9 * limit and PLAN.proved_optimal


def test_a_plan_brings_its_demands_and_a_better_channel_may_give_more():
    library, plan = Library.from_bytes(FILES), shared_demands(FIVE, EXAMPLE, [0] * 5, 6)
    assert simulate(library, plan).demands == plan.demands == (0,) * 5
    with pytest.raises(ValueError, match="demands must be the plan's"):
        simulate(library, plan, [0, 1, 0, 0, 0])
    better = simulate(library, plan, link=Link([1] * 5))
    assert better.verified and better.qoe > plan.qoe
    with pytest.raises(ValueError, match="scheme must be smaller"):
        shared_demands(schemes.centralized(20, 9), [1] * 20, [0] * 20)


def test_a_packet_of_version_2_is_laid_out_as_the_manual_says():
    data = PACKETS[0]
    assert struct.unpack_from("<4sHHHIQ", data) == (b"CCSP", 2, 3, 5, 1, 35)
    assert struct.unpack_from("<5H3H3I", data, 38) == (*DEMANDS, 0, 1, 1, 5, 0, 2)
    assert (
        data[66:-4]
        == (SERVER.descriptor(0, 5) ^ SERVER.descriptor(1, 0) ^ SERVER.descriptor(1, 2)).tobytes()
    )
    assert len(PACKETS) == 9 and data == resealed(data)


def test_the_frozen_broadcast_of_version_2_decodes():
    users = [User(SERVER.fill_cache(k)) for k in range(5)]
    ccsim.replay(DATA / "v2" / "broadcast.bin", users)
    assert [user.file() for user in users] == [FILES[n] for n in DEMANDS]
    assert (DATA / "v2" / "packet.bin").read_bytes() == PACKETS[0]


def test_damage_and_malformed_terms_are_refused():
    data = PACKETS[0]
    for bit in range(8 * len(data)):
        assert_refused(
            (int.from_bytes(data) ^ 1 << bit).to_bytes(len(data)),
            "damaged",
            User(SERVER.fill_cache(0)),
        )
    for offset, new, message in (
        (52, b"\3", "no file 3"),
        (62, b"\x0a", "no descriptor 10"),
        (62, b"\0", "must rise"),
        (48, b"\xff\xff", "must rise"),
        (52, b"\xff\xff", "must rise"),
        (70, b"\1", "padding"),
    ):
        changed = resealed(data[:offset] + new + data[offset + len(new) :])
        assert_refused(changed, message, User(SERVER.fill_cache(0)))


@given(
    st.lists(st.tuples(st.integers(0, 75), st.binary(max_size=4), st.integers(0, 4)), max_size=3)
)
def test_fuzzed_packets_are_decoded_or_refused_whole(edits):
    data, user = PACKETS[0], User(SERVER.fill_cache(0))
    for offset, inserted, removed in edits:
        data = data[:offset] + inserted + data[offset + removed :]
    before = pickle.dumps(user)
    try:
        user.receive(resealed(data))
    except ValueError:
        assert pickle.dumps(user) == before
    else:
        assert len(user.file()) == 43 and len(user.delivered) <= 1


def test_zipf_demands_follow_their_law():
    counts = np.bincount(ccsim.zipf_demands(10_000, 4, 1, rng=0))
    assert counts / 10_000 == pytest.approx(np.array([12, 6, 4, 3]) / 25, abs=0.015)
    assert set(ccsim.zipf_demands(99, 50, 1000, rng=0)) == {0}


def test_only_popular_files_are_stored_and_the_others_are_multicast():
    scheme, library, users = (
        schemes.most_popular(4, 2, 1),
        Library.from_bytes(random_files(*[60] * 3)),
        [],
    )
    assert Server(library, scheme).fill_cache(0).stored_bits == 240
    result = simulate(library, shared_demands(scheme, [1] * 4, [0, 2, 2, 0]), on_user=users.append)
    assert (result.verified, result.cached_per_user, result.load) == (True, (3, 0, 0, 3), 1.5)
    assert users[1].file() == random_files(*[60] * 3)[2]
    assert scheme != schemes.centralized(4, 2) != schemes.most_popular(4, 2, 2) != scheme
    with pytest.raises(ValueError, match="planners.shared_demands"):
        solve(scheme, [1] * 4)


@pytest.mark.slow
def test_one_sweep_shows_the_crossover(cli):
    line = "sweep --users 10 --files 100 --cache-size 10 --scheme centralized,most-popular:10"
    cli(f"{line} --planner shared-demands --zipf 0,0.8,1.5,3 --trials 40 --workers 1 --out a.csv")
    table = pd.read_csv("a.csv")
    loads = table.groupby(["scheme", "zipf"]).load.mean().unstack()
    assert table.verified.all() and (table.delivered_share == 1).all()
    assert loads.loc["centralized"].tolist() == pytest.approx([4.49, 4.43, 3.72, 1.88], abs=0.3)
    assert loads.loc["most-popular:10"].tolist() == pytest.approx([8.46, 5.69, 1.68, 0.01], abs=0.5)


@pytest.mark.parametrize("command", ["plan", "run --frames 1", "stream --segments 1 --scale 0.1"])
def test_the_commands_take_the_planner(command, cli):
    line = f"{command} --t 0 --capacities 1,1,1,1 --time-limit 1 --demands 0"
    assert "--planner shared-demands" in cli(line).stdout
    assert json.loads(cli(f"{line} --planner shared-demands --json").stdout)["qoe"] == 4
    for option in ("--solver pdt", "--weights 2", "--floors 1", "--utility log"):
        assert "cannot honour" in cli(f"{line} --planner shared-demands {option}", code=2).stderr
    line = f"{command} --users 4 --files 9 --cache-size 1 --scheme most-popular:2 --zipf 1"
    assert "shared-demands" in cli(line, code=2).stderr
    assert json.loads(cli(f"{line} --planner shared-demands --json").stdout)["qoe"] > 0


def test_caches_of_several_sizes_and_the_better_grouping(cli):
    line = "--files 4 --cache-size 1,2,3 --scheme decentralized:40"
    assert json.loads(cli(f"run {line} --json").stdout)["cached_per_user"] == [10, 20, 30]
    assert "one size" in cli("plan --files 4 --cache-size 1,2,3", code=2).stderr
    cli(f"sweep {line.replace('3', '3;')} --users 3 --trials 1 --workers 1 --out a.csv")
    assert pd.read_csv("a.csv").full_qoe.tolist() == [60]
    line = "plan --users 20 --t 10 --capacities 1 --json --scheme decentralized"
    plain, better = cli(line), cli(f"{line}-cover")
    assert "decentralized-cover" in plain.stderr and not better.stderr
    assert json.loads(better.stdout)["duration"] < json.loads(plain.stdout)["duration"] / 2
