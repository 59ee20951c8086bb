"""Timing, peak memory and tables."""

import resource
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any


def seconds(job: Callable[[], object], repeats: int = 5) -> float:
    """The best of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_memory() -> int:
    """The most bytes that this process has held."""
    if sys.platform == "linux":  # There, getrusage would count the parent's peak too.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def alone(job: Callable[..., Any], *arguments: Any) -> Any:
    """The job's result, from a new process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def table(headings: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    names = list(headings)
    lines = [names, ["---"] * len(names), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def targets(rows: Iterable[tuple[str, str, str, bool]]) -> str:
    """Rows of a case, what was measured, our aim and whether it is met. A miss goes to stderr."""
    cells = []
    for case, measured, aim, is_met in rows:
        cells.append((case, measured))
        if not is_met:
            print(f"Missed: {case}: {measured}, against an aim of {aim}", file=sys.stderr)
    return table(["Case", "Measured"], cells)
