"""`ccsim demo`."""

import sys

import click

from ccsim._cli.command import Command
from ccsim._codecs.library import Library
from ccsim._delivery.result import Result, verdict_of
from ccsim._files import as_path, writing_folder
from ccsim._reporting.pages.report import report, unicast_beside
from ccsim._reporting.text.notation import file_letters, term_name
from ccsim._text import printable
from ccsim.planners._plan import Plan
from ccsim.planners._time_sharing.solve import solve
from ccsim.schemes._centralized import centralized

_CAPACITIES = 2.0, 1.8, 1.6, 1.5  # videos per second


@click.command(cls=Command)
@click.option("--out", default="demo", show_default=True, metavar="DIR", help="For the report.")
def demo(out: str) -> None:
    """Deliver four videos by XORs, say what happened, and write a report to step through.

    \b
    Example:
      ccsim demo
    """
    folder = as_path("--out", out)
    users = len(_CAPACITIES)
    library = Library.synthetic(users, frames=8, width=128, height=72)
    plan = solve(centralized(users, t=1), _CAPACITIES)
    names = [f"video {file}" for file in range(users)]
    with writing_folder(folder, []) as scratch:
        result = report(scratch / "report.html", library, plan, names=names)
    click.echo("\n".join(_story(plan, result)))
    click.echo(f"Open {printable(folder / 'report.html')} to step through the XORs, with pictures.")
    if not result.verified:
        sys.exit(1)


def _story(plan: Plan, result: Result) -> list[str]:
    scheme = plan.scheme
    files = range(scheme.users)
    xors = [[term_name(*term) for term in terms] for terms, _ in plan.codewords()]
    (user, own), (other, others) = plan.codewords()[0][0]  # User k wants file k.
    mine, theirs = xors[0]
    caches = [" ".join(term_name(file, n) for file in files) for n in (others, own)]
    sent = ", ".join(" \u2295 ".join(xor) for xor in xors)
    unicast = sum(unicast_beside(plan, result).delivered_by(result.duration))
    videos = ", ".join(map(file_letters, files))
    return [
        f"{scheme.users} users want different videos: {videos}. "
        f"Each video is cut into {scheme.descriptors} parts.",
        f"Stored:    user {user} has {caches[0]}, user {other} has {caches[1]}, and so on.",
        f"Sent:      {len(xors)} XORs, which are {sent}.",
        f"Cancelled: from the first, user {user} removes {theirs} and gets {mine}; "
        f"user {other} removes {mine} and gets {theirs}.",
        f"Delivered: all {result.qoe} missing parts in {result.duration:.2f} s. "
        f"Unicast would have delivered {unicast} in that time.",
        verdict_of(result),
    ]
