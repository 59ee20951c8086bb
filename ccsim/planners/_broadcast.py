"""What a plan sends, and whom that serves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from ccsim import _checks as checks
from ccsim._demands import checked_demands
from ccsim._values import BoolArray, FloatArray, IntArray, Value
from ccsim.channels._channel import Channel
from ccsim.planners._allotment import Inference
from ccsim.planners._slots import (
    Codewords,
    GroupCodewords,
    Layer,
    NamedCodewords,
    Slot,
    UserCodewords,
)
from ccsim.planners._true_channel import ChannelReader, refuse_channel
from ccsim.schemes._scheme import Scheme


class Broadcast(Value):
    """The insides of a `Plan`, as the rest of ccsim reads them.

    Args:
        slots: In the order of sending; or a function that lists them, where that is dear and a
            study may never ask.
        allotted: As below, if the planner has worked it out.

    Attributes:
        channel: The one that was planned for.
        demands: Those that it was made for, if its codewords name their terms.
        held: What it takes users to hold already.
    """

    def __init__(
        self,
        scheme: Scheme,
        channel: Channel,
        slots: Iterable[Slot] | Callable[[], Iterable[Slot]],
        *,
        demands: tuple[int, ...] | None = None,
        held: BoolArray | None = None,
        allotted: BoolArray | None = None,
        read_channel: ChannelReader = refuse_channel,
    ) -> None:
        self.scheme = scheme
        self.channel = channel
        self.demands = demands
        self.held = held
        self._slots = slots if callable(slots) else tuple(slots)
        self._allotted = allotted
        self._read_channel = read_channel

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        return tuple(self._slots()) if callable(self._slots) else self._slots

    @cached_property
    def layers(self) -> list[Layer]:
        return [layer for slot in self.slots for layer in slot.layers]

    @property
    def codeword_count(self) -> int:
        return sum(len(layer.codewords) for layer in self.layers)

    @property
    def follows_a_round(self) -> bool:
        """Whether it takes users to hold more than their caches."""
        return self.held is not None and bool((self.held & ~self.scheme.placement).any())

    @property
    def has_signals(self) -> bool:
        """Whether it has powers or beams, so that SINRs decide who hears what."""
        return bool(self.slots) and self.slots[0].layers[0].signal is not None

    @property
    def overlaps(self) -> bool:
        """Whether its codewords share the air or go on beams, so that rates do not say all."""
        return self.channel.antennas > 1 or len(self.layers) > len(self.slots)

    @property
    def is_one_at_a_time(self) -> bool:
        """Whether it sends one codeword at a time, without powers or beams."""
        return all(slot.is_plain for slot in self.slots)

    @cached_property
    def allotted(self) -> BoolArray:
        """(users, descriptors): true where the user is to decode that descriptor of its file."""
        if self._allotted is not None:
            return self._allotted
        scheme = self.scheme
        parts = [layer.codewords for layer in self.layers]
        allotted = np.zeros((scheme.users, scheme.descriptors), bool)
        if by_group := [part for part in parts if isinstance(part, GroupCodewords)]:
            allotted[GroupCodewords.joined(by_group).receivers(scheme)] = True
        for part in parts:
            if isinstance(part, UserCodewords):
                allotted[part.receivers(scheme)] = True
        for user, demand in enumerate(self.demands or ()):
            inference = Inference(scheme, user, demand)
            for names in self.named_for(user):
                inference.hear(names)
            if self.held is None:
                allotted[user] = inference.known(allotted[user])
            else:
                is_cached = scheme._tables.are_cached(np.array(demand)) & scheme.placement[:, user]
                held = self.held[:, user] & ~is_cached
                allotted[user] |= inference.known(allotted[user] | held) & ~held
        return allotted

    def named_for(self, user: int) -> list[IntArray]:
        """The codewords within a user's capacity that name their terms. It keeps all of those."""
        return [names[rates <= self.channel.capacities[user]] for names, rates in self.named]

    @cached_property
    def named(self) -> list[tuple[IntArray, FloatArray]]:
        """For each width: all codewords that name their terms, and the rate of each."""
        tables = defaultdict[int, list[IntArray]](list)
        rates = defaultdict[int, list[float]](list)
        for rate, codewords, _ in self.layers:
            if isinstance(codewords, NamedCodewords):
                tables[codewords.width].append(codewords.names)
                rates[codewords.width] += [rate] * len(codewords)
        return [(np.concatenate(tables[width]), np.array(rates[width])) for width in tables]

    def served_counts(self, codewords: Codewords, rate: float) -> IntArray:
        """For each user, how many of these codewords have a term that it is allotted."""
        scheme = self.scheme
        if not isinstance(codewords, NamedCodewords):
            return np.bincount(codewords.receivers(scheme)[0], minlength=scheme.users)
        files, descriptors = np.divmod(codewords.names, scheme.descriptors)
        counts = np.zeros(scheme.users, np.intp)
        for user, demand in enumerate(self.demands or ()):
            if rate <= self.channel.capacities[user]:
                is_allotted = (files == demand) & self.allotted[user, descriptors]
                counts[user] = is_allotted.any(axis=1).sum()
        return counts

    def with_slots(self, slots: Iterable[Slot]) -> Broadcast:
        return Broadcast(
            self.scheme,
            self.channel,
            slots,
            demands=self.demands,
            held=self.held,
            read_channel=self._read_channel,
        )

    def start(self, codewords: int, seconds: float) -> Broadcast:
        """So many of its first codewords, and those after them that fit into so many seconds."""
        kept = []
        for slot in self.slots:
            count = sum(len(layer.codewords) for layer in slot.layers)
            each = slot.seconds / count
            sent = min(codewords, count)
            fitting = sent + int(min(max(seconds, 0) / each, count - sent))
            if fitting < count:
                if fitting and len(slot.layers) == 1:
                    layer = slot.layers[0]._replace(codewords=slot.layers[0].codewords[:fitting])
                    kept.append(Slot((layer,), fitting * each))
                return self.with_slots(kept)
            kept.append(slot)
            codewords -= sent
            seconds -= (count - sent) * each
        return self

    def true_channel(self, given: object) -> Channel:
        """From the argument `channel=`. Without one, it is the planned channel."""
        return self.channel if given is None else self._read_channel(self.channel, given)

    def checked_demands(self, demands: object, files: int) -> IntArray:
        """Those given, or else the plan's own, or else the default ones."""
        own = self.demands
        wanted = checked_demands(own if demands is None else demands, self.scheme.users, files)
        if own not in (None, tuple(wanted.tolist())):
            given = checks.shown(tuple(wanted.tolist()))
            raise ValueError(f"demands must be the plan's {checks.shown(own)}, not {given}")
        for names, _ in self.named if own else ():
            last = int(names.max()) // self.scheme.descriptors
            checks.whole("each file in the plan's codewords", last, 0, files - 1)
        return wanted
