"""`ccsim plot`."""

import click

from ccsim import plots
from ccsim._cli import console
from ccsim._files import as_path, protect, reading
from ccsim._reporting.curves import AXES

_OF_SWEEPS = {
    "qoe": plots.qoe,
    "qoe-per-user": plots.qoe_per_user,
    "gaps": plots.gaps,
    "run-time": plots.run_time,
}


@click.command()
@click.argument("results", metavar="FILE")
@click.option(
    "--kind", type=click.Choice([*_OF_SWEEPS, "stream"]), help="[default: qoe, or stream]"
)
@click.option("--x", type=click.Choice(list(AXES)), help="[default: one that varies]")
@click.option("--where", multiple=True, metavar="NAME=VALUE", help="Keep only such rows.")
@click.option("--out", metavar="FILE", help="A .png, .svg or .pdf. [default: FILE-KIND.png]")
def plot(
    results: str, kind: str | None, x: str | None, where: tuple[str, ...], out: str | None
) -> None:
    """Draw the CSV file of a sweep or a stream.

    \b
    Example:
      ccsim plot trials.csv --kind gaps --where t=2 --out gaps.svg
    """
    path = as_path("FILE", results)
    with reading(path) as file:
        is_stream = (
            b"segment" in file.read(400).replace(b"\0", b"").lower().partition(b"capacity")[0]
        )
    kind = kind or ("stream" if is_stream else "qoe")
    target = path.with_name(f"{path.stem}-{kind}.png") if out is None else as_path("--out", out)
    protect(target, [path])
    for condition in where:
        if "=" not in condition:
            raise ValueError(f"--where must be NAME=VALUE, such as users=8, not {condition!r}")
    if kind != "stream":
        pairs = (condition.split("=", 1) for condition in where)
        kept = {name.strip().replace("-", "_"): value.strip() for name, value in pairs}
        _OF_SWEEPS[kind](path, x=x, where=kept, out=target)
    elif x or where:
        raise ValueError("--x and --where apply only to the plots of a sweep")
    else:
        plots.stream(path, out=target)
    console.tell(f"Wrote {target}")
