"""`ccsim run`."""

from pathlib import Path
from typing import Any

import click

from ccsim._cli import console, options, planning
from ccsim._cli.channel import one_channel
from ccsim._cli.inputs import LINK, Inputs, for_each
from ccsim._cli.library import make_library
from ccsim._cli.output_folder import staging
from ccsim._cli.run_output import Output
from ccsim._delivery.layout import descriptor_bits
from ccsim._delivery.links import LossyLink
from ccsim._delivery.simulate import simulate
from ccsim._scheduling.solve import require_solvable
from ccsim.channels._trace import BITS


@click.command()
@options.scheme
@options.channel
@options.one_delivery
@options.library
@click.option("--out", metavar="DIR", help="Write what each user has, and an HTML report.")
@options.seed
@options.json
def run(out: str | None, as_json: bool, **flags: Any) -> None:
    """Deliver files bit for bit, and check what each user decodes.

    FILEs are videos, known by their suffix, or any other files. With none, synthetic video is sent.

    \b
    Example:
      ccsim run --t 2 --snr-db 18,12,6,0 --bandwidth 20MHz --time-limit 10ms --out results
    """
    inputs = Inputs(**flags)
    channel = one_channel(inputs)
    scheme = inputs.make_scheme(len(channel.names))
    require_solvable(scheme, inputs.solver)
    with staging(out, "result.json", inputs.read_files()) as folder, console.progress_bars() as bar:
        progress = bar("Delivering")
        library, names = make_library(inputs, scheme.users, frames=16)
        bits = descriptor_bits(library, scheme)
        rates = channel.rates[0] / (scheme.descriptors * bits if channel.unit == BITS else 1)
        fields = planning.setting(inputs, scheme, rates.tolist()) | {"descriptor_bits": bits}
        schedule = planning.solved(inputs, scheme, fields)
        link = None
        if inputs.loss:
            link = LossyLink(rates, for_each(scheme.users, inputs.loss), rng=inputs.random(LINK))
        output = Output(folder, library, names) if folder else None
        result = simulate(
            library, schedule, inputs.demands, link=link, on_user=output, progress=progress
        )
        fields |= result.to_dict() | {"time_limit": schedule.time_limit, "names": names}
        if output:
            output.finish(schedule, result, fields)

    *summary, verdict = str(result).split("\n")
    heading = f"{planning.heading(fields)}\n"
    console.show(
        as_json, fields, "\n".join([heading, *summary, *planning.remarks(fields), verdict])
    )
    if out:
        console.tell(f"Wrote what each user has to {Path(out)}. Open {Path(out, 'report.html')}")
    console.exit_if_failed(result.verified, result.intact, loss_was_asked_for=bool(inputs.loss))
