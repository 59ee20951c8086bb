"""`ccsim compare`."""

import re
import textwrap
from pathlib import Path
from typing import Any

import click

from ccsim import _checks as checks
from ccsim._cli import console
from ccsim._cli.command import TERMS, Command
from ccsim._cli.flags import options, units
from ccsim._cli.flags.channel import changing_channel, named_channel
from ccsim._cli.flags.flags import FORECAST, Flags
from ccsim._cli.flags.given import warn_if_too_slow_to_play
from ccsim._cli.flags.library import make_library
from ccsim._cli.output.folder import staging
from ccsim._cli.output.stream import StreamOutput
from ccsim._files import as_path, protect
from ccsim._reporting.plots import comparison, drawing
from ccsim._reporting.plots.look import Look
from ccsim._text import counted

_DRAWS = 30
_ENOUGH_SEGMENTS = 30
_ON_QOE = "A rival may send descriptors of several sizes, so go by the PSNR, and not by the QoE."


@click.command(cls=Command, epilog=TERMS)
@options.scheme
@options.channel
@options.segments
@options.video
@options.demands
@click.option(
    "--out", metavar="FILE", help="The figure: a .png, .svg or .pdf. [default: compare.png]"
)
@click.option("--tuned", is_flag=True, help="Add three rivals that choose their t and renditions.")
@click.option(
    "--tail",
    type=units.NUMBER,
    default=0.0,
    help="With --tuned: the weight of the bad segments beside the mean, such as 0.25.",
)
@click.option("--headers", is_flag=True, help="Let each codeword's packet header take airtime.")
@click.option(
    "--watch",
    metavar="RIVAL",
    help="Write the videos and a page of a rival, such as unicast or tuned-layered, to a folder "
    "named like the figure. A tuned one implies --tuned.",
)
@options.look
@options.seed
@options.json
def compare(
    correlation: float | None,
    segments: int | None,
    segment_duration: float,
    out: str | None,
    tuned: bool,
    tail: float,
    headers: bool,
    watch: str | None,
    look: Look,
    as_json: bool,
    **given: Any,
) -> None:
    """Stream compressed video by rival methods, and compare the pictures.

    All have the same cache bytes, channels and deadline. --video-rate is required. With no FILEs,
    synthetic video is sent.

    \b
    Example:
      ccsim compare --t 1 --users 4 --video-rate 200kbps --frames 25 --segments 8 --tuned
    """
    from ccsim._streaming.compare import contest
    from ccsim._streaming.rivals import RIVALS
    from ccsim._streaming.tuning.tuner import NAMES

    flags = Flags(**given)
    if flags.video_rate is None:
        raise click.UsageError("Missing option '--video-rate'.")
    figure = as_path("--out", "compare.png" if out is None else out)
    videos = None if watch is None else str(figure.with_suffix(""))
    if watch is not None:
        known = {_letters(name): name for name in (*RIVALS, *NAMES)}
        watch = checks.one_of("--watch", known.get(_letters(watch), watch), known.values())
        tuned |= watch in NAMES
        figure = figure if figure.suffix else figure / "compare.png"
    checks.one_of("the suffix of --out", figure.suffix.lower(), drawing.SUFFIXES)
    for old in look.get("legend") or ():
        checks.one_of(
            "an old name of --legend",
            old,
            [*RIVALS, *NAMES * tuned, *comparison.LEGEND[: 3 + tuned]],
        )
    protect(figure, flags.read_files())
    length = checks.segment_duration("--segment-duration", segment_duration)
    trace = changing_channel(flags, segments, length, correlation)
    scheme = flags.make_scheme(len(trace.names))
    forecast = None
    if tuned and not flags.given("trace", "capacities", "bit_rates"):
        forecast = changing_channel(flags, _DRAWS, length, 0, FORECAST)
    with (
        staging(videos, "stream.json", flags.read_files()) as folder,
        console.progress_bars() as bar,
    ):
        library, names = make_library(flags, scheme.users, frames=50)
        output = StreamOutput(folder, names) if folder else None
        demands = flags.wanted(scheme.users, len(library))
        settings = segments, length, flags.time_limit, demands
        watched = (watch, output.add) if watch and output else None
        rows, logs = contest(
            library,
            scheme,
            trace,
            *settings,
            tuned,
            forecast,
            tail,
            headers,
            bar("Comparing"),
            watched,
        )
        if watch and output:
            row = rows[list(logs).index(watch)]
            design = row.get("design")
            about = [f"{watch}: {comparison.in_words(design)}"] if design else []
            about.append(_on_the_means(row["psnr_db_per_user"]))
            output.finish(logs[watch].result(), f"ccsim compare: {watch}", [*about, _ON_QOE])
    warn_if_too_slow_to_play(flags.time_limit, rows[0]["time_limit"], length)
    count = segments or len(trace)
    title = (
        f"{counted(scheme.users, 'user')}, t={float(scheme.t):g}, "
        f"{flags.video_rate / 1000:,g} kbit/s: "
        f"{counted(count, 'segment')}, each with a limit of {rows[0]['time_limit']:.4g} s"
    )
    verified = all(row["verified"] for row in rows)
    fields = {"verified": verified, "segments": count, "rivals": rows}
    channel = named_channel(flags, correlation, changes=True)
    notes = [
        "A gain is over unicast, with its 95% interval"
        + (", which is only rough for so few segments. " if count < _ENOUGH_SEGMENTS else ". ")
        + ("Headers take airtime." if headers else "Headers take no airtime: see --headers."),
        *comparison.on_tuning(rows, len(set(demands)) < len(demands)),
    ]
    if tuned:
        seen = "other draws of the fading than those" if forecast else "the very channels"
        notes.append(f"The designs were chosen on {seen} that are scored.")
    lines = [
        title,
        channel,
        "",
        comparison.table(rows),
        "",
        *(textwrap.fill(note, 100, break_on_hyphens=False) for note in notes),
    ]
    console.show(as_json, fields, "\n".join(lines))
    if videos:
        console.tell(f"Wrote the videos of {watch}. Open {Path(videos, 'stream.html')}")
    try:
        comparison.draw(rows, title, figure, look)
        console.tell(f"Wrote {figure}")
    except ImportError as error:
        if out is not None:
            raise
        console.tell(f"Leaving out {figure}. {error}")
    console.exit_if_failed(verified, verified, loss_was_asked_for=False)


def _on_the_means(means: list[float]) -> str:
    return (
        f"The worst user's segments have a mean of {min(means):.1f} dB, as in the comparison. The "
        "table below has the PSNR of each user's mean error, which bad segments pull lower."
    )


def _letters(name: str) -> str:
    """So that a rival can be named without quotes, as in papers-optimum."""
    return re.sub(r"[\W_]", "", name.casefold())
