"""The fingerprints of release 1.2. Stored rows have them, so this walk must never change."""

import dis
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.util import resolve_name
from types import FunctionType, ModuleType
from typing import Any

from ccsim._links.datagram_carrier import LossyPath
from ccsim._studies.fingerprints import user_modules
from ccsim._studies.fingerprints.first_version import PLAIN, Walk, globals_used, is_ours, with_inner
from ccsim.schemes._subsets import SubsetScheme


class SecondWalk(Walk):
    """Also sees modules' sources and functions' attributes, and only what is public of ccsim's."""

    def parts(self, value: Any, depth: int) -> Iterator[bytes]:
        for kind in type(value).__mro__:
            if is_ours(kind) and kind.__name__ in _CONTENT:
                own_class = None if is_ours(type(value)) else type(value)
                value = [kind.__name__, own_class, _CONTENT[kind.__name__](value)]
                break
        return super().parts(value, depth)

    def _insides(self, value: Any) -> list[Any]:
        if isinstance(value, ModuleType):
            return [value.__name__, user_modules.sources(value.__name__)]
        if isinstance(value, FunctionType | type):
            return self._definition(value)
        with suppress(Exception):
            if hasattr(value, "__wrapped__"):
                return [value.__wrapped__, type(value), self._attributes(value, type(value))]
        return super()._insides(value)

    def _definition(self, value: FunctionType | type) -> list[Any]:
        if is_ours(value) and "<locals>" not in value.__qualname__:
            return [value.__name__]
        is_new = id(value) not in self._described
        found = super()._definition(value)
        if is_new and isinstance(value, FunctionType):
            found.append(self._attributes(value, value))
            if not self._is_installed(value):
                found += [_through_modules(value), _imported_inside(value)]
        return found

    def _is_installed(self, value: FunctionType | type) -> bool:
        if isinstance(value, FunctionType):
            return _is_installed(value.__globals__)
        module = sys.modules.get(value.__module__)
        return _is_installed(vars(module)) if module else value.__module__ != "__main__"

    def _attributes(self, value: Any, maker: FunctionType | type) -> dict[str, Any]:
        """An installed decorator may keep caches and counters, so only its plain settings count."""
        named = {k: v for k, v in getattr(value, "__dict__", {}).items() if not k.startswith("__")}
        if self._is_installed(maker):
            return {k: v for k, v in named.items() if type(v) in PLAIN and not k.startswith("_")}
        return named


def _is_installed(names: dict[str, Any]) -> bool:
    """Whether these are the globals of a module that is not the user's."""
    if names.get("__name__") == "__main__":
        return False
    is_built_in = getattr(names.get("__spec__"), "origin", None) in ("built-in", "frozen")
    return is_built_in or user_modules.is_installed(names.get("__file__"))


def _through_modules(function: FunctionType) -> dict[str, Any]:
    """What a function may reach as `package.module.name`, with the values that are there now."""
    names = sorted({name for code in with_inner(function.__code__) for name in code.co_names})
    waiting = list(globals_used(function).items())
    seen = set()
    reached = dict[str, Any]()
    while waiting:
        path, value = waiting.pop()
        if isinstance(value, ModuleType) and value not in seen and not _is_installed(vars(value)):
            seen.add(value)
            inner = {f"{path}.{name}": vars(value)[name] for name in names if name in vars(value)}
            reached |= inner
            waiting += inner.items()
    return reached


def _imported_inside(function: FunctionType) -> dict[str, str]:
    found: dict[str, str] = {}
    for code in with_inner(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for place, step in enumerate(steps):
            if step.opname != "IMPORT_NAME":
                continue
            level = steps[place - 2].argval
            members = steps[place - 1].argval
            with suppress(ImportError, TypeError):
                name = resolve_name(
                    "." * level + step.argval, function.__globals__.get("__package__")
                )
                for module in (name, *(f"{name}.{member}" for member in members or ())):
                    found |= user_modules.sources(module)
    return found


def _scheme(scheme: Any) -> list[object]:
    listed = None if isinstance(scheme, SubsetScheme) else scheme._tables.digest
    return [scheme.name, scheme.users, str(scheme.t), scheme.descriptors, listed]


def _library(library: Any) -> list[object]:
    formats = getattr(library._codec, "formats", ())
    return [library._digest, [str(form.frame_rate) for form in formats]]


def _codewords(plan: Any) -> list[object]:
    return [(terms, float(rate)) for terms, rate in plan.codewords()]


def _link(link: Any) -> list[object]:
    """A `DatagramLink`'s path counts as so many attributes of its own."""
    values = ([*vars(v).values()] if isinstance(v, LossyPath) else [v] for v in vars(link).values())
    return [value for part in values for value in part]


def _named(*names: str) -> Callable[[Any], list[object]]:
    return lambda value: [getattr(value, name) for name in names]


# What each public class is, however a release builds it. Stored rows depend on these lists.
_CONTENT: dict[str, Callable[[Any], list[object]]] = {
    "Scheme": _scheme,
    "Library": _library,
    "Schedule": _named("scheme", "capacities", "time_limit", "choices"),
    "Plan": lambda plan: [plan.scheme, plan.capacities, plan.time_limit, _codewords(plan)],
    "Trace": _named("rates", "unit", "names"),
    "Clip": lambda clip: [clip.planes, str(clip.frame_rate)],
    "Server": lambda server: [server._layout.scheme, server._stock.table],
    "Cache": lambda cache: [cache.scheme, cache.user, cache._storage.rows],
    "User": lambda user: [user.index, user.demand, user.demand is None or user.file()],
    "Delivery": lambda delivery: [delivery.users, delivery.elapsed, delivery.time_left],
    "Situation": _named("scheme", "capacities", "demands", "time_limit", "gains", "history"),
    "Packet": _named("data", "rate"),
    "Codeword": lambda codeword: [codeword.terms, codeword.payload.to01()],
    "Link": _link,
    "Result": _named("verified", "demands", "descriptors_per_user", "duration", "psnr_db"),
    "StreamResult": _named("verified", "capacities", "delivered", "durations", "psnr_db"),
    "Frontier": _named("durations"),
    "Bounds": _named("lower", "upper", "per_user", "duration"),
}
