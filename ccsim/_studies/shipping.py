"""Sending a user's functions to workers.

Plain pickling fails on lambdas, and on what a script or a notebook defines, since a worker cannot
import those.
"""

import functools
import io
import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle

_CachedFunction = type(functools.cache(abs))


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CachedFunction):
            cached: Any = value
            if cached.__module__ == "__main__" or "<locals>" in cached.__qualname__:
                return _with_cache, (cached.__wrapped__, cached.cache_parameters())
        return super().reducer_override(value)


def packed(fields: tuple[object, ...]) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(fields)
    return buffer.getvalue()


def unpacked(kind: Callable[..., object], fields: bytes) -> object:
    """Runs in the worker, on bytes that its own parent has just sent."""
    return kind(*pickle.loads(fields))


def _with_cache(function: Callable[..., object], parameters: dict[str, Any]) -> object:
    return functools.lru_cache(**parameters)(function)
