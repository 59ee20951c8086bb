"""Telling whether a user's function is still the one that made a row."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from ccsim._studies.fingerprints.first_version import PLAIN, Walk, with_inner
from ccsim._studies.fingerprints.second_version import SecondWalk
from ccsim.planners._plan import Plan

# The letter keeps a spreadsheet from taking it for a number.
_FIRST_PREFIX = "f"
_SECOND_PREFIX = "v2-"
_PREFIX = "v3-"
_DIGITS = 16
_DEEPEST = 60  # as for the earlier walks
_MOST_DEFERRED = 2000
_IS_CHECKOUT = {"site-packages", "dist-packages"}.isdisjoint(Path(__file__).parts)


class Fingerprint(NamedTuple):
    """A short digest of some values, in each version.

    Attributes:
        text: What new rows get. It is `second`, unless that version missed something here.
        first: What release 1.1 wrote for the same values.
        second: What release 1.2 wrote.
        first_is_sure: False if `first` also depended on how its release built its own objects.
        second_is_sure: False if `second` also depended on its release's own source.
    """

    text: str
    first: str
    second: str
    first_is_sure: bool
    second_is_sure: bool

    def agrees_with(self, stored: str) -> bool | None:
        """None if that cannot be worked out."""
        if stored in ("", self.text):
            return True
        if stored in (self.first, self.second):
            return True if self.text == self.second or not self.second_is_sure else None
        is_sure = {_FIRST_PREFIX: self.first_is_sure, _SECOND_PREFIX: self.second_is_sure}
        return None if any(stored.startswith(p) and not is_sure[p] for p in is_sure) else False


NO_FINGERPRINT = Fingerprint("", "", "", first_is_sure=True, second_is_sure=True)


def fingerprint(*values: object) -> Fingerprint:
    """Of values, and of the code, defaults and captured values of functions."""
    first_walk = Walk()
    first = first_walk.digest(*values)
    second = SecondWalk().digest(*values)
    walk = _WholeWalk()
    whole = walk.digest(*values)
    if walk.unseen:
        warnings.warn(
            f"the fingerprint of your code cannot see into {', '.join(sorted(walk.unseen))}, so a "
            "change there will not be noticed when the file is resumed",
            stacklevel=1,
        )
    # Run from a checkout, release 1.2 took ccsim's own source for the user's.
    second_is_sure = not (_IS_CHECKOUT and walk.met_our_module)
    return Fingerprint(
        text=_SECOND_PREFIX + whole if whole == second and second_is_sure else _PREFIX + whole,
        first=_FIRST_PREFIX + first,
        second=_SECOND_PREFIX + second,
        first_is_sure=not first_walk.met_ccsim,
        second_is_sure=second_is_sure,
    )


def combined(parts: list[Fingerprint], arrange: Callable[[list[str]], list[object]]) -> Fingerprint:
    """One for several. `arrange` puts their texts into the values that release 1.1 hashed."""

    def digest(texts: list[str]) -> str:
        return Walk().digest(*arrange(texts))

    is_second = all(part.text == part.second for part in parts)
    return Fingerprint(
        text=(_SECOND_PREFIX if is_second else _PREFIX) + digest([part.text for part in parts]),
        first=_FIRST_PREFIX + digest([part.first for part in parts]),
        second=_SECOND_PREFIX + digest([part.second for part in parts]),
        first_is_sure=all(part.first_is_sure for part in parts),
        second_is_sure=all(part.second_is_sure for part in parts),
    )


def is_whole(stored: str) -> bool:
    return any(
        stored.startswith(prefix) and len(stored) == len(prefix) + _DIGITS
        for prefix in (_PREFIX, _SECOND_PREFIX, _FIRST_PREFIX)
    )


class _WholeWalk(SecondWalk):
    """Goes to any depth, sees all of a plan, and notes what it cannot see.

    Attributes:
        unseen: Words for those things.
    """

    def __init__(self, root: "_WholeWalk | None" = None) -> None:
        super().__init__()
        self._root = root or self
        self._deferred: list[Any] = []
        self._deferred_ids: set[int] = set()
        self.unseen: set[str] = set()
        self.met_our_module = False

    def parts(self, value: Any, depth: int) -> Iterator[bytes]:
        return self._with_deferred(value, 0) if depth == 0 else self._parts(value, depth)

    def _with_deferred(self, value: Any, depth: int) -> Iterator[bytes]:
        """What lies too deep for Python's stack is walked afterwards, from the top."""
        yield from self._parts(value, depth)
        for count, deep in enumerate(self._deferred):  # The list grows meanwhile.
            if count == _MOST_DEFERRED:
                self._root.unseen.add("all of a value that is nested very deeply")
                break
            yield from self._parts(deep, 1)

    def _parts(self, value: Any, depth: int) -> Iterator[bytes]:
        if isinstance(value, set | frozenset):
            yield type(value).__name__.encode()
            walks = (_WholeWalk(self._root)._with_deferred(item, depth + 1) for item in value)
            yield from sorted(map(b"".join, walks))
            return
        is_leaf = type(value) in PLAIN or id(value) in self._open
        if depth >= _DEEPEST and not is_leaf and id(value) not in self._deferred_ids:
            self._deferred_ids.add(id(value))
            self._deferred.append(value)
        yield from super().parts(value, depth)
        if isinstance(value, Plan) and (rest := _rest_of(value)):
            yield from self._parts(rest, depth + 1)

    def _insides(self, value: Any) -> list[Any]:
        root = self._root
        if isinstance(value, ModuleType):
            root.met_our_module |= value.__name__.partition(".")[0] == "ccsim"
        elif isinstance(value, FunctionType) and not self._is_installed(value):
            names = {name for code in with_inner(value.__code__) for name in code.co_names}
            root.met_our_module |= any(name.partition(".")[0] == "ccsim" for name in names)
            if names & {"import_module", "__import__"}:
                root.unseen.add(f"what {value.__name__} imports by name")
            if names & {"globals", "eval", "exec"}:
                root.unseen.add(f"what {value.__name__} looks up by name")
        found = super()._insides(value)
        has_no_state = type(value) in (list, tuple, dict) or type(value).__module__ == "_thread"
        if not (found or has_no_state):
            root.unseen.add(f"a {type(value).__name__}")
        return found


def _rest_of(plan: Plan) -> list[object]:
    """What a plan's codewords do not show: what users hold already, and its powers and beams."""
    broadcast = plan._broadcast
    rest: list[object] = []
    if broadcast.follows_a_round:
        rest.append(broadcast.held)
    if broadcast.has_signals:
        rest += [broadcast.channel.gains, [layer.signal for layer in broadcast.layers]]
    return rest
