"""`ccsim plot`."""

import re
from pathlib import Path

import click

from ccsim import plots
from ccsim._cli import console
from ccsim._cli.command import Command
from ccsim._cli.flags import options
from ccsim._files import as_path, protect
from ccsim._reporting.plots.look import Look
from ccsim._reporting.plots.results import Results
from ccsim._studies.csv_table import CsvTable

_OF_SWEEPS = {
    "qoe": plots.qoe,
    "qoe-per-user": plots.qoe_per_user,
    "rate": plots.rate,
    "gaps": plots.gaps,
    "run-time": plots.run_time,
}


@click.command(cls=Command)
@click.argument("results", metavar="FILE")
@click.option(
    "--kind",
    type=click.Choice([*_OF_SWEEPS, "stream"]),
    help="What to draw. [default: qoe, or stream for a stream's file]",
)
@click.option("--y", metavar="COLUMN", help="Draw this column's mean, instead of a --kind.")
@click.option(
    "--x",
    metavar="PARAMETER",
    help="The horizontal axis; for qoe-per-user, also user. [default: a parameter that varies]",
)
@click.option(
    "--where", multiple=True, metavar="NAME=VALUE", help="Keep only such rows of the results."
)
@click.option("--out", metavar="FILE", help="A .png, .svg or .pdf. [default: FILE-KIND.png]")
@options.look
def plot(
    results: str,
    kind: str | None,
    y: str | None,
    x: str | None,
    where: tuple[str, ...],
    out: str | None,
    look: Look,
) -> None:
    """Draw the CSV file of a sweep, of a stream or of ccsim.collect.

    \b
    Example:
      ccsim plot trials.csv --kind gaps --where t=2 --out gaps.svg
    """
    path = as_path("FILE", results)
    if kind and y is not None:
        raise ValueError("give --kind or --y, not both")
    name = (kind or _default_kind(path)) if y is None else re.sub(r"\W", "_", y)
    target = path.with_name(f"{path.stem}-{name}.png") if out is None else as_path("--out", out)
    protect(target, [path])
    kept = _conditions(where)
    if y is not None:
        plots.metric(path, y, x=x, where=kept, out=target, **look)
    elif name != "stream":
        _OF_SWEEPS[name](path, x=x, where=kept, out=target, **look)
    elif x or where:
        raise ValueError("--x and --where apply only to the plots of a sweep")
    else:
        plots.stream(path, out=target, **look)
    console.tell(f"Wrote {target}")


def _default_kind(path: Path) -> str:
    columns = CsvTable(path, ["segment", "trial"]).columns
    if "segment" in columns and "trial" not in columns:
        return "stream"
    results = Results("FILE", path)
    if not results.is_sweep:
        raise ValueError(
            f"give --y, with one of the metrics of {path}: {', '.join(results.metrics)}"
        )
    return "qoe"


def _conditions(where: tuple[str, ...]) -> dict[str, str]:
    kept = {}
    for condition in where:
        name, equals, value = condition.partition("=")
        if not equals or name.endswith("!"):
            raise ValueError(f"--where must be NAME=VALUE, such as users=8, not {condition!r}")
        kept[name.strip()] = value.strip()
    return kept
