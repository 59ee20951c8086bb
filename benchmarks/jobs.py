"""Jobs that run on this tree and on a release alike, so they use public names only.

`python jobs.py NAME ARGUMENTS` prints the job's result and the process's peak memory as JSON.
"""

import itertools
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measure import peak_memory, seconds

import ccsim


def problem(users: int, t: int, share: float, seed: int) -> tuple[ccsim.Scheme, Any, float]:
    scheme = ccsim.schemes.centralized(users, t)
    capacities = ccsim.channels.rayleigh(users, 10, rng=seed)
    return scheme, capacities, share * ccsim.solve(scheme, capacities).duration


def solving(users: int, t: int, solver: str, draws: int) -> float:
    cases = [problem(users, t, 0.15, seed) for seed in range(draws)]
    return seconds(lambda: [ccsim.solve(*case, solver).qoe for case in cases], 3)


def fairly(users: int, t: int, kind: str, draws: int) -> list[list[float]]:
    """For each draw and limit: the seconds, the plain optimum's, the objective and the bound."""
    ccsim.solve(*problem(8, 3, 0.3, 0), "max-min")  # Loads what it needs.
    rows = []
    for seed, share in itertools.product(range(draws), (0.15, 0.5)):
        case, weights = (
            problem(users, t, share, seed),
            np.random.default_rng(seed).uniform(0.5, 2, users),
        )
        options = {"max-min": {"solver": kind}, "weights": {"weights": weights}}.get(
            kind, {"utility": kind}
        )
        plain, start = seconds(partial(ccsim.solve, *case), 1), time.perf_counter()
        schedule = ccsim.solve(*case, **options)
        rows.append([time.perf_counter() - start, plain, schedule.objective, schedule.upper_bound])
    return rows


def weighing(users: int, t: int) -> float:
    case = problem(users, t, 0.15, 0)
    return seconds(lambda: ccsim.solve(*case, weights=np.linspace(1, 2, users)), 3)


def counting() -> float:
    scheme, capacities = ccsim.schemes.centralized(100, 50), ccsim.channels.rayleigh(100, 10, rng=0)
    return seconds(lambda: ccsim.qoe_bounds(scheme, capacities, 0.1), 3)


def delivering(users: int, t: int, bits: int) -> float:
    scheme, capacities, _ = problem(users, t, 1, 1)
    rng, schedule = np.random.default_rng(0), ccsim.solve(scheme, capacities)
    size = scheme.descriptors * bits // 8
    library = ccsim.Library.from_bytes(rng.bytes(size) for _ in range(users))
    return seconds(lambda: ccsim.simulate(library, schedule))


def rebuilding() -> float:
    library = ccsim.Library.synthetic(1, frames=30, width=640, height=272)
    cache = ccsim.Server(library, ccsim.schemes.centralized(5, 2)).fill_cache(0)
    return seconds(lambda: ccsim.User(cache, 0).clip(), 3)


def sweeping(trials: int, workers: int, plan_only: bool) -> float:
    grid = {"users": 6, "t": 2, "time_limit": "30%", "trials": trials, "plan_only": plan_only}
    with tempfile.TemporaryDirectory() as folder:
        ccsim.sweep(Path(folder, "warm.csv"), workers=1, **grid | {"trials": 1})
        return seconds(lambda: ccsim.sweep(Path(folder, "a.csv"), workers=workers, **grid), 1)


def sweeping_five(trials: int, limits: int, plan_only: bool) -> float:
    """The seconds for each row. The trial that warms it up has another seed."""
    shares = [f"{30 + 7 * n}%" for n in range(limits)]
    grid = {"users": 5, "t": 2, "time_limit": shares, "plan_only": plan_only, "workers": 1}
    with tempfile.TemporaryDirectory() as folder:
        ccsim.sweep(Path(folder, "warm.csv"), trials=1, rng=1, **grid)
        spent = seconds(lambda: ccsim.sweep(Path(folder, "a.csv"), trials=trials, **grid), 1)
    return spent / trials / limits


def streaming() -> float:
    library, scheme = ccsim.Library.synthetic(4), ccsim.schemes.centralized(4, 1)
    return seconds(lambda: ccsim.stream(library, scheme, ccsim.channels.fading(4, 100, rng=0)), 2)


def planning(name: str, users: int, t: int) -> float:
    scheme, capacities, _ = problem(users, t, 1, 1)
    if name == "beamforming":
        scheme = ccsim.schemes.multi_antenna(users, t, 2)
    if name == "nested":
        scheme = ccsim.schemes.refined(scheme, 4)
    given = {
        "nested": (capacities,),
        "multicast": (ccsim.channels.rayleigh_gains(users, 2, rng=0),),
        "shared_demands": (capacities, [user % 3 for user in range(users)]),
        "superposition": (np.arange(users),),
        "beamforming": (ccsim.channels.rayleigh_gains(users, 2, rng=0),),
    }
    library = ccsim.Library.from_bytes([bytes(1000 * scheme.descriptors)] * users)
    planner = getattr(ccsim.planners, name)
    return seconds(lambda: ccsim.simulate(library, planner(scheme, *given[name], "60%")), 3)


def losing() -> float:
    scheme, capacities, _ = problem(12, 5, 1, 1)
    library = ccsim.Library.from_bytes([bytes(100 * scheme.descriptors)] * 12)
    schedule, link = ccsim.solve(scheme, capacities), ccsim.LossyLink(capacities, 0.1, rng=0)
    return seconds(lambda: ccsim.simulate(library, schedule, link=link))


def carrying(kind: str) -> float:
    scheme = ccsim.schemes.centralized(6, 2)
    size = 100_000 if kind == "datagrams" else 5000
    library = ccsim.Library.from_bytes([bytes(size * scheme.descriptors)] * 6)
    link = (
        ccsim.DatagramLink([1] * 6, 0.1, rng=0) if kind == "datagrams" else ccsim.QamLink(15, rng=0)
    )
    plan = ccsim.solve(scheme, link.goodput(ccsim.Server(library, scheme)))
    return seconds(lambda: ccsim.simulate(library, plan, link=link), 3)


def serving() -> float:
    """The receivers are threads of the same process."""
    library = ccsim.Library.from_bytes([bytes(3_000_000)] * 3)
    with tempfile.TemporaryDirectory() as site, ThreadPoolExecutor(3) as pool:
        caches = ccsim.place(library, ccsim.schemes.centralized(3, 1), site)

        def call(address: str) -> None:
            for cache in caches:
                pool.submit(ccsim.receive, cache, address)

        return ccsim.serve(site, 5e9, listen="127.0.0.1:0", on_listen=call).duration


def repeating(rounds: int) -> float:
    scheme = ccsim.schemes.centralized(4, 1)
    library = ccsim.Library.from_bytes([bytes(400)] * 4)
    plan = ccsim.solve(scheme, [4, 3, 2, 1], "30%")

    def job() -> None:
        delivery = ccsim.Delivery(library, scheme)
        for _ in range(rounds):
            delivery.send(plan)

    return seconds(job, 3)


def comparing() -> float:
    library, scheme = ccsim.Library.synthetic(4, video_rate=3e5), ccsim.schemes.centralized(4, 1)
    trace = ccsim.channels.fading(4, 4, rng=0)
    return seconds(lambda: ccsim.compare(library, scheme, trace, time_limit="50%"), 1)


def reading(rows: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        lines = (f"{n // 4},{n % 4},{n * 37 % 2000 / 100}\n" for n in range(rows))
        Path(folder, "a.csv").write_text("time,user,snr\n" + "".join(lines))
        return seconds(lambda: ccsim.channels.read_trace(Path(folder, "a.csv")), 2)


def crowding(users: int, way: str) -> tuple[float, float]:
    """The seconds, and the bytes of header for each term."""
    scheme = ccsim.schemes.shared_caches(np.arange(users) % 12, 3)
    rates = ccsim.channels.rayleigh(users, ccsim.channels.cell(users, rng=0), rng=1000)
    rows = np.random.default_rng(0).integers(0, 256, (users, 220 * 16), np.uint8)
    library, limit = ccsim.Library.from_bytes([row.tobytes() for row in rows]), users / 40
    schedule, results = ccsim.solve(scheme, rates, limit), []

    def planned(share: float = 1, **options: Any) -> ccsim.Plan:
        return ccsim.planners.regrouped(scheme, rates, limit * share, **options)

    def live(shares: list[float], link: Any = None) -> ccsim.Result:
        delivery = ccsim.Delivery(library, scheme)
        for share in shares:
            delivery.send(planned(share, held=delivery.held), link)
        return delivery.result()

    job = {
        "fixed": lambda: ccsim.simulate(library, schedule),
        "regrouped": lambda: ccsim.simulate(library, planned()),
        "rounds": lambda: live([0.5, 0.5]),
        "lossy": lambda: live([1], ccsim.LossyLink(rates, 0.1, rng=0)),
        "datagrams": lambda: live([1 / 32], ccsim.DatagramLink(rates, 0.05, rng=0)),
    }[way]
    best = seconds(lambda: results.append(job()), 2)
    assert results[0].verified or (results[0].intact and way == "lossy")
    return best, results[0].header_bits / 8 / sum(results[0].allotted_per_user)


def importing() -> float:
    names = "from ccsim import Library, schemes, simulate, solve"
    script = f"from time import perf_counter as now; t = now(); {names}; print(now() - t)"
    return min(float(subprocess.check_output([sys.executable, "-Pc", script])) for _ in range(5))


if __name__ == "__main__":
    job: Callable[..., Any] = globals()[sys.argv[1]]
    print(json.dumps([job(*json.loads(sys.argv[2])), peak_memory()]))
