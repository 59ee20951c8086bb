"""Results go to stdout. Messages and progress go to stderr."""

import json
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import click

from ccsim._text import json_value, printable
from ccsim._values import Progress


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def show(as_json: bool, fields: dict[str, Any], text: str) -> None:
    click.echo(json.dumps(json_value(fields), allow_nan=False) if as_json else text)


def exit_if_failed(verified: bool, intact: bool, *, loss_was_asked_for: bool) -> None:
    if not (intact if loss_was_asked_for else verified):
        sys.exit(1)


@contextmanager
def kill_as_ctrl_c() -> Iterator[None]:
    """For commands that run in the background, which Ctrl-C does not reach."""
    with ExitStack() as stack:
        with suppress(ValueError):  # Only the main thread has signals.
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, before)
        yield


@contextmanager
def progress_bars() -> Iterator[Callable[[str], Progress]]:
    """Makes a named bar. Bars show on a terminal only, and go when the work ends."""
    if not sys.stderr.isatty():
        yield lambda name: lambda done, total: None
        return
    from rich import console, progress

    columns = *progress.Progress.get_default_columns(), progress.TextColumn("left")
    terminal = console.Console(stderr=True)
    with progress.Progress(
        *columns, console=terminal, transient=True, redirect_stdout=False
    ) as bars:

        def bar(name: str) -> Progress:
            task = bars.add_task(name, total=None)
            return lambda done, total: bars.update(task, completed=done, total=total)

        yield bar
