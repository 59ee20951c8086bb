"""`ccsim deadlines`."""

import sys
from concurrent.futures import BrokenExecutor
from contextlib import nullcontext
from statistics import fmean
from typing import Any

import click

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._cli import console
from ccsim._cli.command import TERMS, Command
from ccsim._cli.flags import options, units
from ccsim._cli.flags.given import require_figure
from ccsim._figures.deadlines import BASELINE, PER_CENT, curves, measure, trial_for, ways
from ccsim._reporting.plots import drawing
from ccsim._reporting.plots.look import Look
from ccsim._studies.sweep.axes import AXES
from ccsim._studies.sweep.sources import PROBE
from ccsim._studies.workers import Workers
from ccsim._text import text_table

_MOST_TRIALS = 1_000_000
_WAYS_IN_A_TABLE = 5
_X_LABEL = "Deadline (% of the paper's time for full delivery)"
_Y_LABEL = "Delivered (share of the missing descriptors)"


@click.command(cls=Command, epilog=TERMS)
@click.option(
    "--users", type=units.WHOLE, default=6, show_default=True, help="The number of users, K."
)
@click.option("--t", type=units.WHOLE, default=2, show_default=True, help=AXES["t"].help)
@click.option(
    "--snr-db",
    type=units.DECIBELS,
    default=10.0,
    show_default=True,
    help="The mean SNR of every user.",
)
@click.option("--gap-db", type=units.DECIBELS, default=0.0, help=AXES["gap_db"].help)
@click.option(
    "--antennas",
    type=units.WHOLE.several(),
    default="2,4",
    show_default=True,
    help="Beams for terms, and beams for XORs, get a curve for each of these numbers.",
)
@click.option(
    "--trials",
    type=units.WHOLE,
    default=20,
    show_default=True,
    help="How many times to draw the channels.",
)
@click.option("--out", metavar="FILE", help="Draw the figure, as a .png, .svg or .pdf.")
@options.look
@options.workers
@options.seed
@options.json
def deadlines(
    antennas: list[int],
    trials: int,
    out: str | None,
    look: Look,
    workers: int | None,
    seed: int,
    as_json: bool,
    **setting: Any,
) -> None:
    """Show the share delivered against the deadline, for each way to send.

    All ways get the same Rayleigh draws, cache size and deadline, and send real bytes. A deadline
    is a share of the time in which the paper's scheme delivers everything.

    \b
    Example:
      ccsim deadlines --users 4 --t 2 --snr-db 10 --trials 2 --out deadlines.png
    """
    require_figure(out, look)
    users = checks.whole("--users", setting["users"], 2, limits.SUPERPOSED_USERS)
    t = checks.whole("--t", setting["t"], 0, users - 1)
    checks.real("--snr-db", setting["snr_db"], -100, 100)
    checks.gap_db("--gap-db", setting["gap_db"])
    rivals = ways(users, t, [checks.antennas("--antennas", number) for number in antennas])
    where = Workers(workers, None, None)
    seed = checks.whole("--seed", seed)
    checks.whole("--trials", trials, 1, _MOST_TRIALS)
    for way in reversed(rivals.values()):  # What is too large is refused before any trial runs.
        trial_for(way, 0, setting)(PROBE)
    figure = nullcontext() if out is None else drawing.axes(None, out, **look)
    with figure as ax, console.progress_bars() as bar:
        try:
            samples, verified = measure(rivals, setting, trials, seed, where, bar("Trials"))
        except BrokenExecutor as error:
            raise OSError(f"the workers stopped: {error}") from None
        shares = {name: list(map(fmean, each.values())) for name, each in samples.items()}
        if ax is not None:
            title = f"K={users}, t={t}, {setting['snr_db']:g} dB"
            title += f", a gap of {setting['gap_db']:g} dB" * bool(setting["gap_db"])
            bars = f"the difference from {BASELINE}"
            drawing.draw_curves(ax, curves(samples), _X_LABEL, _Y_LABEL, title, bars=bars)
    # Programs may read the key that release 1.1 gave to one antenna.
    by_key = {"1 antennas" if name == "1 antenna" else name: each for name, each in shares.items()}
    fields = {"deadline_percent": PER_CENT, "delivered_share": by_key, "verified": verified}
    channel = f"channel: Rayleigh fading around a mean SNR of {setting['snr_db']:g} dB"
    console.show(as_json, setting | fields, f"{channel}\n{_text(shares, verified)}")
    if out is not None:
        console.tell(f"Wrote {out}")
    sys.exit(0 if verified else 1)


def _text(shares: dict[str, list[float]], verified: bool) -> str:
    columns = [(name, [f"{share:.1%}" for share in means]) for name, means in shares.items()]
    deadlines = {"deadline": [f"{at}%" for at in PER_CENT]}
    table = "\n\n".join(
        text_table(deadlines | dict(columns[first : first + _WAYS_IN_A_TABLE]))
        for first in range(0, len(columns), _WAYS_IN_A_TABLE)
    )
    if verified:
        return f"{table}\nverified: in every trial, each user holds its descriptors bit for bit"
    return f"{table}\nNOT verified: a user lacks an allotted descriptor, or has a wrong bit"
