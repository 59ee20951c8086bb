"""XOR equations, solved as they come. Each says that the XOR of some unknowns is a value.

There are three ways, from the cheapest:

1. *Peeling.* An equation with one unknown gives it, and that may leave another with only one.
2. *Sparse elimination*, for what is left. It keeps each equation as a set.
3. *Dense elimination*, with rows of bits, once those sets grow too long.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import reduce
from operator import xor
from typing import Any

from ccsim._gf2 import Span, as_row, bits_of

# A value is anything that `^` works on: a row of bytes, or 0 where only the names matter.
Equation = tuple[set[int], Any]

_FILL = 10  # Sparse elimination may take so many steps for each term, and
_FREE_STEPS = 2000  # so many more.


class Equations:
    """Any equations in any order. An unknown is found as soon as they determine it.

    Args:
        wanted: The unknowns that matter. Others are found only where that is cheap.
    """

    def __init__(self, wanted: range) -> None:
        self._wanted = wanted
        self._known: dict[int, Any] = {}
        self._waiting: list[Equation] = []
        self._rest: _Sparse | _Dense = _Sparse()

    def add(self, unknowns: set[int], value: Any) -> None:
        """The set becomes its own."""
        self._waiting.append((unknowns, value))

    def solve(self) -> list[tuple[int, Any]]:
        """The wanted unknowns that have been found since it was last asked, with their values."""
        found: list[int] = []
        for equation in sorted(self._peeled(found), key=lambda equation: len(equation[0])):
            self._eliminate(self._reduced(*equation), found)
        for name, value in self._rest.found_late(self._known):
            self._known[name] = value
            found.append(name)
        return [(name, self._known[name]) for name in found if name in self._wanted]

    def _reduced(self, unknowns: set[int], value: Any) -> Equation:
        for name in self._known.keys() & unknowns:
            unknowns.remove(name)
            value = value ^ self._known[name]
        return unknowns, value

    def _peeled(self, found: list[int]) -> list[Equation]:
        """Returns the waiting equations that peeling cannot solve."""
        equations = self._waiting
        self._waiting = []
        holding = defaultdict[int, list[int]](list)  # for each unknown, the equations that have it
        ready = []
        for index, equation in enumerate(equations):
            unknowns, _ = equations[index] = self._reduced(*equation)
            if len(unknowns) == 1:
                ready.append(index)
            else:
                for name in unknowns:
                    holding[name].append(index)
        while ready:
            unknowns, value = equations[ready.pop()]
            if not unknowns or (name := unknowns.pop()) in self._known:
                continue
            if name in self._rest:
                self._eliminate(({name}, value), found)
            if name not in self._known:
                self._known[name] = value
                found.append(name)
            for index in holding.pop(name, ()):
                others, total = equations[index]
                if name in others:
                    others.remove(name)
                    equations[index] = others, total ^ value
                    if len(others) == 1:
                        ready.append(index)
        return [equation for equation in equations if equation[0]]

    def _eliminate(self, equation: Equation, found: list[int]) -> None:
        if isinstance(self._rest, _Sparse) and self._rest.is_overgrown:
            self._rest = _Dense(self._rest.equations(), self._wanted)
        for name, value in self._rest.add(*equation):
            self._known[name] = value
            found.append(name)


class _Sparse:
    """Each row gives a *pivot* in terms of *free* unknowns. With none left, the pivot is found."""

    def __init__(self) -> None:
        self._rows: dict[int, Equation] = {}  # by pivot
        self._pivots_with = defaultdict[int, set[int]](set)  # by free unknown
        self._steps_left = _FREE_STEPS

    def __contains__(self, name: int) -> bool:
        return name in self._rows or name in self._pivots_with

    @property
    def is_overgrown(self) -> bool:
        return self._steps_left < 0

    def equations(self) -> list[Equation]:
        return [(free | {pivot}, value) for pivot, (free, value) in self._rows.items()]

    def add(self, unknowns: set[int], value: Any) -> list[tuple[int, Any]]:
        self._steps_left += _FILL * len(unknowns)
        for name in self._rows.keys() & unknowns:
            free, total = self._rows[name]
            unknowns.remove(name)
            unknowns ^= free
            value = value ^ total
            self._steps_left -= len(free)
        if not unknowns:
            return []
        # The rarest unknown changes the fewest rows.
        pivot = min(unknowns, key=lambda name: len(self._pivots_with.get(name, ())))
        unknowns.remove(pivot)
        changed = self._pivots_with.pop(pivot, set())
        for other in changed:
            free, total = self._rows[other]
            free.remove(pivot)
            free ^= unknowns
            self._rows[other] = free, total ^ value
        self._rows[pivot] = unknowns, value
        changed.add(pivot)
        for name in unknowns:
            self._pivots_with[name] ^= changed
        self._steps_left -= len(changed) * len(unknowns)
        solved = [name for name in changed if not self._rows[name][0]]
        return [(name, self._rows.pop(name)[1]) for name in solved]

    def found_late(self, known: dict[int, Any]) -> list[tuple[int, Any]]:
        return []


class _Dense:
    """Values are added up only for a wanted unknown, once the equations determine it."""

    def __init__(self, equations: Iterable[Equation], wanted: range) -> None:
        self._wanted = wanted
        self._span = Span()
        self._bit_of: dict[int, int] = {}
        self._open: list[int] = []  # the wanted unknowns that have a bit
        self._values: list[Any] = []  # of the equations in the span
        self._has_news = False
        for equation in equations:
            self.add(*equation)

    def __contains__(self, name: int) -> bool:
        return name in self._bit_of

    def add(self, unknowns: set[int], value: Any) -> list[tuple[int, Any]]:
        if self._span.add(as_row(map(self._bit, unknowns)), 1 << len(self._values)):
            self._values.append(value)
            self._has_news = True
        return []

    def found_late(self, known: dict[int, Any]) -> Iterator[tuple[int, Any]]:
        if not self._has_news:
            return
        self._has_news = False
        self._open = [name for name in self._open if name not in known]
        for name in self._open:
            if (used := self._span.combination(1 << self._bit_of[name])) is not None:
                yield name, reduce(xor, (self._values[n] for n in bits_of(used)))

    def _bit(self, name: int) -> int:
        if name not in self._bit_of:
            self._bit_of[name] = len(self._bit_of)
            if name in self._wanted:
                self._open.append(name)
        return self._bit_of[name]


def bytes_needed(widths: Counter[int], unknowns: int, value_bytes: int) -> int:
    """At most about so many, for equations that have so many of each width, in terms."""
    count = widths.total()
    terms = sum(width * each for width, each in widths.items())
    # Equations of two unknowns never grow, and so never need rows of bits.
    dense = count - widths[1] if max(widths, default=0) > 2 else 0
    return count * (value_bytes + 250) + terms * 250 + dense * (min(unknowns, terms) + dense) // 8
