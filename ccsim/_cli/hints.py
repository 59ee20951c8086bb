"""Advice for what newcomers type first."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import takewhile

import click

_MEANT = {"--deadline": "--time-limit", "--timeout": "--time-limit"}


def require_commas(options: Iterable[click.Parameter], args: Sequence[str]) -> None:
    """Refuse a list with spaces, whose later values would be taken for files or flags."""
    lists = {each.opts[0]: each for each in options if each.type.name.endswith(",...")}
    for n, word in enumerate(takewhile(lambda word: word != "--", args)):
        flag, _, first = word.partition("=")
        if flag not in lists:
            continue
        values = [first, *args[n + 1 :]] if first else args[n + 1 :]
        if later := list(takewhile(partial(_is_value, lists[flag]), values[1:])):
            joined = ",".join(value.strip(",") for value in (values[0], *later))
            raise click.UsageError(f"{flag} takes commas and no spaces, as in {flag} {joined}")


def with_what_was_meant(
    error: click.NoSuchOption, options: Iterable[click.Parameter]
) -> click.NoSuchOption:
    if any((meant := _MEANT.get(error.option_name, "")) in each.opts for each in options):
        return click.NoSuchOption(error.option_name, f"{error.message} Use {meant}.", ctx=error.ctx)
    return error


def _is_value(option: click.Parameter, word: str) -> bool:
    try:
        option.type.convert(word.strip(","), option, None)
    except click.BadParameter:
        return False
    return not (os.path.exists(word) or word.startswith("--"))
