"""The `ccsim` command, and how it ends."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from ccsim._cli.command import PAPER
from ccsim._cli.commands.compare import compare
from ccsim._cli.commands.deadlines import deadlines
from ccsim._cli.commands.demo import demo
from ccsim._cli.commands.paper import paper
from ccsim._cli.commands.place import place
from ccsim._cli.commands.plan import plan
from ccsim._cli.commands.plot import plot
from ccsim._cli.commands.receive import receive
from ccsim._cli.commands.run import run
from ccsim._cli.commands.serve import serve
from ccsim._cli.commands.stream import stream
from ccsim._cli.commands.sweep import sweep
from ccsim._cli.commands.tradeoff import tradeoff
from ccsim._cli.console import tell
from ccsim._cli.wording import in_flags
from ccsim._version import __version__

BAD_INPUT = 2
INTERRUPTED = 130


_COMMANDS = {
    "Try one delivery": {
        demo: "See one XOR serve two users, in a few lines and a report.",
        plan: "Choose the codewords, without sending any bytes.",
        run: "Deliver files bit for bit, and check what each user decodes.",
    },
    "Stream video": {
        stream: "Play video over fading or measured channels.",
        compare: "Compare coded caching's pictures with those of its rivals.",
    },
    "Run a study": {
        sweep: "Run many random trials over a grid of settings.",
        plot: "Draw the results of a sweep or a stream.",
    },
    "Draw a ready-made figure": {
        tradeoff: "Show the load against the size of the caches.",
        deadlines: "Show what each way to send delivers by a deadline.",
        paper: "Compute the paper's figures and table again.",
    },
    "Use a real network": {
        place: "Write each user's cache file, and the server's file.",
        serve: "Deliver to receivers over UDP.",
        receive: "Join a delivery as one user.",
    },
}


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for heading, summaries in _COMMANDS.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{c.name:{width}}", text) for c, text in summaries.items()])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _clear_ending(ctx):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        for output in (sys.stdout, sys.stderr):
            if isinstance(output, io.TextIOWrapper):
                output.reconfigure(errors="backslashreplace")
        with warnings.catch_warnings(), _clear_ending(ctx):
            warnings.showwarning = lambda message, *_, **__: tell(in_flags(f"Warning: {message}"))
            return super().invoke(ctx)


@contextmanager
def _clear_ending(ctx: click.Context) -> Iterator[None]:
    """End with one line and an exit code, in place of a traceback."""
    try:
        yield
    except (ValueError, ImportError, OSError) as error:
        tell(in_flags(f"Error: {error}"))
        ctx.exit(BAD_INPUT)
    except MemoryError:
        advice = "use fewer users or a smaller scheme"
        if ctx.invoked_subcommand in ("run", "stream"):
            advice += ", or smaller files (--frames, --scale)"
        tell(f"Error: out of memory: {advice}")
        ctx.exit(BAD_INPUT)
    except KeyboardInterrupt:
        tell("Interrupted.")
        ctx.exit(INTERRUPTED)


@click.group(
    cls=_Commands,
    commands=[command for group in _COMMANDS.values() for command in group],
    epilog=f"After a command, -h shows its common flags, and --help all of them. {PAPER}",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="ccsim")
def main() -> None:
    """A bit-exact simulator of coded caching over uneven channels.

    \b
    Example:
      ccsim demo
    """
