"""Array types, and the base of the immutable values that hold arrays."""

import dataclasses
import inspect
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
ComplexArray: TypeAlias = NDArray[np.complexfloating[Any, Any]]
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
ByteArray: TypeAlias = NDArray[np.uint8]
# Quoted, so that importing ccsim does not import numpy.random.
Seed: TypeAlias = "int | np.random.SeedSequence | np.random.Generator | None"
Progress: TypeAlias = Callable[[int, int], object]

_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """The same array, made read-only."""
    array.setflags(write=False)
    return array


class Value:
    """Pickles without what it can compute again, and keeps its arrays read-only."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
            elif type(value) is tuple and value and isinstance(value[0], np.ndarray):
                for array in value:
                    array.setflags(write=False)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        Value.__post_init__(self)


class MadeByCcsim(type):
    """For values that users never build. ccsim calls the class by keywords, and no one else."""

    _maker: str

    @property
    def __signature__(cls) -> inspect.Signature | None:
        """So that `help` offers no arguments, where those are private."""
        fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
        return (
            None
            if fields and all(field.name[0] != "_" for field in fields)
            else inspect.Signature()
        )

    def __call__(cls, *arguments: Any, **fields: Any) -> Any:
        if arguments or not fields:
            raise ValueError(f"get a {cls.__name__} from {cls._maker}")
        return super().__call__(**fields)


def comparable(value: Any) -> Hashable:
    """An array, or a tuple of them, in a form that `==` and `hash` take whole."""
    if isinstance(value, np.ndarray):
        return value.shape, (value + 0).tobytes()  # Adding zero turns -0.0 into 0.0.
    if isinstance(value, tuple):
        return tuple(map(comparable, value))
    if isinstance(value, dict):
        return comparable(tuple(value.items()))
    plain: Hashable = value
    return plain


class EqualByContent(Value):
    """Equal to another of its class whose attributes are equal, and hashable."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def _content(self) -> Hashable:
        return comparable(tuple(self.__getstate__().values()))
