"""Moving the bytes.

`simulate` delivers everything, with N=K random files that are already in a library, on all cores.
The baseline is one thread's memcpy of t·library + G·(t+1)·(t+2)·descriptor bytes for G groups, at
the speed of a 256 MiB copy between warm buffers.
Times are the best of five runs. Memory is the peak of a new process, with the library.
"""

from functools import partial

import numpy as np

import ccsim
from benchmarks.measure import alone, peak_memory, seconds, targets


def job(users: int, t: int, bits: int) -> tuple[ccsim.Library, ccsim.Schedule]:
    scheme, rng = ccsim.schemes.centralized(users, t), np.random.default_rng(0)
    library = ccsim.Library.from_bytes(
        rng.bytes(scheme.descriptors * bits // 8) for _ in range(users)
    )
    return library, ccsim.solve(scheme, ccsim.channels.rayleigh(users, 10, rng=1))


def verified(library: ccsim.Library, schedule: ccsim.Schedule) -> None:
    assert ccsim.simulate(library, schedule).verified


def timed(users: int, t: int, bits: int) -> tuple[float, float]:
    """The seconds of `simulate`, and of the baseline."""
    library, schedule = job(users, t, bits)
    touched = t * sum(library.lengths) + schedule.scheme.group_count * (t + 1) * (t + 2) * bits / 8
    source, target = np.ones((2, 2**28), np.uint8)
    copying = seconds(partial(np.copyto, target, source)) * touched / 2**28
    return seconds(partial(verified, library, schedule)), copying


def memory(users: int, t: int, bits: int, runs: int = 1) -> tuple[int, int]:
    """The peak after so many runs, and the library's size."""
    library, schedule = job(users, t, bits)
    for _ in range(runs):
        verified(library, schedule)
    return peak_memory(), sum(library.lengths)


def run() -> str:
    rows, times = [], {}
    for users, t, bits, size, most in (
        (16, 7, 8192, "1 KiB", 3),
        (8, 3, 2**23, "1 MiB", 2),
        (20, 9, 512, "64 B", 10),
    ):
        times[users], copying = alone(timed, users, t, bits)
        ratio, name = times[users] / copying, f"K={users}, t={t}, {size} descriptors"
        found = f"{ratio:.2f} times memcpy ({times[users]:.2f} s)"
        rows.append((name, found, f"{most} times", ratio <= most))
    ratio = alone(timed, 16, 7, 8191)[0] / times[16]
    rows.append(
        ("K=16, t=7, 8,191 bits against 1 KiB", f"{ratio:.2f} times", "2 times", ratio <= 2)
    )

    slower = alone(timed, 16, 7, 81920)[0] / times[16]
    (peak, size), (large, _) = alone(memory, 16, 7, 8192), alone(memory, 16, 7, 81920)
    found = f"{slower:.1f} times the time, {large / peak:.1f} times the memory"
    rows.append(
        ("K=16, t=7, ten times the bytes", found, "12 times", max(slower, large / peak) <= 12)
    )
    for name, used in (("1 KiB", peak), ("8,191 bits", alone(memory, 16, 7, 8191)[0])):
        found, allowed = f"{used / 1e6:.0f} MB", 2.5 * size + 150e6
        target = f"2.5 times the library + 150 MB = {allowed / 1e6:.0f} MB"
        rows.append((f"K=16, t=7, {name}: peak memory", found, target, used <= allowed))
    ratio = alone(memory, 10, 4, 8192, 1000)[0] / alone(memory, 10, 4, 8192, 10)[0]
    rows.append(
        ("K=10, t=4: peak of 1,000 runs against 10", f"{ratio:.2f} times", "flat", ratio < 1.1)
    )
    result = ccsim.simulate(*job(16, 7, 8192))
    share = result.header_bits / result.payload_bits
    return targets(
        [*rows, ("K=16, t=7, 1 KiB: headers", f"{share:.2%} of the payload", "2%", share < 0.02)]
    )
