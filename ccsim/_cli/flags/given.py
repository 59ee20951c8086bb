"""Which flags the user typed, and the warning for one that has no effect."""

import warnings
from collections.abc import Iterable

import click
from click.core import ParameterSource


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def was_given(name: str) -> bool:
    """Whether the flag was typed, even with its default value."""
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def warn_if_given(name: str, reason: str) -> None:
    """For combinations that release 1.0 accepted, which therefore cannot become errors."""
    if was_given(name):
        warnings.warn(f"{flag_of(name)} has no effect: {reason}", stacklevel=2)


def require_figure(out: str | None, look: Iterable[str]) -> None:
    for name in look if out is None else ():
        raise ValueError(f"{flag_of(name)} needs --out, the figure")
