"""Over real paths.

Four users with t=1 want different files of 8 MB. A relay on loopback limits them to 40, 20, 10 and
10 Mbit/s, with a queue of 50 ms and 5% loss. The server, the relay and each receiver are separate
processes. Time runs from when the last user has joined to the verdict, and bytes are all that the
server sends, probes included. The baseline is told the true rates and the loss. A cell is the
median of five runs, with the worst in brackets.
"""

import multiprocessing
import statistics
import tempfile
import time
from pathlib import Path as File
from typing import Any, NamedTuple

import numpy as np

import ccsim
from benchmarks.measure import targets
from tests.network.relay import Path, Relay

RATES = np.array([40e6, 20e6, 10e6, 10e6])
LOSS = 0.05
FILE_BYTES = 8_000_000
RUNS = 5
PROCESSES = multiprocessing.get_context("spawn")


class Cost(NamedTuple):
    seconds: float
    sent_bytes: int


def relay(server: str, rates: Any, seed: int, pipe: Any) -> None:
    with Relay(server, [Path(rate, LOSS) for rate in rates], seed) as running:
        pipe.send(running.addresses)
        pipe.recv()


def receive(cache: File, pipe: Any, resume: File | None = None) -> None:
    """It says when it is about to call, and in the end how many descriptors it resumed."""
    call = ccsim.receive
    pipe.send(None)
    reception = call(cache, pipe.recv(), resume=resume)
    assert reception.verified
    pipe.send(reception.resumed)


def start(function: Any, *arguments: Any, **options: Any) -> tuple[Any, Any]:
    ours, theirs = PROCESSES.Pipe()
    process = PROCESSES.Process(target=function, args=(*arguments, theirs), kwargs=options)
    process.daemon = True
    process.start()
    return process, ours


def place(site: str, scheme: ccsim.Scheme) -> list[File]:
    random = np.random.default_rng(0)
    files = [random.bytes(FILE_BYTES) for _ in range(scheme.users)]
    return ccsim.place(ccsim.Library.from_bytes(files), scheme, site)


def deliver(seed: int, bit_rates: Any, **options: Any) -> Cost:
    with tempfile.TemporaryDirectory() as site:
        users = [start(receive, cache) for cache in place(site, ccsim.schemes.centralized(4, 1))]
        kept = []

        def call(address: str) -> None:
            kept.extend(start(relay, address, RATES, seed))
            addresses = kept[1].recv()
            for _, pipe in users:
                pipe.recv()
            for (_, pipe), own in zip(users, addresses, strict=True):
                pipe.send(own)
            kept.append(time.monotonic())

        result = ccsim.serve(site, bit_rates, listen="127.0.0.1:0", on_listen=call, **options)
        seconds = time.monotonic() - kept[2]
        kept[1].send(None)
        assert result.verified and result.qoe == 12
        return Cost(seconds, result.sent_bytes)


def sent_again(seed: int) -> float:
    """One user at 20 Mbit/s is killed halfway. The share of what it had that is sent again."""
    scheme = ccsim.Scheme(np.zeros((400, 1), bool))
    with tempfile.TemporaryDirectory() as site:
        (cache,) = place(site, scheme)
        first, second = (start(receive, cache, resume=File(site, "resume")) for _ in range(2))
        kept = []

        def call(address: str) -> None:
            kept.extend(start(relay, address, [20e6], seed))
            kept.extend(kept[1].recv())
            first[1].recv(), second[1].recv()
            first[1].send(kept[2])

        def kill(done: int, total: int) -> None:
            if len(kept) == 3 and done >= total // 2:
                first[0].kill()
                kept.append(done)
                second[1].send(kept[2])

        def one_by_one(now: ccsim.Situation) -> ccsim.Plan:
            each = [([(0, n)], now.capacities[0]) for n in np.flatnonzero(~now.held[:, 0])]
            return ccsim.Plan.from_codewords(scheme, now.capacities, [0], each, held=now.held)

        options = {"on_listen": call, "progress": kill, "planner": one_by_one, "loss": LOSS}
        result = ccsim.serve(site, 20e6, replan=True, listen="127.0.0.1:0", **options)
        kept[1].send(None)
        resumed = second[1].recv()
        assert result.verified and resumed + result.qoe == scheme.descriptors
        return max(1 - resumed / kept[3], 0)


def cell(values: list[float], most: float, unit: str = "times") -> tuple[str, str, bool]:
    median = statistics.median(values)
    return f"{median:.2f} {unit} ({max(values):.2f})", f"{most:g}", median <= most


def run() -> str:
    true = np.array([deliver(seed, RATES, loss=LOSS) for seed in range(RUNS)])
    measured = np.array([deliver(seed, None) for seed in range(RUNS)]) / true
    high = np.array([deliver(seed, 10 * RATES, loss=LOSS) for seed in range(RUNS)]) / true
    again = [100 * sent_again(seed) for seed in range(RUNS)]
    return targets(
        [
            ("No rates given: time", *cell(list(measured[:, 0]), 1.5)),
            ("No rates given: bytes", *cell(list(measured[:, 1]), 1.25)),
            ("Rates ten times too high: time", *cell(list(high[:, 0]), 2)),
            ("Rates ten times too high: bytes", *cell(list(high[:, 1]), 2)),
            ("Killed halfway and resumed: sent again", *cell(again, 10, "%")),
        ]
    )
