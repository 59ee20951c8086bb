"""The values of a grid's axes, as callers give them."""

import math
from collections.abc import Callable, Mapping, Sized
from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._studies.csv_table import as_text_cell


def listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not np.iterable(values):
        return [values]
    if not (found := checks.items(name, values, limits.SWEEP_POINTS)):
        raise ValueError(f"{name} must have at least one value, but is empty")
    return found


def labelled(name: str, values: Any, label_of: Callable[[Any], str]) -> dict[str, Any]:
    """A `{label: object}` mapping, or objects with the labels that `label_of` gives them."""
    if isinstance(values, Mapping):
        pairs = [(_label(name, key), values[key]) for key in listed(name, list(values))]
    else:
        pairs = [(label_of(value), value) for value in listed(name, values)]
    found: dict[str, Any] = {}
    for label, value in pairs:
        if label in found and (
            isinstance(values, Mapping) or (callable(value) and found[label] != value)
        ):
            raise ValueError(
                f"{name} must hold values of different names, since rows carry the name, but "
                f"{label!r} comes twice: give a mapping of labels"
            )
        found[label] = value
    return found


def function_label(function: object) -> str:
    return as_text_cell("custom:" + getattr(function, "__name__", type(function).__name__))


def require_few_points(*axes: Sized) -> None:
    if (count := math.prod(map(len, axes))) > limits.SWEEP_POINTS:
        most = f"at most {limits.SWEEP_POINTS:,} points"
        raise ValueError(f"the grid must have {most}, not {limits.count_text(count)}")


def _label(name: str, key: object) -> str:
    if not isinstance(key, str) or not 0 < len(key.strip()) <= limits.LABEL_CHARACTERS:
        rule = f"text of 1 to {limits.LABEL_CHARACTERS} characters"
        raise ValueError(f"{name} must have labels that are {rule}, not {checks.shown(key)}")
    return as_text_cell(key)
