"""`ccsim stream`."""

from pathlib import Path
from typing import Any

import click

from ccsim import _checks as checks
from ccsim._cli import console
from ccsim._cli.command import TERMS, Command
from ccsim._cli.flags import options, units
from ccsim._cli.flags.channel import changing_antennas, changing_channel, named_channel
from ccsim._cli.flags.flags import LINK, Inputs, for_each
from ccsim._cli.flags.given import warn_if_given
from ccsim._cli.flags.library import is_video, make_library
from ccsim._cli.flags.radio import require_snrs_known
from ccsim._cli.output import summary
from ccsim._cli.output.folder import staging
from ccsim._cli.output.stream import StreamOutput
from ccsim._codecs.library import Library, files_of
from ccsim._experiments.transmitter import needs_snrs
from ccsim._streaming.stream import stream as play
from ccsim.planners._registry import require_plannable
from ccsim.schemes._scheme import tables_of


@click.command(cls=Command, epilog=TERMS)
@options.scheme
@options.channel
@options.segments
@options.solver
@options.preferences
@click.option(
    "--alpha",
    type=units.NUMBER,
    default=0.0,
    help="Favour users who got little so far: 0 not at all, 1 is proportional fairness.",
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
@click.option(
    "--margin",
    type=units.SHARE,
    default=0.0,
    help="Plan for rates that are lower by this share, such as 10%.",
)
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
    correlation: float | None, segments: int | None, out: str | None, as_json: bool, **flags: Any
) -> None:
    """Play video segment by segment, over a measured trace or over fading.

    FILEs are videos, which loop. With none, synthetic video is sent.

    \b
    Example:
      ccsim stream --t 1 --snr-db 10,5,0,-5 --segments 20 --alpha 1 --out results
    """
    names = "segment_duration", "alpha", "delay", "noise_db", "margin"
    quality = flags.pop("quality") or out is not None
    own = {name: flags.pop(name) for name in names}
    inputs = Inputs(**flags)
    length = checks.segment_duration("--segment-duration", own["segment_duration"])
    trace = changing_channel(inputs, segments, length, correlation)
    scheme = inputs.make_scheme(len(trace.names))
    require_plannable(scheme, inputs.policy(scheme.users))
    require_snrs_known(inputs, trace)
    with staging(out, "stream.json", inputs.read_files()) as folder, console.progress_bars() as bar:
        library, file_names = make_library(inputs, scheme.users, frames=50)
        _warn_of_idle_flags(inputs, library, own["delay"], own["noise_db"])
        if inputs.video_rate is not None:
            files, count = files_of(library), segments or len(trace.rates)
            files.codec.prepare_segments(files, tables_of(scheme), length, count, bar("Encoding"))
        demands = inputs.wanted(scheme.users, len(library)).tolist()
        output = StreamOutput(folder, file_names) if folder else None
        result = play(
            library,
            scheme,
            trace,
            segments=segments,
            time_limit=inputs.time_limit,
            planner=inputs.planner,
            antennas=changing_antennas(inputs, trace, correlation),
            gap_db=inputs.gap_db or 0,
            bandwidth_hz=inputs.bandwidth if needs_snrs(inputs.planner, inputs.gap_db) else None,
            solver=inputs.solver,
            weights=for_each(scheme.users, inputs.weights),
            floors=for_each(scheme.users, inputs.floors),
            utility=inputs.utility,
            demands=demands,
            loss=for_each(scheme.users, inputs.loss),
            quality=quality,
            on_user=output,
            rng=inputs.random(LINK),
            progress=bar("Streaming"),
            **own,
        )
        if output:
            output.finish(result)
    *report, verdict = str(result).split("\n")
    notes = summary.on_repeats(inputs.planner, demands, scheme.group_count)
    heading = summary.on_the_transmitter(inputs.planner, summary.transmitter_fields(inputs, scheme))
    heading.insert(0, named_channel(inputs, correlation, changes=True))
    console.show(as_json, result.to_dict(), "\n".join([*heading, *report, *notes, verdict]))
    if out:
        console.tell(f"Wrote the report to {Path(out)}. Open {Path(out, 'stream.html')}")
    may_lose = bool(inputs.loss or own["delay"] or own["noise_db"])
    console.exit_if_failed(result.verified, result.intact, loss_was_asked_for=may_lose)


def _warn_of_idle_flags(inputs: Inputs, library: Library, delay: int, noise_db: float) -> None:
    if not is_video(library):
        warn_if_given("quality", "the files are sent as plain bytes, which have no PSNR")
    if delay and inputs.given("capacities", "bit_rates"):
        warn_if_given("delay", "the rates never change")
    fades = not inputs.given("capacities", "bit_rates", "trace")
    inputs.warn_if_seed_is_idle(command_draws=fades or bool(noise_db) or is_video(library))
