"""The parts of a plan: slots of time, each with layers of codewords that go out together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ccsim._values import BoolArray, ComplexArray, IntArray
from ccsim.schemes._scheme import Scheme


class GroupCodewords:
    """Codewords that are each the XOR of some terms of one group.

    Attributes:
        groups: Each codeword's group.
        served: A row for each codeword, and a column for each place in its group.
    """

    def __init__(self, groups: IntArray, served: BoolArray) -> None:
        self.groups = groups
        self.served = served
        self.width = served.shape[1]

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

    def terms(self, scheme: Scheme, demands: IntArray) -> tuple[IntArray, BoolArray]:
        """Each term as file * P + descriptor, a row for each codeword; and which are in use."""
        files = (demands * scheme.descriptors).take(
            scheme._tables.members.take(self.groups, axis=0)
        )
        return files + scheme._tables.wanted.take(self.groups, axis=0), self.served

    def receivers(self, scheme: Scheme) -> tuple[IntArray, IntArray]:
        """The user and the descriptor of each term."""
        users = scheme._tables.members.take(self.groups, axis=0)[self.served]
        return users, scheme._tables.wanted.take(self.groups, axis=0)[self.served]

    def users_by_row(self, scheme: Scheme) -> IntArray:
        """For each codeword, the users whom it serves, and -1 in its other places."""
        return np.where(self.served, scheme._tables.members.take(self.groups, axis=0), -1)


class NamedCodewords:
    """Codewords that are each the XOR of any descriptors.

    Attributes:
        names: A row for each codeword. Each term is file * P + descriptor, and -1 is padding.
    """

    def __init__(self, names: IntArray) -> None:
        self.names = names
        self.width = names.shape[1]

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, part: slice) -> NamedCodewords:
        return NamedCodewords(self.names[part])

    def terms(self, scheme: Scheme, demands: IntArray) -> tuple[IntArray, BoolArray]:
        return self.names, self.names >= 0


class UserCodewords:
    """Codewords that are each the XOR of some users' descriptors, of whichever files they want.

    Attributes:
        users: A row for each codeword, where -1 is padding.
        wanted: The descriptor for each of those users.
    """

    def __init__(self, users: IntArray, wanted: IntArray) -> None:
        self.users = users
        self.wanted = wanted
        self.width = users.shape[1]

    def __len__(self) -> int:
        return len(self.users)

    def __getitem__(self, part: slice) -> UserCodewords:
        return UserCodewords(self.users[part], self.wanted[part])

    def terms(self, scheme: Scheme, demands: IntArray) -> tuple[IntArray, BoolArray]:
        """In rising order, as a packet names them."""
        last = np.iinfo(np.int64).max
        names = demands.take(self.users) * scheme.descriptors + self.wanted
        names = np.sort(np.where(self.users >= 0, names, last), axis=1)
        return np.where(names < last, names, -1), names < last

    def receivers(self, scheme: Scheme) -> tuple[IntArray, IntArray]:
        return self.users[self.users >= 0], self.wanted[self.users >= 0]


class AddressedCodewords(UserCodewords):
    """The same, for a packet that names each term's user. Users rise, and padding comes last.

    Attributes:
        files: The file of each term, if they were read from a packet.
    """

    def __init__(self, users: IntArray, wanted: IntArray, files: IntArray | None = None) -> None:
        super().__init__(users, wanted)
        self.files = files

    @classmethod
    def of(cls, users: IntArray, wanted: IntArray) -> AddressedCodewords:
        """From rows whose users rise, but with -1 anywhere between them."""
        cells = np.arange(len(users))[:, None], np.argsort(users < 0, axis=1, kind="stable")
        return cls(users[cells], np.where(users < 0, 0, wanted)[cells])

    def __getitem__(self, part: slice) -> AddressedCodewords:
        files = None if self.files is None else self.files[part]
        return AddressedCodewords(self.users[part], self.wanted[part], files)

    def terms(self, scheme: Scheme, demands: IntArray) -> tuple[IntArray, BoolArray]:
        files = demands.take(self.users) if self.files is None else self.files
        used = self.users >= 0
        return np.where(used, files * scheme.descriptors + self.wanted, -1), used

    def users_by_row(self, scheme: Scheme) -> IntArray:
        return self.users


# A user has no use for one of these unless it is served by it.
ForSome: TypeAlias = GroupCodewords | AddressedCodewords
Codewords: TypeAlias = GroupCodewords | NamedCodewords | UserCodewords


def joined_terms(
    parts: Sequence[Codewords], scheme: Scheme, demands: IntArray
) -> tuple[IntArray, BoolArray]:
    """The `terms` of several runs of codewords, which have one width."""
    by_group = [part for part in parts if isinstance(part, GroupCodewords)]
    if len(by_group) == len(parts):
        return GroupCodewords.joined(by_group).terms(scheme, demands)
    names, used = zip(*(part.terms(scheme, demands) for part in parts), strict=True)
    return np.concatenate(names), np.concatenate(used)


def users_of(codewords: Codewords, scheme: Scheme) -> list[int]:
    """Those whom codewords are made for. Codewords that only name their terms do not say."""
    return [] if isinstance(codewords, NamedCodewords) else codewords.receivers(scheme)[0].tolist()


class Layer(NamedTuple):
    """Codewords that go out one after another, at one rate in files per second.

    Attributes:
        signal: What each antenna sends of it. The squares add up to its share of the power.
    """

    rate: float
    codewords: Codewords
    signal: ComplexArray | None = None


class Slot(NamedTuple):
    """Layers that are meant to go out at the same time. The carrier says what they really took.

    Layers without signals are nested: they are one signal, which each user decodes with the help
    of its cache.

    Attributes:
        is_joint: Whether a user decodes its layers jointly, and not one after another.
    """

    layers: tuple[Layer, ...]
    seconds: float
    is_joint: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether a codeword's rate alone says who hears it."""
        return len(self.layers) == 1 and self.layers[0].signal is None


def one_after_another(layers: list[Layer], descriptors: int) -> tuple[Slot, ...]:
    """A slot for each layer."""
    return tuple(
        Slot((layer,), len(layer.codewords) / (descriptors * layer.rate)) for layer in layers
    )
