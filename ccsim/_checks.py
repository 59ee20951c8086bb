"""Argument checks. Each error names the argument, the rule and the value."""

from __future__ import annotations

import math
import numbers
import reprlib
from collections.abc import Collection, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from ccsim import _size_limits as limits
from ccsim._text import counted
from ccsim._values import FloatArray

_T = TypeVar("_T")
_NOT_LISTS = str, bytes, bytearray, Mapping, Set
_MOST_DIMENSIONS = 64


def shown(value: object) -> str:
    """A short, printable form of any value."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and abs(value) >= 10**15:
        return limits.count_text(value)
    if isinstance(value, Fraction):
        return f"{shown(value.numerator)}/{shown(value.denominator)}".removesuffix("/1")
    short = reprlib.Repr()
    short.maxstring = short.maxother = 60
    return short.repr(value)


def instance(name: str, value: object, kind: type[_T]) -> _T:
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be a {kind.__name__}, not {shown(value)}")
    return value


def callback(name: str, value: object) -> None:
    if value is not None and not callable(value):
        raise ValueError(f"{name} must be a function or None, not {shown(value)}")


def takes(name: str, function: Any, *arguments: str, keywords: Collection[str] = ()) -> None:
    """Refuse what cannot be called with such arguments."""
    import inspect

    if not callable(function):
        raise ValueError(f"{name} must be a function, not {shown(function)}")
    try:
        inspect.signature(function).bind(*arguments, **dict.fromkeys(keywords))
    except TypeError as error:
        call = ", ".join([*arguments, *(f"{keyword}=..." for keyword in keywords)])
        what = "this grid" if name == "trial" else "these arguments"
        raise ValueError(f"{name} must take {what}, as {name}({call}): {error}") from None
    except ValueError:
        pass  # A built-in function may have no signature.


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {shown(value)}")
    return bool(value)


def one_of(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}, not {shown(value)}")
    return value


def whole(name: str, value: Any, low: int = 0, high: int = 2**62, high_name: str = "") -> int:
    """`value` as an int between `low` and `high`."""
    if type(value) is int and low <= value <= high:
        return value
    is_whole = isinstance(value, numbers.Rational) and value.denominator == 1
    if not is_whole or isinstance(value, bool):
        raise ValueError(f"{name} must be a whole number, not {shown(value)}")
    if value < low and high == 2**62:
        raise ValueError(f"{name} must be at least {low}, not {shown(value)}")
    if not low <= value <= high:
        top = f"{high_name}={high}" if high_name else shown(high)
        raise ValueError(f"{name} must be between {low} and {top}, not {shown(value)}")
    return int(value)


def span(name: str, value: object, what: str) -> range:
    """A count from 1 up, or a range of consecutive `what`, as a range."""
    found = value if isinstance(value, range) else range(whole(name, value, 1))
    if found.step != 1 or not 0 <= found.start < found.stop <= 2**62:
        raise ValueError(f"{name} must be a range of consecutive {what} from 0 up, not {found}")
    return found


def real(name: str, value: Any, low: float = 0, high: float = limits.MAGNITUDE) -> float:
    """`value` as a float between `low` and `high`; never NaN."""
    if type(value) is float and low <= value <= high:
        return value
    if not isinstance(value, numbers.Real | Decimal) or isinstance(value, bool):
        raise ValueError(f"{name} must be a number, not {shown(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = -math.inf if value < 0 else math.inf
    if not low <= number <= high:
        rule = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {rule}, not {shown(value)}")
    return number


def positive(name: str, value: object) -> float:
    return real(name, value, 1 / limits.MAGNITUDE)


def exact(name: str, value: Any, high: int) -> Fraction:
    """`value` as a fraction from 0 to `high`. A float means the decimal that it prints as."""
    number = real(name, value, 0, high)
    return Fraction(value if isinstance(value, int | Fraction) else repr(number))


def items(name: str, values: Any, most: int, what: str = "values") -> list[Any]:
    """The items of an ordered collection that has at most `most` of them."""
    try:
        if type(values) is not list and isinstance(values, _NOT_LISTS):
            raise TypeError
        iterator = iter(values)
    except TypeError:
        raise ValueError(f"{name} must be a list of {what}, not {shown(values)}") from None
    found = list(islice(iterator, most + 1))
    if len(found) > most:
        raise ValueError(f"{name} must have at most {most:,} {what}, but has more")
    return found


def per_user(name: str, values: object, users: int | None) -> list[Any]:
    """One item for each user; any number of them if `users` is None."""
    found = items(name, values, limits.USERS)
    if not found or users not in (None, len(found)):
        wanted = f" (users={users})" if users else ""
        given = counted(len(found), "value")
        raise ValueError(f"{name} must have one value per user{wanted}, not {given}")
    return found


def one_or_each(value: object, users: int) -> object:
    """A single number, for every user. Anything else as it is."""
    return [value] * users if isinstance(value, numbers.Real | Decimal) else value


def each_real(name: str, value: object, users: int, low: float, high: float) -> FloatArray:
    """One number for all users, or one for each."""
    if isinstance(value, str) or not np.iterable(value):
        return np.full(users, real(name, value, low, high))
    each = enumerate(per_user(name, value, users))
    return np.array([real(f"{name}[{k}]", number, low, high) for k, number in each])


def rates(name: str, values: Any, users: int | None = None) -> FloatArray:
    """One rate for each user: zero, or within the supported magnitudes."""
    is_array = isinstance(values, np.ndarray) and values.ndim == 1 and len(values) <= limits.USERS
    found = per_user(name, values.tolist() if is_array else values, users)
    for k, value in enumerate(found):
        if type(value) is not float or not 1 / limits.MAGNITUDE <= value <= limits.MAGNITUDE:
            found[k] = positive(f"{name}[{k}]", value) if real(f"{name}[{k}]", value) else 0.0
    return np.array(found)


def require_room(name: str, values: object, bytes_each: int = 24) -> None:
    """Refuse a table that memory cannot hold, by its shape. A range or a view holds no values."""
    count = 1
    part = values
    for _ in range(_MOST_DIMENSIONS):
        if isinstance(part, range):
            count *= max((part.stop - part.start) // part.step, 0)
            bytes_each += 32  # Each value becomes a Python int first.
            break
        if isinstance(part, np.ndarray):
            count *= part.size
            break
        if isinstance(part, _NOT_LISTS) or not isinstance(part, Sequence) or not part:
            break
        count = count * len(part)
        part = part[0]
    job = f"{name}: a table of {limits.count_text(count)} values"
    limits.require_memory(count * bytes_each, job, "give fewer")


def reals(name: str, values: Any, low: float, high: float) -> FloatArray:
    """A number or an array of any shape, as floats between `low` and `high`."""
    require_room(name, values)
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO" or array.size == 0:
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be real numbers, not {shown(values)}") from None
    valid = (array >= low) & (array <= high)
    if not valid.all():
        real(name, array[~valid][0], low, high)
    return array


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        rule = "a whole number from 0 up, a numpy Generator or None"
        raise ValueError(f"rng must be {rule}, not {shown(rng)}") from None


def antennas(name: str, value: object) -> int:
    return whole(name, value, 1, limits.ANTENNAS)


def bandwidth(name: str, value: object) -> float:
    return real(name, value, 1e-9, 1e18)


def gap_db(name: str, value: object) -> float:
    return real(name, value, 0, 100)


def segment_duration(name: str, value: object) -> float:
    return real(name, value, 1e-6, 1e6)


def cache_of_user(value: object, caches: int = limits.USERS) -> list[int]:
    each = enumerate(per_user("cache_of_user", value, None))
    return [whole(f"cache_of_user[{k}]", cache, 0, caches - 1) for k, cache in each]


def shared_caches(given: object, t: object) -> tuple[list[int], int]:
    caches = cache_of_user(given)
    return caches, whole("t", t, 0, max(caches) + 1, "caches")
