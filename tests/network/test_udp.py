"""One round of `serve`, and what keeps it safe."""

import select
import stat
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest

import ccsim
from ccsim import Cache, Library, schemes
from ccsim._network import host
from ccsim._transport import datagram as kinds
from ccsim._transport.datagram import Seal
from tests.cases import DATA, free_port, random_files, with_rows
from tests.network.ends import FILES, THREE, hosting, own_socket, serving


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"repair": "arq"},
        {"repair": "fec", "loss": 0.5},
        {"multicast": "239.255.77.1:PORT"},
        {"planner": "shared-demands", "multicast": "239.255.77.2:PORT", "datagram_bytes": 300},
    ],
    ids=str,
)
def test_each_user_gets_the_file_that_it_wants(caches, options):
    if "multicast" in options:
        options = options | {"multicast": options["multicast"].replace("PORT", str(free_port()))}
    with serving(**options) as (job, call, _):
        wants = zip(caches, [2, 2, 1], strict=True)
        calls = [call(cache, want, loss=0.1, rng=n) for n, (cache, want) in enumerate(wants)]
    result, got = job.result(), [each.result() for each in calls]
    assert (result.verified, result.demands, result.qoe_per_user) == (True, (2, 2, 1), (2, 2, 2))
    assert [(each.verified, each.name, each.user.file()) for each in got] == [
        (True, "abc"[n], FILES[n]) for n in (2, 2, 1)
    ]


@pytest.mark.slow
def test_digests_come_in_pages_and_video_is_ranked_by_its_stored_quality(folder):
    library = Library.synthetic(2, frames=5, width=48, height=32, video_rate=1e5)
    many = schemes.decentralized(2, 0.5, 5000, rng=0)
    for files, scheme, options in (
        (library, schemes.centralized(2, 1), {"utility": "psnr"}),
        (Library.from_bytes(random_files(5000, 5000)), many, {}),
    ):
        caches = ccsim.place(files, scheme, "site")
        with serving(**options) as (job, call, _):
            calls = [call(cache) for cache in caches]
        assert job.result().verified
        assert [len(each.result().user.available) for each in calls] == [scheme.descriptors] * 2


def test_the_frozen_site_serves():
    with serving(DATA / "v3" / "server.site") as (job, call, _):
        got = call(DATA / "v3" / "keyed.cache", 1)
    assert job.result().verified and got.result().user.file() == b"over"


def test_the_files_are_their_owners_alone_and_each_placement_has_a_new_key(caches):
    assert {stat.S_IMODE(path.stat().st_mode) for path in Path("site").iterdir()} == {0o600}
    keys = {Cache.load(path)._storage.key for path in caches}
    again = ccsim.place(Library.from_bytes(FILES), THREE, "other")
    assert len(keys) == 1 and Cache.load(again[0])._storage.key not in keys


def test_a_wrong_bit_in_a_cache_shows_in_the_digests(caches):
    cache = Cache.load(caches[0])
    rows = cache._storage.rows.copy()
    rows[1, 0, 0] ^= 1
    with serving() as (job, call, _):
        calls = [call(each) for each in (with_rows(cache, rows), *caches[1:])]
    assert (job.result().verified, job.result().intact) == (False, False)
    assert "wrong bits" in str(calls[0].exception()) and calls[1].result().verified


def test_the_limit_and_lack_of_repair_lose_descriptors_but_no_bit(caches):
    for options in {"repair": "none"}, {"time_limit": "200%", "margin": 0}:
        with serving(bit_rates=2e6, **options) as (job, call, _):
            calls = [call(cache, loss=0.7, rng=n) for n, cache in enumerate(caches)]
        result = job.result()
        assert (result.verified, result.intact, result.dead) == (False, True, ())
        assert result.duration <= result.time_limit
        assert result.qoe_per_user == tuple(len(each.result().user.delivered) for each in calls)


def test_a_user_who_never_comes_has_no_capacity_and_a_foreign_cache_is_named(caches):
    foreign = ccsim.place(Library.from_bytes(FILES), THREE, "other")[2]
    with pytest.warns(UserWarning, match="another placement"), serving(wait=1.5) as (job, call, _):
        calls = call(caches[0]), call(caches[1]), call(foreign, wait=0.3)
    result = job.result()
    assert (result.verified, result.absent, result.qoe_per_user) == (True, (2,), (2, 2, 0))
    assert "never came, and had a capacity of zero: user 2" in str(result)
    assert "another placement" in str(calls[2].exception())


def test_a_user_who_dies_costs_the_others_only_a_wait(caches, impatient):
    def die(done, total):
        raise KeyboardInterrupt

    with serving(bit_rates=3e5) as (job, call, _):
        calls = call(caches[0]), call(caches[1]), call(caches[2], progress=die)
    result = job.result()
    assert (result.verified, result.dead, result.qoe_per_user) == (False, (2,), (2, 2, 0))
    assert str(result).endswith("NOT verified: user 2 stopped answering")
    assert [each.result().user.file() for each in calls[:2]] == FILES[:2]


@pytest.mark.parametrize(("says_so", "message"), [(True, "stopped"), (False, "went silent")])
def test_receivers_notice_that_the_server_is_gone(caches, impatient, monkeypatch, says_so, message):
    if not says_so:
        monkeypatch.setattr(host.Host, "take_leave", lambda self: None)
    with serving(on_plan=lambda *given: 1 / 0) as (job, call, _):
        calls = [call(cache) for cache in caches]
    assert isinstance(job.exception(), ZeroDivisionError)
    assert all(message in str(each.exception()) for each in calls)


def test_an_address_that_has_not_answered_gets_nothing_but_its_challenge(caches):
    seal = Seal(Cache.load(caches[0])._storage.key, 0)
    hello = kinds.Hello(b"n" * 16, bytes(16), 0, 0)
    with own_socket() as caller, own_socket() as other, serving() as (job, call, address):
        caller.sendto(seal.pack(hello), address)
        answered = hello._replace(cookie=seal.open(caller.recv(2000)).cookie)
        other.sendto(seal.pack(answered), address)  # The cookie is for the first address alone.
        assert isinstance(seal.open(other.recv(2000)), kinds.Challenge)
        for junk in b"", b"junk", seal.pack(kinds.Ping(0)), seal.pack(hello._replace(user=9)):
            other.sendto(junk, address)
        for cache in caches:
            call(cache)
        assert job.result().verified
        assert job.result().dropped.items() >= {"stray": 2, "stale": 1, "damaged": 1}.items()
        assert not select.select([caller, other], [], [], 0)[0]


def test_a_receiver_joins_only_by_its_own_nonce(caches):
    seal = Seal(Cache.load(caches[0])._storage.key, 0)
    with own_socket() as server, ThreadPoolExecutor() as pool:
        job = pool.submit(
            ccsim.receive, caches[0], f"127.0.0.1:{server.getsockname()[1]}", wait=0.5
        )
        address = server.recvfrom(2000)[1]
        server.sendto(seal.pack(kinds.Welcome(b"n" * 16, 5, bytes(4), 0, b"old")), address)
        assert "no answer" in str(job.exception())


def test_a_second_receiver_for_one_user_is_refused(caches):
    with serving() as (job, call, _):
        twins = call(caches[0]), call(caches[0])
        (refused,) = wait(twins, return_when="FIRST_COMPLETED").done
        call(caches[1]), call(caches[2])
    assert "already has a receiver" in str(refused.exception()) and job.result().verified


def test_a_port_in_use_and_an_empty_wait_are_clear(caches):
    with own_socket() as taken, pytest.raises(ValueError, match="the port is in use"):
        ccsim.serve("site", 1e6, listen=f"127.0.0.1:{taken.getsockname()[1]}")
    with pytest.raises(ValueError, match="no user came within 0 s"):
        ccsim.serve("site", 1e6, listen="127.0.0.1:0", wait=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"listen": "9000"}, "listen must be HOST:PORT"),
        ({"listen": "127.0.0.1:70000"}, "listen must be HOST:PORT"),
        ({"multicast": "127.0.0.1:9001"}, "must be an IPv4 multicast group"),
        ({"ttl": 1}, "ttl must come with"),
        ({"repair": "fec"}, "needs the loss to expect"),
        ({"planner": "superposition"}, "share the air"),
        ({"utility": "psnr"}, "needs compressed video"),
        ({"bit_rates": [1, 2]}, "bit_rates"),
        ({"site": "site/user0.cache"}, "not a ccsim server file, or damaged: it is a cache"),
    ],
)
def test_bad_options_are_refused_before_any_wait(caches, options, message):
    with pytest.raises(ValueError, match=message):
        ccsim.serve(**{"site": "site", "bit_rates": 1e6, "listen": "127.0.0.1:0"} | options)


def test_a_member_is_heard_only_from_its_own_address(caches):
    with own_socket() as other, hosting(caches) as (delivery, _, _):
        own = delivery._host
        with own.in_charge():
            for message in kinds.Ping(0), kinds.Receipt(0, 9, 9, 0):
                other.sendto(own.seal.pack(message), own.port.address.where)
            own.listen(5)
        assert own.seal.dropped["stray"] == 2 and not select.select([other], [], [], 0)[0]


def test_placing_for_fewer_users_removes_the_old_caches_and_no_others(caches):
    foreign = ccsim.place(Library.from_bytes(FILES), THREE, "other")[0].rename("site/user7.cache")
    with pytest.warns(UserWarning) as told:
        ccsim.place(Library.from_bytes(FILES), schemes.centralized(2, 1), "site")
    assert sorted(Path("site").glob("*.cache")) == [*caches[:2], foreign]
    assert "user7.cache is not of this placement" in str(told[0].message)


def test_a_receiver_that_lacks_memory_says_so_before_it_calls(caches, monkeypatch):
    cache = Cache.load(caches[0])
    monkeypatch.setattr("ccsim._size_limits.require_memory", refuse_from(2 * len(FILES[0])))
    with own_socket() as server:
        with pytest.raises(ValueError, match="receiving this file"):
            ccsim.receive(cache, f"127.0.0.1:{server.getsockname()[1]}", wait=0)
        assert not select.select([server], [], [], 0)[0]


def refuse_from(most):
    def require_memory(need, what, advice):
        if need > most:
            raise ValueError(what)

    return require_memory
