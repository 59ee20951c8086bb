"""The trial seam: functions from a random draw to named numbers, and running them in batches."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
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


Run: TypeAlias = Callable[[Draw], Mapping[str, Cell]]


@dataclass(frozen=True, eq=False)
class Point:
    """A place in a grid.

    Attributes:
        cells: Its parameters, as the file has them.
        run: One trial there. Workers get it, so it must pickle.
        fingerprint: Of the user's code and objects that `run` depends on, if any.
        prepare: From some draws, to a quicker `run` for those, with the same rows.
    """

    cells: Mapping[str, Cell]
    run: Run
    fingerprint: Fingerprint = NO_FINGERPRINT
    prepare: Callable[[list[Draw]], Run] | None = None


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
    runs = [_prepared(batch, index) for index in range(len(batch.points))]
    results: list[Mapping[str, Cell] | str] = []
    for trial, point in batch.tasks:
        try:
            results.append(runs[point](Draw(batch.seed, trial)))
        except Exception as error:
            results.append(f"{type(error).__name__}: {error}")
    return Outcome(results, time.perf_counter() - start)


def _prepared(batch: Batch, index: int) -> Run:
    """If a block fails, its trials run one at a time, so that only the faulty ones lack a row."""
    point = batch.points[index]
    if point.prepare:
        with suppress(Exception):
            return point.prepare([Draw(batch.seed, n) for n, own in batch.tasks if own == index])
    return point.run


def described(cells: Mapping[str, Cell]) -> str:
    return " ".join(f"{name}={value}" for name, value in cells.items() if value not in (None, ""))
