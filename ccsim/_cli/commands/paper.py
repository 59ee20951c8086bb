"""`ccsim paper`."""

import textwrap

import click

from ccsim import _checks as checks
from ccsim._cli import console
from ccsim._cli.command import Command
from ccsim._cli.flags import options, units
from ccsim._figures.paper import ASSUMPTIONS, reproduce, table_columns
from ccsim._files import as_path
from ccsim._text import text_table

_QUICK = (1_500, 60)
_FULL = (15_000, 600)


@click.command(cls=Command)
@click.option("--out", required=True, metavar="DIR", help="For the data and plots. A run resumes.")
@click.option("--full", is_flag=True, help="Draw ten times as many channels.")
@click.option("--trials", type=units.WHOLE, help="Draw this many channels for each point instead.")
@click.option(
    "--users",
    type=units.WHOLE,
    default=20,
    show_default=True,
    help="The most users in the figures.",
)
@options.workers
@options.seed
def paper(
    out: str, full: bool, trials: int | None, users: int, workers: int | None, seed: int
) -> None:
    """Compute the paper's example, figures and table again.

    \b
    Example:
      ccsim paper --out paper --trials 3 --users 12
    """
    if full and trials is not None:
        raise ValueError("give --full or --trials, not both")
    table, figures = _FULL if full else _QUICK
    if trials is not None:
        table = figures = checks.whole("--trials", trials, 1)
    folder = as_path("--out", out)
    largest = checks.whole("--users", users, 12, 24)
    with console.progress_bars() as bar:
        try:
            rows = reproduce(folder, table, figures, largest, seed, workers, bar)
        except RuntimeError as error:
            raise click.ClickException(str(error)) from None
    click.echo(f"{text_table(table_columns(rows))}\n\n{textwrap.fill(ASSUMPTIONS, 100)}")
    console.tell(f"Wrote the data, the plots and comparison.md to {folder}")
