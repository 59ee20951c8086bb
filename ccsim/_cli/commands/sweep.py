"""`ccsim sweep`."""

import sys
import warnings
from dataclasses import asdict
from typing import Any

import click

from ccsim._cli import console
from ccsim._cli.command import TERMS, Command
from ccsim._cli.flags import options, units
from ccsim._cli.flags.channel import listed_decibels
from ccsim._cli.flags.given import flag_of, warn_if_given
from ccsim._studies.sweep.axes import AXES
from ccsim._studies.sweep.sweep import sweep as run_trials
from ccsim._text import counted, printable

_TYPES = {
    "wholes": units.WHOLE.several(),
    "fractions": units.FRACTION.several(),
    "numbers": units.NUMBER.several(),
    "decibels": units.DECIBELS.several(),
    "seconds": units.SECONDS.several(),
    "limits": units.LIMIT.several(),
    "wholes each": units.WHOLE.per_user_axis(),
    "fractions each": units.FRACTION.per_user_axis(),
    "numbers each": units.NUMBER.per_user_axis(),
    "decibels each": units.DECIBELS.per_user_axis(),
    "shares each": units.SHARE.per_user_axis(),
    "utilities": units.UTILITIES,
    "names": units.Typed("name,...", lambda text: [*map(str.strip, text.split(","))], "names"),
    "scheme": units.Typed("scheme", str, "a scheme"),
}


def _axes(command: Any) -> Any:
    for name, axis in reversed(AXES.items()):
        if axis.flag:
            default = f"{axis.default:g}" if isinstance(axis.default, float) else axis.default
            look: dict[str, Any] = {
                "type": _TYPES[axis.flag],
                "help": axis.help,
                "show_default": True,
            }
            command = click.option(flag_of(name), default=default, **look)(command)
    return command


@click.command(cls=Command, epilog=TERMS)
@_axes
@click.option(
    "--trials",
    type=units.SPAN,
    default="100",
    show_default=True,
    help="How many trials to run at each point, or which: 7:8 is trial 7.",
)
@click.option(
    "--normalize", is_flag=True, help="Scale each draw so that the strongest user's gain is 1."
)
@click.option("--plan-only", is_flag=True, help="Solve, but move no bytes.")
@click.option(
    "--descriptor-bytes",
    type=units.SIZE,
    default=16,
    show_default=True,
    help="The size of the random descriptors that are sent.",
)
@click.option("--out", required=True, metavar="FILE", help="The CSV file. It resumes and grows.")
@options.workers
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@options.seed
@options.json
def sweep(out: str, seed: int, as_json: bool, **flags: Any) -> None:
    """Run Monte Carlo trials on random channels, over a grid.

    A list such as 4,6,8 is an axis of the grid. Numbers may be ranges: 1..5, or 10%..90%:20. Values
    for each user end in a semicolon: "10,5,0;" is one point, and "10,5,0;5,5,5" is two.

    \b
    Example:
      ccsim sweep --users 6 --t 1,2 --time-limit 20%,50% --solver optimal,sdt --out trials.csv
    """
    if flags["plan_only"]:
        warn_if_given("descriptor_bytes", "--plan-only sends no bytes")
    flags["snr_db"] = _flat_if_not_per_user(flags["snr_db"], flags["users"])
    if not all(name.startswith("pda:") for name in flags["scheme"]):
        _require_sizes(flags)
    with console.progress_bars() as bar:
        done = run_trials(out, rng=seed, progress=bar("Trials"), **flags)
    text = (
        f"{printable(out)}: {counted(done.written, 'row')} written, {done.resumed:,} already there"
    )
    if done.missing:
        text += f", {done.missing:,} missing"
    console.show(as_json, asdict(done), f"{text}\n{_named_channels(flags)}")
    sys.exit(1 if done.missing or done.unverified else 0)


def _named_channels(flags: dict[str, Any]) -> str:
    each = [point if isinstance(point, list) else [point] for point in flags["snr_db"]]
    snr_db = listed_decibels(list(dict.fromkeys(value for point in each for value in point)))
    if len(each) > 1 and all(len(point) == 1 for point in each):
        snr_db += " (a point for each)"
    kinds = {
        "rayleigh": f"Rayleigh fading around a mean SNR of {snr_db}",
        "cell": f"Rayleigh fading in a cell whose edge has a mean SNR of {snr_db}",
        "fixed": f"a fixed SNR of {snr_db}, without fading",
    }
    scaled = ", with the strongest gain scaled to 1" if flags["normalize"] else ""
    return "channel: " + "; ".join(kinds[name] for name in flags["channel"]) + scaled


def _require_sizes(flags: dict[str, Any]) -> None:
    names = (name for name, axis in AXES.items() if "each" in axis.flag and name != "cache_size")
    points = [point for name in names for point in flags[name] or ()]
    if flags["users"] is None and not any(isinstance(point, list) for point in points):
        raise click.UsageError("Missing option '--users'.")
    if flags["t"] is None and flags["cache_size"] is None:
        raise click.UsageError("Missing option '--t'.")


def _flat_if_not_per_user(points: list[Any], users: list[int] | None) -> list[Any]:
    """Release 1.0 took a semicolon as a comma. That stays where nothing else could be meant."""
    lengths = {len(point) for point in points if isinstance(point, list)} - {1}
    if not users or not lengths or lengths & set(users):
        return points
    note = "no list of --snr-db has a value for each user, so each value is a point of its own"
    warnings.warn(note, stacklevel=1)
    return [value for point in points for value in point]
