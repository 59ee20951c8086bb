"""Every size limit, and the memory check. `docs/limits.md` states them for users."""

import os
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

USERS = 10_000
FILES = 65_535
FRAME_SIDE = 16_384
MAGNITUDE = 1e100

GROUPS = 5_000_000
TERMS = 40_000_000  # groups times the largest group's size
PLACEMENT_CELLS = 70_000_000  # descriptors times users

SELECTIONS = 20_000_000_000
FRONTIER_TERMS = 2_000_000
MILP_TERMS = 120_000
COUNTING_USERS = 200

TEXT_BYTES = 256 * 2**20
SCHEDULE_BYTES = 2**30
TRACE_VALUES = 20_000_000
SWEEP_POINTS = 100_000
SWEEP_ROWS = 1_000_000_000
WORKERS = 1_024

_ALWAYS_FITS = 32 * 2**20


def count_text(count: int) -> str:
    """A count of any size, in a few characters."""
    return f"{count:,}" if abs(count) < 10**15 else f"{Decimal(count):.3g}"


def size_text(size: float) -> str:
    power = min(max(len(str(int(size))) - 1, 0) // 3, 5)
    return f"{size / 1000**power:.3g} {['B', 'kB', 'MB', 'GB', 'TB', 'PB'][power]}"


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def free_memory() -> float:
    """Bytes that this process may still take, as far as the system tells."""
    known = [2.0**47]
    unknown = suppress(OSError, ValueError, KeyError, AttributeError, ImportError)
    with unknown:
        known.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with unknown:
        known.append(1024 * _counter("/proc/meminfo", "MemAvailable:"))
    with unknown:
        container = int(Path("/sys/fs/cgroup/memory.max").read_text())
        known.append(container - _counter("/sys/fs/cgroup/memory.stat", "anon"))
    with unknown:
        import resource

        if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            known.append(address_space - 1024 * _counter("/proc/self/status", "VmSize:"))
    return min(known)


def _counter(path: str, name: str) -> int:
    words = Path(path).read_text().split()
    return int(words[words.index(name) + 1])


def require_memory(size: float, job: str, advice: str) -> None:
    """Refuse a job that would not fit, before any of its memory is taken."""
    if size > _ALWAYS_FITS and size > (free := free_memory()):
        raise ValueError(
            f"{job} needs about {size_text(size)} of memory, and {size_text(free)} is free: "
            f"{advice}"
        )
