"""Over UDP.

A server and four receivers are separate processes on loopback, with K=4, t=0 and one file that all
want, so that every receiver takes every datagram. Rates are of the file's bytes. The bare loop
sends as many datagrams to as many processes, without tags, repair or decoding. Pacing is timed
by a further process that listens to the group.
"""

import socket
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

import ccsim
from benchmarks.measure import alone, peak_memory, targets
from ccsim._network import sockets
from ccsim._transport.loss import checked_losses, mean_count

GROUP, USERS = "239.255.77.9", 4
BLOCK = 64 * 1344 - 60  # A codeword of this size just fills one block.


def free_port() -> int:
    with sockets.udp(socket.AF_INET) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def receive(cache: Any, address: str, loss: float, seed: int) -> int:
    assert ccsim.receive(cache, address, 0, loss=loss, rng=seed).verified
    return peak_memory()


def deliver(
    blocks: int, bit_rate: float, loss: float = 0, port: int = 0
) -> tuple[ccsim.ServeResult, int]:
    """The result, and the peak memory of the server and one receiver together."""
    library = ccsim.Library.from_bytes([np.random.default_rng(0).bytes(blocks * BLOCK)])
    scheme = ccsim.Scheme(np.zeros((blocks, USERS), bool))
    jobs = []
    with (
        tempfile.TemporaryDirectory() as site,
        ProcessPoolExecutor(USERS, get_context("spawn")) as pool,
    ):
        caches = ccsim.place(library, scheme, site)

        def call(address: str) -> None:
            jobs.extend(pool.submit(receive, c, address, loss, k) for k, c in enumerate(caches))

        def to_all(situation: ccsim.Situation) -> ccsim.Plan:
            each = [([(0, n)], min(situation.capacities)) for n in range(blocks)]
            return ccsim.Plan.from_codewords(scheme, situation.capacities, [0] * USERS, each)

        options = {
            "multicast": f"{GROUP}:{port or free_port()}",
            "planner": to_all,
            "on_listen": call,
        }
        result = ccsim.serve(site, bit_rate, listen="127.0.0.1:0", **options)
        assert result.verified
        return result, peak_memory() + max(job.result() for job in jobs)


def listen(port: int) -> float:
    """The bit/s that arrive."""
    with sockets.udp(socket.AF_INET) as sock:
        sockets.join_group(sock, socket.inet_aton(GROUP), port, "127.0.0.1")
        sock.settimeout(20)
        sock.recv(2000)
        sock.settimeout(1)
        size, start, end = 0, time.perf_counter(), 0.0
        try:
            while True:
                size, end = size + len(sock.recv(2000)), time.perf_counter()
        except TimeoutError:
            return 8 * size / (end - start)


def bare_loop(datagrams: int) -> float:
    port, data = free_port(), bytes(1400)
    with (
        ProcessPoolExecutor(USERS, get_context("spawn")) as pool,
        sockets.udp(socket.AF_INET) as sock,
    ):
        jobs = [pool.submit(listen, port) for _ in range(USERS)]
        sock.bind(("127.0.0.1", 0))
        sockets.aim_at_group(sock, GROUP, 0)
        sock.setblocking(True)
        time.sleep(4)
        for _ in range(datagrams):
            sock.sendto(data, (GROUP, port))
        return min(job.result() for job in jobs)


def paced(megabits: int) -> float:
    """The bit/s that a bystander hears."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(free_port).result()
        heard = pool.submit(listen, port := free_port())
        deliver(4 * megabits, megabits * 1e6, port=port)
        return heard.result()


def on_air(result: ccsim.ServeResult) -> int:
    return result.payload_bits + result.header_bits


def run() -> str:
    (small, less), (clean, more) = (alone(deliver, blocks, 1e10) for blocks in (100, 1000))
    lossy, bare = alone(deliver, 1000, 1e10, 0.05)[0], bare_loop(64_000)
    fast, slow = (result.payload_bits / result.duration for result in (clean, lossy))
    airtime = on_air(lossy) / on_air(clean) * 64 / mean_count(checked_losses(0.05, None, USERS), 64)
    time_ratio = clean.duration / small.duration
    rows = [
        (
            "No loss",
            f"{fast / 1e6:.0f} Mbit/s, {fast / bare:.2f} of the bare loop",
            "150",
            fast >= 15e7,
        ),
        ("5% loss", f"{slow / 1e6:.0f} Mbit/s", "30", slow >= 3e7),
        (
            "Its bytes on the air",
            f"{airtime:.3f} of the formula's",
            "within 2%",
            abs(airtime - 1) <= 0.02,
        ),
        ("Ten times the bytes: time", f"{time_ratio:.1f} times", "12", time_ratio <= 12),
        ("Ten times the bytes: memory", f"{more / less:.1f} times", "12", more / less <= 12),
    ]
    for megabits in 1, 10, 50:
        share = paced(megabits) / (megabits * 1e6)
        name = f"Pacing at {megabits} Mbit/s"
        rows.append((name, f"{share:.3f} of it", "within 2%", abs(share - 1) <= 0.02))
    return targets(rows)
