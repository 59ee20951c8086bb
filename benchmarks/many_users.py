"""Many users.

K users share 12 caches at t=3, and want K different files of 220 descriptors of 16 bytes. They
stand in a cell and fade, and the limit is K/40 s. Each job runs in a new process, and its time is
the best of two. The unit is the time that release 1.2.0 takes to simulate the schedule of
`solve` for 1,000 users. The links lose 10% of packets and 5% of datagrams, and the datagrams
carry the plan for 1/32 of the limit.
"""

from benchmarks.measure import table
from benchmarks.releases import ROOT, release, run_job

JOBS = {
    "Simulating the schedule of `solve`": "fixed",
    "Planning and simulating `regrouped`": "regrouped",
    "The same in two rounds of a `Delivery`": "rounds",
    "The same over a `LossyLink`": "lossy",
    "The same over a `DatagramLink`": "datagrams",
}


def run() -> str:
    with release("1.2.0") as old:
        (unit, _), _ = run_job(old, "crowding", 1000, "fixed")
    rows = []
    for name, job in JOBS.items():
        (few, _), _ = run_job(ROOT, "crowding", 1000, job)
        (many, headers), peak = run_job(ROOT, "crowding", 10_000, job)
        times = (f"{ratio:.3g}" for ratio in (few / unit, many / unit, many / few))
        rows.append([name, *times, f"{peak / 1e9:.2f}", f"{headers:.1f}"])
    headings = ["Job", "K=1,000", "K=10,000", "Their ratio", "Peak GB", "Header bytes for a term"]
    return table(headings, rows)
