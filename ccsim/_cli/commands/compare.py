"""`ccsim compare`."""

from typing import Any

import click

from ccsim import _checks as checks
from ccsim._cli import console
from ccsim._cli.command import TERMS, Command
from ccsim._cli.flags import options
from ccsim._cli.flags.channel import changing_channel, named_channel
from ccsim._cli.flags.flags import Flags
from ccsim._cli.flags.library import make_library
from ccsim._files import as_path, protect
from ccsim._reporting.plots import comparison, drawing
from ccsim._text import counted


@click.command(cls=Command, epilog=TERMS)
@options.scheme
@options.channel
@options.segments
@options.video
@options.demands
@click.option(
    "--out", metavar="FILE", help="The figure: a .png, .svg or .pdf. [default: compare.png]"
)
@options.seed
@options.json
def compare(
    correlation: float | None,
    segments: int | None,
    segment_duration: float,
    out: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Stream compressed video by six rival methods, and compare the pictures.

    All have the same cache bytes, channels and deadline. With no FILEs, synthetic video is sent.

    \b
    Example:
      ccsim compare --t 1 --users 4 --video-rate 200kbps --segments 8 --time-limit 50%
    """
    from ccsim._streaming.compare import compare as run_rivals

    flags = Flags(**given)
    if flags.video_rate is None:
        raise click.UsageError("Missing option '--video-rate'.")
    figure = as_path("--out", "compare.png" if out is None else out)
    checks.one_of("the suffix of --out", figure.suffix.lower(), drawing.SUFFIXES)
    protect(figure, flags.read_files())
    length = checks.segment_duration("--segment-duration", segment_duration)
    trace = changing_channel(flags, segments, length, correlation)
    scheme = flags.make_scheme(len(trace.names))
    library, _ = make_library(flags, scheme.users, frames=50)
    with console.progress_bars() as bar:
        rows = run_rivals(
            library,
            scheme,
            trace,
            segments=segments,
            segment_duration=length,
            time_limit=flags.time_limit,
            demands=flags.wanted(scheme.users, len(library)),
            progress=bar("Comparing"),
        )
    count = segments or len(trace)
    title = (
        f"{counted(scheme.users, 'user')}, t={float(scheme.t):g}, "
        f"{flags.video_rate / 1000:,g} kbit/s: "
        f"{counted(count, 'segment')}, each with a limit of {rows[0]['time_limit']:.4g} s"
    )
    verified = all(row["verified"] for row in rows)
    fields = {"verified": verified, "segments": count, "rivals": rows}
    channel = named_channel(flags, correlation, changes=True)
    console.show(as_json, fields, f"{title}\n{channel}\n\n{comparison.table(rows)}")
    try:
        comparison.draw(rows, title, figure)
        console.tell(f"Wrote {figure}")
    except ImportError as error:
        if out is not None:
            raise
        console.tell(f"Leaving out {figure}. {error}")
    console.exit_if_failed(verified, verified, loss_was_asked_for=False)
