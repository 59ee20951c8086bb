"""`ccsim sweep`."""

import sys
from dataclasses import asdict
from typing import Any

import click

from ccsim._cli import console, options, units
from ccsim._experiments.named_schemes import NAMES
from ccsim._experiments.sweep import sweep as run_trials
from ccsim._scheduling.registry import SOLVERS
from ccsim._text import counted, printable


@click.command()
@click.option("--users", type=units.WHOLE.several(), help="K.")
@click.option("--t", type=units.FRACTION.several(), help="KM/N.")
@click.option(
    "--snr-db", type=units.DECIBELS.several(), default="0", help="The mean SNR. [default: 0]"
)
@click.option("--time-limit", type=units.LIMIT.several(), default="inf", help="Times or shares.")
@click.option("--scheme", default="centralized", show_default=True, help=f"Any of {NAMES}.")
@click.option(
    "--solver", default="optimal", show_default=True, help=f"Any of {', '.join(SOLVERS)}."
)
@click.option("--trials", type=units.SPAN, default="100", show_default=True, help="7:8 is trial 7.")
@click.option("--normalize", is_flag=True, help="Scale each draw so that the largest |h| is 1.")
@click.option("--plan-only", is_flag=True, help="Solve, but move no bytes.")
@click.option("--descriptor-bytes", type=units.SIZE, default=16, show_default=True)
@click.option("--out", required=True, metavar="FILE", help="The CSV file. It resumes and grows.")
@options.workers
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@options.seed
@options.json
def sweep(out: str, scheme: str, solver: str, seed: int, as_json: bool, **flags: Any) -> None:
    """Run Monte Carlo trials on Rayleigh channels, over a grid.

    The first six options take lists such as 4,6,8. Numbers may be ranges: 1..5, or 10%..90%:20.

    \b
    Example:
      ccsim sweep --users 6 --t 1,2 --time-limit 20%,50% --solver optimal,sdt --out trials.csv
    """
    for name, text in (("scheme", scheme), ("solver", solver)):
        flags[name] = [item.strip() for item in text.split(",")]
    if not all(name.startswith("pda:") for name in flags["scheme"]):
        for name in ("users", "t"):
            if flags[name] is None:
                raise click.UsageError(f"Missing option '--{name}'.")
    with console.progress_bars() as bar:
        done = run_trials(out, rng=seed, progress=bar("Trials"), **flags)
    text = (
        f"{printable(out)}: {counted(done.written, 'row')} written, {done.resumed:,} already there"
    )
    if done.missing:
        text += f", {done.missing:,} missing"
    console.show(as_json, asdict(done), text)
    sys.exit(1 if done.missing or done.unverified else 0)
