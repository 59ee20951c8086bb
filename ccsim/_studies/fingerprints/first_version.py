"""The fingerprints of release 1.1. Stored rows have them, so this walk must never change."""

import dis
import functools
import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

PLAIN = type(None), bool, int, float, complex, str, bytes, range, type(...)
_DEEPEST = 60
_INSTALLED = tuple(sysconfig.get_paths()[name] for name in ("stdlib", "purelib", "platlib"))


class Walk:
    """Turns a value into bytes that are the same in every process.

    Attributes:
        met_ccsim: Whether it has been inside one of ccsim's objects, which releases rearrange.
    """

    def __init__(self) -> None:
        self._open: list[int] = []  # the ids of the values that we are inside
        self._described: set[int] = set()  # the ids of functions and classes
        self.met_ccsim = False

    def digest(self, *values: object) -> str:
        digest = hashlib.sha256()
        for part in self.parts(values, 0):
            digest.update(len(part).to_bytes(8, "little") + part)
        return digest.hexdigest()[:16]

    def parts(self, value: Any, depth: int) -> Iterator[bytes]:
        yield type(value).__name__.encode()
        self.met_ccsim |= is_ours(type(value))
        if type(value) in PLAIN:
            yield (hex(value) if type(value) is int else ascii(value)).encode()
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield f"{value.dtype} {value.shape}".encode()
            yield hashlib.sha256(
                np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
            ).digest()
        elif isinstance(value, set | frozenset):
            walks = [(type(self)(), item) for item in value]
            yield from sorted(b"".join(walk.parts(item, depth + 1)) for walk, item in walks)
            self.met_ccsim |= any(walk.met_ccsim for walk, _ in walks)
        elif id(value) not in self._open and depth < _DEEPEST:
            self._open.append(id(value))
            for inner in self._insides(value):
                yield from self.parts(inner, depth + 1)
            self._open.pop()
            yield b"end"

    def _insides(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) is dict:
            return list(value.items())
        if isinstance(value, CodeType):
            counts = value.co_argcount, value.co_kwonlyargcount
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames, counts]
        if isinstance(value, ModuleType):
            return [value.__name__]
        if isinstance(value, FunctionType | type):
            return self._definition(value)
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, functools.cached_property):
            return [value.func]
        with suppress(Exception):
            if hasattr(value, "__wrapped__"):  # A static method, or a function with a cache.
                return [value.__wrapped__]
            return _state(value)
        return []

    def _definition(self, value: FunctionType | type) -> list[Any]:
        """An installed package's function or class is known by its name, and the user's in full."""
        if id(value) in self._described:
            return [value.__name__]
        self._described.add(id(value))
        if isinstance(value, type):
            if self._is_installed(value):
                return [value.__qualname__]
            members = vars(value).items()
            own = {k: v for k, v in members if callable(v) or not k.startswith(("__", "_abc"))}
            return [value.__bases__, own]
        captured = [_contents(cell) for cell in value.__closure__ or ()]
        if self._is_installed(value):
            return [value.__qualname__, captured]
        defaults = value.__defaults__, value.__kwdefaults__
        return [value.__code__, defaults, captured, globals_used(value)]

    def _is_installed(self, value: FunctionType | type) -> bool:
        if isinstance(value, type):
            return _is_installed(value.__module__)
        return _is_installed(value.__globals__.get("__name__"))


def is_ours(definition: Any) -> bool:
    return str(definition.__module__).partition(".")[0] == "ccsim"


def _state(value: Any) -> list[Any]:
    """What pickling would keep. Nothing is pickled."""
    reduced = value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _contents(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def globals_used(function: FunctionType) -> dict[str, Any]:
    """The globals that a function reads, and what it may take from the user's own modules."""
    used = {}
    for code in with_inner(function.__code__):
        for instruction in dis.get_instructions(code):
            name = instruction.argval
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in function.__globals__:
                used[name] = function.__globals__[name]
    names = sorted({name for code in with_inner(function.__code__) for name in code.co_names})
    for alias, module in list(used.items()):
        if isinstance(module, ModuleType) and not _is_installed(module.__name__):
            used |= {f"{alias}.{n}": vars(module)[n] for n in names if n in vars(module)}
    return used


def with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from with_inner(constant)


def _is_installed(module_name: str | None) -> bool:
    package = (module_name or "__main__").partition(".")[0]
    if package == "ccsim" or package in sys.stdlib_module_names:
        return True
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package != "__main__" and (file.startswith(_INSTALLED) or "site-packages" in file)
