"""Long runs and start-up.

Sweeps run 16,000 trials at K=6, t=2 with real bytes. Their time is the best of three, and includes
starting the workers. Their memory is the peak of the process that collects the rows, for K=3 in
planning mode. Traces have a time, a user and an SNR in each row. Imports are timed inside new
interpreters, with compiled bytecode, as the best of 15.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import ccsim
from benchmarks.measure import alone, peak_memory, seconds, targets


def swept(trials: int, workers: int, users: int, plan_only: bool) -> tuple[float, int]:
    grid = {"users": users, "t": 2, "time_limit": "30%", "trials": trials, "plan_only": plan_only}
    with tempfile.TemporaryDirectory() as folder:
        spent = seconds(lambda: ccsim.sweep(Path(folder, "a.csv"), workers=workers, **grid), 1)
    return spent, peak_memory()


def read(rows: int) -> tuple[float, int]:
    """The seconds and the added peak memory of reading a trace."""
    read_trace, rng = ccsim.channels.read_trace, np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "a.csv")).open("w") as file:
            file.write("time,user,snr\n")
            file.writelines(f"{n // 4},{n % 4},{rng.normal(10, 5):.2f}\n" for n in range(rows))
        before = peak_memory()
        return seconds(lambda: read_trace(path), 1), peak_memory() - before


def streamed(segments: int) -> int:
    trace = ccsim.channels.fading(4, segments, rng=0)
    assert ccsim.stream(ccsim.Library.synthetic(4), ccsim.schemes.centralized(4, 1), trace).verified
    return peak_memory()


def importing(*statements: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}

        def once(statement: str) -> float:
            script = (
                f"from time import perf_counter as now; t = now(); {statement}; print(now() - t)"
            )
            return float(subprocess.check_output([sys.executable, "-c", script], env=environment))

        return np.min(
            [[once(statement) for statement in statements] for _ in range(15)], 0
        ).tolist()


def run() -> str:
    rounds = [[alone(swept, 16_000, workers, 6, False)[0] for workers in (1, 2)] for _ in range(3)]
    faster = np.divide(*np.min(rounds, axis=0))
    grown = alone(swept, 100_000, 2, 3, True)[1] / alone(swept, 10_000, 2, 3, True)[1]
    large = alone(read, 1_000_000)
    slower, larger = np.divide(large, alone(read, 100_000))
    longer = alone(streamed, 3000) / alone(streamed, 300)
    numpy, bare, whole = importing(
        "import numpy", "import ccsim", "from ccsim import Library, schemes, simulate, solve"
    )
    trace = f"{slower:.1f} times the time ({large[0]:.1f} s), {larger:.1f} times the memory"
    return targets(
        [
            (
                "Sweep: two workers against one",
                f"{faster:.2f} times the trials",
                "1.7 times",
                faster >= 1.7,
            ),
            (
                "Sweep: memory, 100,000 trials against 10,000",
                f"{grown:.2f} times",
                "flat",
                grown < 1.1,
            ),
            ("Trace: 1,000,000 rows against 100,000", trace, "linear", max(slower, larger) < 12),
            (
                "Stream: memory, 3,000 segments against 300",
                f"{longer:.2f} times",
                "flat",
                longer < 1.1,
            ),
            (
                "`import ccsim` against `import numpy`",
                f"{bare / numpy:.2f} times",
                "1.5 times",
                bare < 1.5 * numpy,
            ),
            (
                "The same, with the main job's names",
                f"{whole / numpy:.2f} times",
                "1.5 times",
                whole < 1.5 * numpy,
            ),
        ]
    )
