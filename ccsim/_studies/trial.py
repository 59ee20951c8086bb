"""The trial seam: functions from a random draw to named numbers, and running them in batches."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from ccsim._studies.fingerprints.fingerprint import NO_FINGERPRINT, Fingerprint

Cell: TypeAlias = str | float | bool | None


class Draw(NamedTuple):
    """All randomness of one trial. Points of a grid share it, so they are compared fairly."""

    seed: int
    trial: int

    def generator(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


@dataclass(frozen=True, eq=False)
class Point:
    """A place in a grid.

    Attributes:
        cells: Its parameters, as the file has them.
        run: One trial there. Workers get it, so it must pickle.
        fingerprint: Of the user's code and objects that `run` depends on, if any.
    """

    cells: Mapping[str, Cell]
    run: Callable[[Draw], Mapping[str, Cell]]
    fingerprint: Fingerprint = NO_FINGERPRINT


class Task(NamedTuple):
    """One row to make: a trial's number, and the index of a point in its batch."""

    trial: int
    point: int


@dataclass(frozen=True)
class Batch:
    seed: int
    points: list[Point]
    tasks: list[Task]

    def __reduce__(self) -> tuple[object, ...]:
        from ccsim._studies.shipping import packed, unpacked

        return unpacked, (Batch, packed((self.seed, self.points, self.tasks)))


class Outcome(NamedTuple):
    """For each task of a batch, its named numbers, or else what went wrong."""

    results: list[Mapping[str, Cell] | str]
    seconds: float


def run_batch(batch: Batch) -> Outcome:
    start = time.perf_counter()
    results: list[Mapping[str, Cell] | str] = []
    for trial, point in batch.tasks:
        try:
            results.append(batch.points[point].run(Draw(batch.seed, trial)))
        except Exception as error:
            results.append(f"{type(error).__name__}: {error}")
    return Outcome(results, time.perf_counter() - start)


def described(cells: Mapping[str, Cell]) -> str:
    return " ".join(f"{name}={value}" for name, value in cells.items() if value not in (None, ""))
