"""Against the last release.

Each job runs in new processes on this tree and on release 1.2.0, in turns. A cell is this tree's
best time, or least peak memory, over that release's, from five turns each.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import table

ROOT, COMMITS = Path(__file__).parent.parent, {"1.1.0": "a4c74bd", "1.2.0": "206aa10"}
JOBS: dict[str, tuple[Any, ...]] = {
    "`optimal`, K=5, t=2": ("solving", 5, 2, "optimal", 500),
    "`optimal`, K=14, t=6": ("solving", 14, 6, "optimal", 20),
    "`optimal`, K=20, t=9": ("solving", 20, 9, "optimal", 2),
    "`pdt`, K=20, t=9": ("solving", 20, 9, "pdt", 2),
    "`sdt`, K=20, t=9": ("solving", 20, 9, "sdt", 2),
    "Weights, K=16, t=7": ("weighing", 16, 7),
    "`qoe_bounds`, K=100, t=50": ("counting",),
    "Bytes, K=16, t=7, 1 KiB": ("delivering", 16, 7, 8192),
    "Bytes, K=16, t=7, 8,191 bits": ("delivering", 16, 7, 8191),
    "Bytes, K=8, t=3, 1 MiB": ("delivering", 8, 3, 2**23),
    "Bytes, K=20, t=9, 64 B": ("delivering", 20, 9, 512),
    "Rebuilding raw video, 640x272": ("rebuilding",),
    "Sweep, K=6, t=2, with bytes": ("sweeping", 500, 1, False),
    "Sweep, K=6, t=2, planning alone": ("sweeping", 1500, 1, True),
    "Stream, 100 segments": ("streaming",),
    "Shared demands, K=10, t=3, planned and sent": ("planning", "shared_demands", 10, 3),
    "Superposition, K=10, t=3, planned and sent": ("planning", "superposition", 10, 3),
    "Beamforming, K=7, t=2, planned and sent": ("planning", "beamforming", 7, 2),
    "Nested rates, K=8, t=2, planned and sent": ("planning", "nested", 8, 2),
    "Multicast, K=8, t=2, planned and sent": ("planning", "multicast", 8, 2),
    "Datagrams, K=6, t=2": ("carrying", "datagrams"),
    "Real symbols, K=6, t=2": ("carrying", "qam"),
    "UDP on loopback, K=3, t=1": ("serving",),
    "A delivery of 500 rounds": ("repeating", 500),
    "Lossy link, K=12, t=5": ("losing",),
    "`compare`, 4 segments": ("comparing",),
    "Trace, 100,000 rows": ("reading", 100_000),
    "Importing the main job's names, with numpy": ("importing",),
}


@contextmanager
def release(version: str) -> Iterator[Path]:
    """Its source, from git."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", COMMITS[version], "ccsim"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def run_job(source: Path, name: str, *arguments: Any) -> tuple[Any, int]:
    """The result and the peak memory of a job of `jobs.py`, on the ccsim in `source`."""
    command = [sys.executable, ROOT / "benchmarks" / "jobs.py", name, json.dumps(arguments)]
    environment = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""}
    result, memory = json.loads(subprocess.check_output(command, env=environment))
    return result, memory


def run() -> str:
    rows = []
    with release("1.2.0") as old:
        for name, job in JOBS.items():
            turns = [[run_job(source, *job) for source in (ROOT, old)] for _ in range(5)]
            time, memory = np.divide(*np.min(turns, axis=0))
            if max(time, memory) > 1.15:
                print(f"Missed: {name} is past 1.15 times the release's", file=sys.stderr)
            rows.append([name, f"{time:.2f}", f"{memory:.2f}"])
    return table(["Job", "Time", "Memory"], rows)
