"""`ccsim run`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ccsim import _checks as checks
from ccsim._cli import console
from ccsim._cli.command import TERMS, Command
from ccsim._cli.flags import options
from ccsim._cli.flags.channel import (
    channel_in_intervals,
    named_channel,
    one_channel,
    one_situation,
    require_snrs_known,
)
from ccsim._cli.flags.flags import Flags
from ccsim._cli.flags.given import flag_of, warn_if_given, was_given
from ccsim._cli.flags.library import make_library
from ccsim._cli.job import Job
from ccsim._cli.output import summary
from ccsim._cli.output.folder import staging
from ccsim._cli.output.run import Output
from ccsim._reporting.text.saving import Saving
from ccsim._size_limits import MANY_USERS
from ccsim._time_limit import TimeLimit
from ccsim.channels._trace import Trace
from ccsim.planners._time_sharing.schedule import Schedule

_MOST_LONG_CLIPS = 1000
_CHANNELS = "snr_db", "capacities", "bit_rates", "trace", "rayleigh"
_FIXED_BY_A_SCHEDULE = (
    "t",
    "cache_size",
    "scheme",
    "time_limit",
    "planner",
    "solver",
    "weights",
    "floors",
    "utility",
    "margin",
    "intervals",
)


@click.command(cls=Command, epilog=TERMS)
@options.scheme
@options.channel
@options.one_delivery
@click.option(
    "--schedule",
    "schedule_file",
    metavar="FILE",
    help="Send what plan --out saved. Any channels given are then the true ones.",
)
@options.intervals
@options.margin
@options.library
@click.option(
    "--quality",
    is_flag=True,
    help=f"Measure the pictures of more than {MANY_USERS} users too, as --out and --json do.",
)
@click.option("--out", metavar="DIR", help="Write what each user has, and an HTML report.")
@options.seed
@options.json
def run(
    schedule_file: str | None,
    margin: float,
    quality: bool,
    out: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Deliver files bit for bit, and check what each user decodes.

    FILEs are videos, known by their suffix, or any other files. With none, synthetic video is sent.

    \b
    Example:
      ccsim run --t 2 --snr-db 18,12,6,0 --bandwidth 20MHz --time-limit 10ms --out results
    """
    flags = Flags(**given)
    share = 1 - checks.real("--margin", margin, 0, 1)
    sources = flags.read_files()
    saved = earlier = None
    if schedule_file is None:
        if flags.intervals > 1:
            channel, earlier = channel_in_intervals(flags)
        else:
            channel = one_channel(flags)
        scheme = flags.make_scheme(len(channel.names))
        flags.make_planner(scheme.users).require_able(scheme)
    else:
        saved = Schedule.load(schedule_file)
        flags = _flags_for(saved, flags)
        scheme = saved.scheme
        channel = _true_channel(saved, flags)
        sources.append(Path(schedule_file))
    require_snrs_known(flags, channel)
    is_measured = quality or as_json or bool(out) or scheme.users <= MANY_USERS
    clips = 0 if flags.paths or flags.frames else flags.files or scheme.users
    is_short = clips > _MOST_LONG_CLIPS
    with staging(out, "result.json", sources) as folder, console.progress_bars() as bar:
        progress = bar("Delivering")
        library, names = make_library(flags, scheme.users, frames=1 if is_short else 16)
        if not library._codec.is_video:
            warn_if_given("quality", "the files are sent as plain bytes, which have no PSNR")
        fades = flags.has_rayleigh_draw if saved is None else flags.rayleigh
        flags.warn_if_seed_is_idle(command_draws=fades or library._codec.is_video)
        planner = flags.make_planner(scheme.users)
        bits = library._file_bits(scheme)
        truth, full = one_situation(flags, channel, scheme, planner, len(library), bits)
        planner = planner.with_psnr_utility(lambda: library._psnr_db(scheme, truth.demands))
        output = Output(folder, library, names) if folder else None
        job = Job(flags, library, truth, planner, share, output, is_measured, progress)
        if flags.intervals > 1:
            plan, planned, result, unicast = job.in_intervals(channel, earlier)
        else:
            plan, planned, result, unicast = job.in_one_round(saved)
        full = full if planned is truth else planner.full_duration(planned)
        fields = summary.situation_fields(planned, planner, full)
        fields["descriptor_bits"] = bits // scheme.descriptors
        fields |= summary.transmitter_fields(flags, scheme) | summary.plan_fields(plan)
        fields |= result.to_dict() | {"time_limit": plan.time_limit, "names": names}
        saving = Saving.of_plan(plan, unicast, result.qoe)
        fields |= summary.saving_fields(saving)
        if output:
            output.finish(plan, result, unicast, fields)

    *table, verdict = str(result).split("\n")
    called = named_channel(flags, changes=False)
    if saved and not flags.given(*_CHANNELS):
        called = "channel: the fixed rates that the schedule was planned for"
    notes = [called, *summary.on_the_link(flags)]
    if is_short:
        notes.append(f"library: {clips:,} synthetic clips, of one frame each: see --frames")
    if library._codec.is_video and not is_measured:
        notes.append("the pictures of so many users are measured only with --quality")
    called = "\n".join(notes)
    remarks = summary.remarks(fields, plan)
    if flags.intervals > 1:
        remarks = [f"{plan._made_by}; at the mean capacities, full delivery takes {full:.6g} s"]
    lines = [summary.heading(fields, called), "", *table, *saving.lines(), *remarks, verdict]
    console.show(as_json, fields, "\n".join(lines))
    if out:
        console.tell(f"Wrote what each user has to {Path(out)}. Open {Path(out, 'report.html')}")
    console.exit_if_failed(result.verified, result.intact, loss_was_asked_for=bool(flags.loss))


def _flags_for(saved: Schedule, flags: Flags) -> Flags:
    """The flags, with what a saved schedule fixes. Giving those flags too is an error."""
    for name in _FIXED_BY_A_SCHEDULE:
        if was_given(name):
            raise ValueError(f"{flag_of(name)} is fixed by --schedule: leave it out")
    if flags.users not in (None, users := saved.scheme.users):
        raise ValueError(f"--users must be the schedule's {users}, not {flags.users}")
    deadline = TimeLimit(saved.time_limit, is_share=False)
    return replace(flags, users=users, time_limit=deadline, solver=saved.solver)


def _true_channel(saved: Schedule, flags: Flags) -> Trace:
    if flags.given(*_CHANNELS):
        return one_channel(flags)
    if flags.link_kind.has_own_code:
        need = "needs each user's SNR, which a schedule lacks"
        raise ValueError(f"--link {flags.link} {need}: give --snr-db")
    flags.refuse("needs channels, such as --snr-db", "bandwidth", "gap_db")
    return Trace([saved.capacities])
