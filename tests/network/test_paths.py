"""Ordinary paths that are narrow, slow, late or cut off for a while."""

import ipaddress
import socket
import sys
import time

import numpy as np
import pytest

import ccsim
from ccsim import Library, schemes
from ccsim._network import guest, inquiry, sockets
from ccsim._network.sockets import Peer
from ccsim._transport import datagram
from tests.cases import free_port, random_files
from tests.network.ends import FILES, THREE, hosting, serving, through
from tests.network.relay import Path


def placed(size, scheme=THREE):
    return ccsim.place(Library.from_bytes(random_files(*[size] * scheme.users)), scheme, "site")


def test_a_path_that_drops_large_datagrams_costs_only_its_own_user(caches, impatient):
    paths = [Path(), Path(), Path(largest=1200)]
    with pytest.warns(UserWarning, match="user 2 is given up.*--datagram-bytes below 1,400"):
        result, jobs = through(paths, caches)
    assert (result.verified, result.stalled, result.qoe_per_user) == (False, (2,), (2, 2, 0))
    assert [job.result().user.file() for job in jobs[:2]] == FILES[:2]
    assert "--datagram-bytes" in str(jobs[2].exception()) and "--datagram-bytes" in str(result)
    assert paths[2].offered < 30 * len(FILES[2])
    assert through(paths, caches, datagram_bytes=1200)[0].verified


@pytest.mark.slow
def test_a_user_whose_multicast_is_filtered_is_told_so(caches, impatient, monkeypatch):
    join, ports = sockets.join_group, [free_port()]

    def the_first_in_vain(sock, group, port, interface):
        join(sock, group, ports.pop() if ports else port, interface)

    monkeypatch.setattr(sockets, "join_group", the_first_in_vain)
    with pytest.warns(UserWarning, match="multicast is probably filtered"):
        result, jobs = through([Path()] * 3, caches, multicast=f"239.255.77.3:{free_port()}")
    (user,) = result.stalled
    assert "nothing came by multicast" in str(jobs[user].exception()) and result.qoe == 4


@pytest.mark.skipif(sys.platform != "linux", reason="the fault is Linux's")
@pytest.mark.parametrize("ttl", [0, 1])
def test_a_ttl_of_zero_joins_the_group_so_that_it_holds(ttl):
    with sockets.udp(socket.AF_INET) as sock:
        sock.bind(("127.0.0.1", 0))
        sockets.aim_at_group(sock, "239.255.77.4", ttl)
        assert sock.getsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL) == ttl
        membership = socket.inet_aton("239.255.77.4") + socket.inet_aton("127.0.0.1")
        try:
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_DROP_MEMBERSHIP, membership)
        except OSError:
            assert ttl
        else:
            assert not ttl


def test_a_user_elsewhere_is_not_left_to_multicast_that_stays_here(caches):
    elsewhere = Peer((str(ipaddress.ip_network("192.0.2.0/24")[1]), 9))  # Nothing is sent to it.
    with hosting(caches, multicast=f"239.255.77.5:{free_port()}") as (delivery, _, _):
        assert not delivery._host._group_reaches(elsewhere)
        with pytest.warns(UserWarning, match="--ttl 1"):
            delivery.run()


@pytest.mark.slow
def test_an_outage_of_three_seconds_drops_nobody(folder):
    paths = [Path(), Path(), Path()]

    def cut(done, total):
        if done == 1 and not paths[0].cut_until:
            paths[0].cut_until = time.monotonic() + 3

    result, jobs = through(paths, placed(300_000), progress=cut)
    assert (result.verified, result.qoe) == (True, 6) and result.duration > 3
    assert all(job.result().verified for job in jobs)


@pytest.mark.parametrize("side", [guest, inquiry], ids=["user", "server"])
@pytest.mark.slow
def test_a_peer_that_is_busy_hashing_is_not_taken_for_dead(side, folder, monkeypatch):
    monkeypatch.setattr("ccsim._network.session.PATIENCE", 1)
    digest_of = side.digest_of
    monkeypatch.setattr(side, "digest_of", lambda *given: time.sleep(2) or digest_of(*given))
    result, (job,) = through([Path()], placed(1000, schemes.centralized(1, 0)))
    assert result.verified and job.result().verified


@pytest.mark.slow
def test_a_dead_user_costs_the_living_nothing_under_a_deadline(folder, monkeypatch):
    monkeypatch.setattr("ccsim._network.session.PATIENCE", 2.5)
    paths = [Path(), Path(), Path()]

    def die(situation, plan):
        paths[2].cut_until = np.inf

    caches = placed(600_000, schemes.refined(THREE, 100))
    result, _ = through(paths, caches, 2e6, time_limit=2, on_plan=die)
    assert result.dead == (2,) and min(result.allotted_per_user) > 20
    assert result.qoe_per_user[:2] == result.allotted_per_user[:2]


@pytest.mark.parametrize("options", [{"repair": "none"}, {"repair": "fec", "loss": 0.01}], ids=str)
def test_data_that_comes_after_the_question_about_it_still_counts(options, caches):
    paths = [Path(delay=0.2, delayed_from=1000) for _ in caches]
    result, _ = through(paths, caches, **options)
    assert (result.verified, result.qoe) == (True, 6)


def test_a_limit_that_no_machine_can_keep_is_never_verified(folder):
    result, _ = through([Path()] * 3, placed(300_000), 1e12, time_limit=1e-4)
    assert (result.verified, result.qoe) == (False, 0) and sum(result.allotted_per_user) == 6


def test_a_datagram_that_takes_too_long_to_make_is_not_sent(folder, monkeypatch):
    pack = datagram.Seal.pack

    def slowly(seal, message):
        time.sleep(0.1 * isinstance(message, datagram.Data))
        return pack(seal, message)

    monkeypatch.setattr(datagram.Seal, "pack", slowly)
    result, _ = through([Path()], placed(100, schemes.centralized(1, 0)), time_limit=0.05)
    assert (result.verified, result.qoe) == (False, 0)


def test_data_that_a_queue_holds_past_the_limit_is_not_verified(caches):
    paths = [Path(delay=0.35, delayed_from=1000) for _ in caches]
    result, jobs = through(paths, caches, repair="none", time_limit=0.03)
    assert (result.verified, result.qoe) == (False, 6) and result.duration > 0.3
    assert not any(job.result().verified for job in jobs)


def test_the_bytes_really_sent_count_every_copy(caches):
    paths = [Path(), Path(), Path()]
    copied, _ = through(paths, caches)
    assert 60_000 < copied.sent_bytes <= sum(path.offered for path in paths) < 75_000
    assert "coding saves no bytes" in str(copied)
    once, _ = through(paths, caches, multicast=f"239.255.77.6:{free_port()}")
    assert 30_000 < once.sent_bytes < 45_000 and "coding saves no bytes" not in str(once)


@pytest.mark.skipif(sys.platform != "linux", reason="only there is all of 127/8 loopback")
def test_a_server_on_all_interfaces_answers_from_the_address_that_was_called():
    with sockets.udp(socket.AF_INET) as server, sockets.udp(socket.AF_INET) as caller:
        server.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lo")
        server.bind(("0.0.0.0", 0))
        port = sockets.Port(server)
        caller.connect(("127.0.0.2", server.getsockname()[1]))
        caller.send(b"call")
        with port.watching() as selector:
            selector.select(5)
        ((_, peer),) = port.arrivals()
        port.send(b"answer", peer)
        caller.settimeout(5)
        assert caller.recv(100) == b"answer"


@pytest.mark.skipif(sys.platform != "linux", reason="it picks a descriptor's number")
def test_sockets_with_high_descriptors_work(caches, monkeypatch):
    import fcntl
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 2048)), hard))
    udp = sockets.udp

    def high(family):
        with udp(family) as low:
            made = socket.socket(fileno=fcntl.fcntl(low, fcntl.F_DUPFD, 1500))
        made.setblocking(False)
        return made

    monkeypatch.setattr(sockets, "udp", high)
    with serving() as (job, call, _):
        for cache in caches:
            call(cache)
    assert job.result().verified


@pytest.mark.slow
@pytest.mark.parametrize("factor", [None, 10], ids=["measured", "ten times too high"])
def test_the_pace_follows_the_path_and_does_not_flood_it(factor, folder):
    rates = np.array([8e6, 4e6, 2e6])
    paths = [Path(rate, loss=0.05) for rate in rates]
    result, _ = through(paths, placed(900_000), factor and factor * rates)
    assert (result.verified, result.qoe) == (True, 6)
    assert result.sent_bytes < 2 * 6 * 300_000
    assert result.bit_rates[2] < 2 * rates[2]
    assert ("too high" if factor else "measured rates") in str(result)


def test_a_late_user_is_turned_away_from_a_single_round(caches):
    late = []
    with serving(wait=0.5, on_plan=lambda *_: late.append(call(caches[2]).exception())) as started:
        job, call, _ = started
        call(caches[0]).result()
    assert "only with --replan" in str(late[0]) and job.result().absent == (1, 2)


@pytest.mark.slow
@pytest.mark.parametrize(("loss", "options"), [(0.7, {}), (0.9, {"bit_rates": 4e6, "loss": 0.9})])
def test_heavy_random_loss_is_neither_a_bottleneck_nor_a_stall(loss, options, folder):
    paths = [Path(1e7, loss), Path(1e7, loss)]
    caches = placed(200_000, schemes.centralized(2, 1))
    result, _ = through(paths, caches, **{"bit_rates": None} | options)
    assert (result.verified, result.qoe) == (True, 2) and "too high" not in str(result)


@pytest.mark.slow
def test_a_slow_path_is_measured_before_the_first_plan(folder):
    caches = placed(400_000, schemes.refined(schemes.centralized(2, 1), 100))
    rates = []
    options = {"time_limit": 1, "on_plan": lambda now, plan: rates.append(max(now.capacities))}
    through([Path(3e5), Path(3e5)], caches, None, **options)
    assert 5e4 < rates[0] * 8 * 400_000 < 3.3e5


@pytest.mark.slow
def test_a_narrow_path_is_named_without_polls_too(caches, impatient):
    paths = [Path(), Path(), Path(largest=1200)]
    once, _ = through(paths, caches, repair="none")
    assert "--datagram-bytes, and whether multicast gets through): user 2" in str(once)
    with pytest.warns(UserWarning, match="user 2 is given up.*--datagram-bytes"):
        result, _ = through(paths, caches, repair="none", replan=True)
    assert (result.stalled, result.qoe) == ((2,), 4) and result.rounds < 5


@pytest.mark.slow
def test_a_queue_shows_in_the_reports_of_a_receiver_without_receipts(folder, monkeypatch):
    monkeypatch.setattr(guest, "KNOWS_VERSION_2", bytes(4))
    caches = placed(400_000, schemes.refined(schemes.centralized(1, 0), 20))
    result, _ = through([Path(1e6, queue=30)], caches, 4e6, time_limit=1)
    assert not result.verified and result.duration > 1.2 and "of ccsim 1.2.0" in str(result)


@pytest.mark.slow
def test_a_queue_that_takes_the_first_burst_does_not_hide_the_bottleneck(folder):
    caches = placed(2_000_000, schemes.refined(schemes.centralized(2, 1), 20))
    result, _ = through([Path(4e6), Path(4e6)], caches, 4e7)
    assert result.verified and result.sent_bytes < 2 * 2_000_000
