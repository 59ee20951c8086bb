"""`ccsim run`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from ccsim._cli import console
from ccsim._cli.command import TERMS, Command
from ccsim._cli.flags import options
from ccsim._cli.flags.channel import named_channel, one_channel
from ccsim._cli.flags.flags import LINK, Inputs
from ccsim._cli.flags.given import flag_of, was_given
from ccsim._cli.flags.library import is_video, make_library
from ccsim._cli.flags.radio import require_snrs_known, transmitter
from ccsim._cli.output import summary
from ccsim._cli.output.folder import staging
from ccsim._cli.output.run import Output
from ccsim._experiments.scenario import capacities_of, descriptor_bits, resolved
from ccsim._time_limit import TimeLimit
from ccsim.channels._trace import Trace
from ccsim.planners._registry import require_plannable
from ccsim.planners._time_sharing.schedule import Schedule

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
@options.library
@click.option("--out", metavar="DIR", help="Write what each user has, and an HTML report.")
@options.seed
@options.json
def run(schedule_file: str | None, out: str | None, as_json: bool, **flags: Any) -> None:
    """Deliver files bit for bit, and check what each user decodes.

    FILEs are videos, known by their suffix, or any other files. With none, synthetic video is sent.

    \b
    Example:
      ccsim run --t 2 --snr-db 18,12,6,0 --bandwidth 20MHz --time-limit 10ms --out results
    """
    inputs = Inputs(**flags)
    sources, saved = inputs.read_files(), None
    if schedule_file is None:
        channel = one_channel(inputs)
        scheme = inputs.make_scheme(len(channel.names))
        require_plannable(scheme, inputs.policy(scheme.users))
    else:
        saved = Schedule.load(schedule_file)
        inputs = _inputs_for(saved, inputs)
        scheme, channel = saved.scheme, _true_channel(saved, inputs)
        sources.append(Path(schedule_file))
    require_snrs_known(inputs, channel)
    with staging(out, "result.json", sources) as folder, console.progress_bars() as bar:
        progress = bar("Delivering")
        library, names = make_library(inputs, scheme.users, frames=16)
        fades = inputs.has_rayleigh_draw if saved is None else inputs.rayleigh
        inputs.warn_if_seed_is_idle(command_draws=fades or is_video(library))
        bits = descriptor_bits(library, scheme)
        capacities = capacities_of(channel, scheme, bits)[0]
        scenario = inputs.scenario(scheme, capacities, len(library)).over(
            capacities, transmitter(inputs, channel, bits * scheme.descriptors)
        )
        preferences = resolved(scenario.policy.preferences, library, scheme, scenario.demands)
        scenario = replace(scenario, policy=scenario.policy._replace(preferences=preferences))
        plan = saved or scenario.plan()
        planned = replace(scenario, capacities=np.array(saved.capacities)) if saved else scenario
        fields = summary.scenario_fields(planned) | {"descriptor_bits": bits}
        fields |= summary.transmitter_fields(inputs, scheme) | summary.plan_fields(plan)
        output = Output(folder, library, names) if folder else None
        result = scenario.send(
            library, plan, inputs.random(LINK), on_user=output, progress=progress
        )
        fields |= result.to_dict() | {"time_limit": plan.time_limit, "names": names}
        if output:
            output.finish(plan, result, fields)

    *table, verdict = str(result).split("\n")
    called = named_channel(inputs, changes=False)
    if saved and not inputs.given(*_CHANNELS):
        called = "channel: the fixed rates that the schedule was planned for"
    lines = [summary.heading(fields, called), "", *table, *summary.remarks(fields, plan), verdict]
    console.show(as_json, fields, "\n".join(lines))
    if out:
        console.tell(f"Wrote what each user has to {Path(out)}. Open {Path(out, 'report.html')}")
    console.exit_if_failed(result.verified, result.intact, loss_was_asked_for=bool(inputs.loss))


def _inputs_for(saved: Schedule, inputs: Inputs) -> Inputs:
    """The inputs, with what a saved schedule fixes. Giving those flags too is an error."""
    for name in _FIXED_BY_A_SCHEDULE:
        if was_given(name):
            raise ValueError(f"{flag_of(name)} is fixed by --schedule: leave it out")
    if inputs.users not in (None, users := saved.scheme.users):
        raise ValueError(f"--users must be the schedule's {users}, not {inputs.users}")
    deadline = TimeLimit(saved.time_limit, is_share=False)
    return replace(inputs, users=users, time_limit=deadline, solver=saved.solver)


def _true_channel(saved: Schedule, inputs: Inputs) -> Trace:
    if inputs.given(*_CHANNELS):
        return one_channel(inputs)
    inputs.refuse("needs channels, such as --snr-db", "bandwidth", "gap_db")
    return Trace([saved.capacities])
