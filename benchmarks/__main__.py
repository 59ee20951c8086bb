"""Run all benchmarks, or those named, and print their tables as Markdown."""

import importlib
import platform
import re
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from ccsim._machine import cores

NAMES = (
    "solvers",
    "fairness",
    "beamforming",
    "multicast",
    "superposition",
    "delivery",
    "rounds",
    "many_users",
    "caches",
    "fading",
    "video",
    "compressed",
    "rivals",
    "gain",
    "tail",
    "scale",
    "small_cases",
    "many_draws",
    "network",
    "paths",
    "margins",
    "symbols",
    "releases",
    "limits",
    "schemes",
    "streaming",
)


def hardware() -> str:
    processor = platform.processor()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    software = f"Python {platform.python_version()}, numpy {np.__version__}"
    return f"Measured on {cores()} cores of {processor}, with {platform.system()}, {software}."


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"a benchmark must be one of {', '.join(NAMES)}, not {unknown.pop()}")
    print(hardware())
    for name in sys.argv[1:] or NAMES:
        module = importlib.import_module(f"benchmarks.{name}")
        title, _, method = str(module.__doc__).strip().partition(".\n\n")
        print(f"\n## {title}\n\n{method}\n\n{module.run()}", flush=True)
