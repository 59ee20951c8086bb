"""`ccsim stream`."""

from pathlib import Path
from typing import Any

import click

from ccsim import _checks as checks
from ccsim._cli import console
from ccsim._cli.command import TERMS, Command
from ccsim._cli.flags import options, units
from ccsim._cli.flags.channel import (
    changing_antennas,
    changing_channel,
    named_channel,
    require_snrs_known,
    with_forecast,
)
from ccsim._cli.flags.flags import LINK, Flags
from ccsim._cli.flags.given import warn_if_given, warn_if_too_slow_to_play
from ccsim._cli.flags.library import make_library
from ccsim._cli.output import summary
from ccsim._cli.output.folder import staging
from ccsim._cli.output.stream import StreamOutput
from ccsim._codecs.library import Library
from ccsim._streaming.stream import stream as play
from ccsim.planners._choice import find_planner


@click.command(cls=Command, epilog=TERMS)
@options.scheme
@options.channel
@options.segments
@options.intervals
@options.solver
@options.preferences
@click.option(
    "--alpha",
    type=units.NUMBER,
    default=0.0,
    help="Favour users who got little so far: 0 not at all, 1 is proportional fairness. "
    "It is not the alpha of papers on antennas, which is --spatial-streams.",
)
@click.option(
    "--delay", type=units.WHOLE, default=0, help="Plan from the channel of N segments ago."
)
@click.option(
    "--noise-db",
    type=units.DECIBELS,
    default=0.0,
    help="The standard deviation of the error in each estimated rate.",
)
@options.margin
@options.library
@click.option(
    "--quality",
    is_flag=True,
    help="Measure picture quality (PSNR), as --out and --video-rate do too.",
)
@click.option("--out", metavar="DIR", help="Write each user's video, an HTML report and tables.")
@options.seed
@options.json
def stream(
    correlation: float | None, segments: int | None, out: str | None, as_json: bool, **given: Any
) -> None:
    """Play video segment by segment, over a measured trace or over fading.

    FILEs are videos, which loop. With none, synthetic video is sent.

    \b
    Example:
      ccsim stream --t 1 --snr-db 10,5,0,-5 --segments 20 --alpha 1 --out results
    """
    names = "segment_duration", "alpha", "delay", "noise_db", "margin"
    quality = given.pop("quality") or out is not None
    own = {name: given.pop(name) for name in names}
    flags = Flags(**given)
    length = checks.segment_duration("--segment-duration", own["segment_duration"])
    trace = changing_channel(flags, segments, length, correlation)
    scheme = flags.make_scheme(len(trace.names))
    flags.make_planner(scheme.users).require_able(scheme)
    require_snrs_known(flags, trace)
    with staging(out, "stream.json", flags.read_files()) as folder, console.progress_bars() as bar:
        library, file_names = make_library(flags, scheme.users, frames=50)
        _warn_of_idle_flags(flags, library, own["delay"], own["noise_db"])
        if flags.video_rate is not None:
            library._prepare_segments(
                scheme, length, segments or len(trace) // flags.intervals, bar("Encoding")
            )
        demands = flags.wanted(scheme.users, len(library))
        output = StreamOutput(folder, file_names) if folder else None
        result = play(
            library,
            scheme,
            trace,
            segments=segments,
            time_limit=flags.time_limit,
            intervals=flags.intervals,
            planner=with_forecast(find_planner(flags.planner), flags),
            antennas=changing_antennas(flags, trace, correlation),
            gap_db=flags.gap_db or 0,
            bandwidth_hz=flags.bandwidth if flags.needs_snrs else None,
            **flags.solver_options(scheme.users),
            demands=demands,
            link=flags.choose_link(scheme.users),
            quality=quality,
            on_user=output,
            rng=flags.random(LINK),
            progress=bar("Streaming"),
            **own,
        )
        if output:
            output.finish(result)
    warn_if_too_slow_to_play(flags.time_limit, result.time_limit, result.segment_duration)
    *report, verdict = str(result).split("\n")
    notes = summary.on_repeats(flags.planner, demands, scheme.group_count)
    heading = summary.on_the_transmitter(flags.planner, summary.transmitter_fields(flags, scheme))
    heading.insert(0, named_channel(flags, correlation, changes=True))
    heading += summary.on_the_link(flags)
    console.show(as_json, result.to_dict(), "\n".join([*heading, *report, *notes, verdict]))
    if out:
        console.tell(f"Wrote the report to {Path(out)}. Open {Path(out, 'stream.html')}")
    may_lose = bool(flags.loss or own["delay"] or own["noise_db"])
    console.exit_if_failed(result.verified, result.intact, loss_was_asked_for=may_lose)


def _warn_of_idle_flags(flags: Flags, library: Library, delay: int, noise_db: float) -> None:
    if not library._codec.is_video:
        warn_if_given("quality", "the files are sent as plain bytes, which have no PSNR")
    if delay and flags.given("capacities", "bit_rates"):
        warn_if_given("delay", "the rates never change")
    fades = not flags.given("capacities", "bit_rates", "trace")
    flags.warn_if_seed_is_idle(command_draws=fades or bool(noise_db) or library._codec.is_video)
