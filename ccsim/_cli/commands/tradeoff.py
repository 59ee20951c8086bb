"""`ccsim tradeoff`."""

import sys
from typing import Any

import click

from ccsim._cli import console
from ccsim._cli.command import Command
from ccsim._cli.flags import options, units
from ccsim._cli.flags.given import require_figure
from ccsim._figures.tradeoff import CURVES, Tradeoff, draw, measure
from ccsim._reporting.plots import drawing
from ccsim._reporting.plots.look import Look
from ccsim._text import text_table


@click.command(cls=Command)
@click.option("--users", type=units.WHOLE, required=True, help="The number of users, K.")
@click.option(
    "--files", type=units.WHOLE, help="The number of files, N. [default: one for each user]"
)
@click.option("--out", metavar="FILE", help="Draw the figure, as a .png, .svg or .pdf.")
@options.look
@options.seed
@options.json
def tradeoff(
    users: int, files: int | None, out: str | None, look: Look, seed: int, as_json: bool
) -> None:
    """Show load against cache size, by formula and measured from bytes.

    The load is how many files' worth the server sends for the worst demands. It is measured for up
    to 14 users. M is the cache size in files, and t = KM/N is how many users cache each piece.

    \b
    Example:
      ccsim tradeoff --users 4 --files 8 --out tradeoff.png
    """
    require_figure(out, look)
    files = users if files is None else files
    if out is None:
        found = measure(users, files, seed)
    else:
        with drawing.axes(None, out, **look) as ax:
            found = measure(users, files, seed)
            draw(ax, found)
    console.show(as_json, _fields(found), _text(found))
    if out is not None:
        console.tell(f"Wrote {out}")
    if found.verified is False:
        sys.exit(1)


def _fields(found: Tradeoff) -> dict[str, Any]:
    points = [
        point._asdict() | {"cache_size": float(point.cache_size), "t": float(point.t)}
        for point in found.points
    ]
    return vars(found) | {"points": points}


def _text(found: Tradeoff) -> str:
    points = found.points
    columns = {
        "M": [f"{float(point.cache_size):.6g}" for point in points],
        "t": [f"{float(point.t):.6g}" for point in points],
    }
    for name in CURVES:
        cells = [f"{point.formula[name]:.4f}" for point in points]
        if name in points[0].measured:
            pairs = zip(cells, points, strict=True)
            cells = [f"{cell} ({point.measured[name]:.4f})" for cell, point in pairs]
        columns[name.replace("_", "-")] = cells
    lines = [text_table(columns)]
    if found.verified is not None:
        lines.append("Loads are in files: by formula, and (measured from bytes).")
    lines += found.notes
    if found.verified:
        lines.append("verified: every user recovered its whole file, bit for bit")
    elif found.verified is False:
        lines.append("NOT verified: a user did not recover its whole file")
    return "\n".join(lines)
