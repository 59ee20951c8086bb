"""Which flags the user typed, and the warning for one that has no effect."""

import warnings
from collections.abc import Iterable

import click
from click.core import ParameterSource

from ccsim._time_limit import TimeLimit, allowance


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


def warn_if_too_slow_to_play(given: TimeLimit | None, limit: float, segment: float) -> None:
    """A limit in per cent hides how many seconds it is."""
    if given and given.is_share and limit > allowance(segment):
        warnings.warn(
            f"this --time-limit gives each segment of {segment:g} s a deadline of {limit:.4g} s, "
            "so the video could not play as it arrives: give a smaller share, or faster channels",
            stacklevel=2,
        )
