"""What is inside a `Plan`: slots of time, each with layers of codewords that go out together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from ccsim._checks import shown
from ccsim._demands import checked_demands
from ccsim._values import BoolArray, ComplexArray, IntArray, Value
from ccsim.schemes._scheme import Scheme, tables_of
from ccsim.schemes._tables import Tables

if TYPE_CHECKING:
    from ccsim.planners._radio import Radio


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


class NamedCodewords:
    """Codewords that are each the XOR of any descriptors.

    Attributes:
        names: A row for each codeword. Each term is file * P + descriptor, and -1 is padding.
    """

    def __init__(self, names: IntArray) -> None:
        self.names = names

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, part: slice) -> NamedCodewords:
        return NamedCodewords(self.names[part])

    def terms(self, tables: Tables, demands: IntArray) -> tuple[IntArray, BoolArray]:
        return self.names, self.names >= 0


Codewords: TypeAlias = GroupCodewords | NamedCodewords


def joined_terms(
    parts: Sequence[Codewords], tables: Tables, demands: IntArray
) -> tuple[IntArray, BoolArray]:
    """The `terms` of several runs of codewords."""
    by_group = [part for part in parts if isinstance(part, GroupCodewords)]
    if len(by_group) == len(parts):
        return GroupCodewords.joined(by_group).terms(tables, demands)
    names, used = zip(*(part.terms(tables, demands) for part in parts), strict=True)
    return np.concatenate(names), np.concatenate(used)


class Layer(NamedTuple):
    """Codewords that go out one after another, at one rate in files per second.

    Attributes:
        signal: What each antenna sends of it. The squares add up to its share of the power.
    """

    rate: float
    codewords: Codewords
    signal: ComplexArray | None = None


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
        demands: The demands that it was made for, if it serves no others.
        radio: The planned channel, if the layers have signals.
        derived: `allotted`, if users combine codewords, and do not just cancel with their caches.
    """

    scheme: Scheme
    capacities: tuple[float, ...]
    time_limit: float
    slots: tuple[Slot, ...]
    made_by: str
    medium: str = "in-turn"
    demands: tuple[int, ...] | None = None
    derived: BoolArray | None = None
    radio: Radio | None = None

    @property
    def layers(self) -> list[Layer]:
        return [layer for slot in self.slots for layer in slot.layers]

    @property
    def depends_on_signals(self) -> bool:
        """Whether rates and capacities alone do not tell who hears what."""
        return self.radio is not None and (
            self.radio.gains.shape[1] > 1 or any(len(slot.layers) > 1 for slot in self.slots)
        )

    @cached_property
    def codeword_count(self) -> int:
        return sum(len(layer.codewords) for layer in self.layers)

    @property
    def duration(self) -> float:
        return math.fsum(slot.seconds for slot in self.slots)

    @cached_property
    def allotted(self) -> BoolArray:
        """(users, descriptors): true where the user is to decode that descriptor of its file."""
        if self.derived is not None:
            return self.derived
        tables = tables_of(self.scheme)
        allotted = np.zeros((tables.users, tables.descriptors), bool)
        parts = [layer.codewords for layer in self.layers]
        if by_group := [part for part in parts if isinstance(part, GroupCodewords)]:
            allotted[GroupCodewords.joined(by_group).receivers(tables)] = True
        return allotted

    def served_counts(self, codewords: Codewords, rate: float) -> IntArray:
        """For each user, how many of these codewords have a term that it is allotted."""
        tables = tables_of(self.scheme)
        if isinstance(codewords, GroupCodewords):
            return np.bincount(codewords.receivers(tables)[0], minlength=tables.users)
        files, descriptors = np.divmod(codewords.names, tables.descriptors)
        counts = np.zeros(tables.users, np.intp)
        for user, demand in enumerate(self.demands or ()):
            if rate <= self.capacities[user]:
                is_allotted = (files == demand) & self.allotted[user, descriptors]
                counts[user] = is_allotted.any(axis=1).sum()
        return counts

    def over(self, channel: object) -> Broadcast:
        """The same signals, sent over the true channel if one is given."""
        if channel is None:
            return self
        if self.radio is None:
            rule = "be left out for a plan without powers or beams: use link=Link(capacities)"
            raise ValueError(f"channel must {rule}")
        return replace(self, radio=self.radio.as_it_truly_is(channel))

    def checked_demands(self, demands: object, files: int) -> IntArray:
        """Those given, or else the plan's own, or else the default ones."""
        wanted = checked_demands(
            self.demands if demands is None else demands, self.scheme.users, files
        )
        if self.demands not in (None, tuple(wanted.tolist())):
            raise ValueError(
                f"demands must be the plan's {shown(self.demands)}, not {shown(demands)}"
            )
        return wanted
