"""`ccsim serve`."""

from typing import Any

import click

from ccsim._cli import console
from ccsim._cli.command import TERMS, Command
from ccsim._cli.flags import options, units
from ccsim._cli.flags.given import was_given
from ccsim._cli.output import summary
from ccsim._links.choice import DATAGRAMS
from ccsim._network.serve import serve as deliver
from ccsim._network.session import DEFAULT_WAIT
from ccsim._network.sockets import DEFAULT_ADDRESS, checked_address
from ccsim._solvers.solvers import SOLVERS
from ccsim._transport.repair import has_reports
from ccsim.planners._choice import PLANNERS, make_planner
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation

_PLANNERS = [name for name, planner in PLANNERS.items() if planner.is_one_at_a_time]


@click.command(cls=Command, epilog=TERMS)
@click.argument("site")
@click.option(
    "--bit-rates",
    type=units.BIT_RATE.several(),
    help="The rate on the air, such as 20Mbps, for all users or for each. [default: measured]",
)
@click.option(
    "--replan",
    is_flag=True,
    help="Plan again for what is missing, and let late users join. Measured rates imply it.",
)
@click.option(
    "--time-limit",
    type=units.LIMIT,
    default="inf",
    help="The deadline, such as 2s, or 40% of the time on an ideal link. [default: none]",
)
@click.option(
    "--planner",
    type=click.Choice(_PLANNERS),
    default=_PLANNERS[0],
    metavar="NAME",
    help=f"The way to send: {', '.join(_PLANNERS)}. [default: {_PLANNERS[0]}]",
)
@click.option(
    "--solver",
    type=click.Choice(list(SOLVERS)),
    default="optimal",
    metavar="NAME",
    help=f"How time-sharing chooses the codewords: {', '.join(SOLVERS)}. [default: optimal]",
)
@options.preferences
@click.option(
    "--loss",
    type=units.SHARE.several(),
    help="The loss to expect, for the plan and for FEC. The server drops nothing.",
)
@options.repair
@click.option(
    "--margin",
    type=units.SHARE,
    default="10%",
    show_default=True,
    help="Plan for this share less than the goodput.",
)
@click.option(
    "--listen",
    default=DEFAULT_ADDRESS,
    show_default=True,
    metavar="HOST:PORT",
    help="Where receivers call. Port 0 takes any free one.",
)
@click.option(
    "--multicast",
    metavar="GROUP:PORT",
    help="Send once, to this IPv4 group. It is not the planner multicast.",
)
@click.option("--ttl", type=units.WHOLE, help="The hops of multicast. [default: 0, this host]")
@click.option(
    "--wait",
    type=units.SECONDS,
    default=f"{DEFAULT_WAIT:g}s",
    show_default=True,
    help="How long to wait for all users.",
)
@options.json
def serve(site: str, as_json: bool, **flags: Any) -> None:
    """Deliver to receivers over UDP, and check digests of what they decoded.

    SITE is the folder that ccsim place wrote. Nothing is encrypted, and users trust each other.

    \b
    Example:
      ccsim serve site --time-limit 2s
    """
    given = {name: value for name, value in flags.items() if value is not None}
    for name in "bit_rates", "loss", "weights", "floors":
        if len(given.get(name, ())) == 1:
            given[name] = given[name][0]
    if "burst" in given and "loss" not in given:
        raise ValueError("--burst needs --loss")
    if given["planner"] != _PLANNERS[0] and was_given("solver"):
        raise ValueError(f"planner {given['planner']} cannot honour a solver: leave out --solver")
    planned: list[tuple[Situation, Plan]] = []
    with console.kill_as_ctrl_c(), console.progress_bars() as bar:
        bars = [bar("Waiting for users")]

        def begin(situation: Situation, plan: Plan) -> None:
            if not planned:
                planned.append((situation, plan))
            bars.pop()(1, 1)
            bars.append(bar("Sending"))

        result = deliver(
            site, **given, on_listen=_announce, on_plan=begin, progress=lambda *n: bars[0](*n)
        )
    ((situation, plan),) = planned  # the first round's
    planner = make_planner(given["planner"], given["solver"])
    fields = summary.situation_fields(situation, planner, planner.full_duration(situation))
    fields |= summary.plan_fields(plan) | result.to_dict() | {"time_limit": result.time_limit}
    *table, verdict = str(result).split("\n")
    way = "multicast" if "multicast" in given else "unicast"
    channel = f"channel: UDP, by {way}\n{summary.link_line(DATAGRAMS, given.get('repair'))}"
    heading = summary.heading(fields | {"gap_db": 0}, channel)
    present = [file for user, file in enumerate(result.demands) if user not in result.absent]
    remarks = summary.remarks(fields | {"demands": present}, plan)
    if result.rounds > 1 or "bit_rates" not in given:  # The first plan says little of the whole.
        remarks = summary.on_repeats(given["planner"], present, fields["group_count"])
    lines = [heading, "", *table, *remarks, verdict]
    console.show(as_json, fields, "\n".join(lines))
    may_lose = "loss" in given and not has_reports(given.get("repair")) and not result.dead
    console.exit_if_failed(result.verified, result.intact, loss_was_asked_for=may_lose)


def _announce(address: str) -> None:
    console.tell(f"Listening on {address}")
    if not checked_address("listen", address).ip.is_loopback:
        console.tell("Other machines can reach this address, and nothing is encrypted.")
