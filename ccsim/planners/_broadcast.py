"""What is inside a `Plan`: slots of time, each with layers of codewords that go out together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ccsim._values import BoolArray, IntArray, Value
from ccsim.schemes._scheme import Scheme, tables_of
from ccsim.schemes._tables import Tables


class GroupCodewords:
    """Codewords that are each the XOR of some terms of one group.

    Attributes:
        groups: Each codeword's group.
        served: A row for each codeword, and a column for each place in its group.
    """

    def __init__(self, groups: IntArray, served: BoolArray) -> None:
        self.groups, self.served = groups, served

    def __len__(self) -> int:
        return len(self.groups)

    def __getitem__(self, part: slice) -> GroupCodewords:
        return GroupCodewords(self.groups[part], self.served[part])

    @classmethod
    def joined(cls, parts: Sequence[GroupCodewords]) -> GroupCodewords:
        if len(parts) == 1:
            return parts[0]
        groups = np.concatenate([part.groups for part in parts])
        return cls(groups, np.concatenate([part.served for part in parts]))

    def terms(self, tables: Tables, demands: IntArray) -> tuple[IntArray, BoolArray]:
        """Each term as file * P + descriptor, a row for each codeword; and which are in use."""
        files = (demands * tables.descriptors).take(tables.members.take(self.groups, axis=0))
        return files + tables.wanted.take(self.groups, axis=0), self.served

    def receivers(self, tables: Tables) -> tuple[IntArray, IntArray]:
        """The user and the descriptor of each term."""
        users = tables.members.take(self.groups, axis=0)[self.served]
        return users, tables.wanted.take(self.groups, axis=0)[self.served]


class Layer(NamedTuple):
    """Codewords that go out one after another, at one rate in files per second."""

    rate: float
    codewords: GroupCodewords


class Slot(NamedTuple):
    """Layers that are meant to go out at the same time. The medium says what they really took."""

    layers: tuple[Layer, ...]
    seconds: float


@dataclass(frozen=True, eq=False)
class Broadcast(Value):
    """Everything that the server, the medium and the check need to know of a plan.

    Attributes:
        capacities: Each user's planned capacity, in files per second.
        made_by: For summaries, such as "solver optimal".
        medium: The name of the medium that carries it.
    """

    scheme: Scheme
    capacities: tuple[float, ...]
    time_limit: float
    slots: tuple[Slot, ...]
    made_by: str
    medium: str = "in-turn"

    @property
    def layers(self) -> list[Layer]:
        return [layer for slot in self.slots for layer in slot.layers]

    @cached_property
    def codeword_count(self) -> int:
        return sum(len(layer.codewords) for layer in self.layers)

    @property
    def duration(self) -> float:
        return math.fsum(slot.seconds for slot in self.slots)

    @cached_property
    def allotted(self) -> BoolArray:
        """(users, descriptors): true where the user is to decode that descriptor of its file."""
        tables = tables_of(self.scheme)
        allotted = np.zeros((tables.users, tables.descriptors), bool)
        if self.slots:
            codewords = GroupCodewords.joined([layer.codewords for layer in self.layers])
            allotted[codewords.receivers(tables)] = True
        return allotted
