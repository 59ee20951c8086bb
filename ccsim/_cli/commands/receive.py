"""`ccsim receive`."""

from pathlib import Path

import click

from ccsim._cli import console
from ccsim._cli.command import TERMS, Command
from ccsim._cli.flags import options, units
from ccsim._cli.flags.given import warn_if_given
from ccsim._cli.output.user import UserFiles, retire_other_copy
from ccsim._files import as_path, require_writable, writing_folder
from ccsim._network.receive import Reception
from ccsim._network.receive import receive as join
from ccsim._network.session import DEFAULT_WAIT, dropped_line
from ccsim._network.sockets import DEFAULT_ADDRESS
from ccsim._text import printable

_VERDICTS = {
    True: "verified: this user holds exactly its allotted descriptors, bit for bit",
    False: "NOT verified: not all allotted descriptors arrived in time; no wrong bit was accepted",
    None: "NOT verified: the server's verdict never came",
}


@click.command(cls=Command, epilog=TERMS)
@click.argument("cache")
@click.option(
    "--server",
    default=DEFAULT_ADDRESS,
    show_default=True,
    metavar="HOST:PORT",
    help="Its address.",
)
@click.option("--want", type=units.WHOLE, help="A file's number. [default: the user's own]")
@click.option(
    "--wait",
    type=units.SECONDS,
    default=f"{DEFAULT_WAIT:g}s",
    show_default=True,
    help="How long to wait for the server.",
)
@click.option("--loss", type=units.SHARE, default=0.0, help="Drop such a share of the datagrams.")
@click.option("--out", metavar="DIR", help="Write the video or the file that this user then has.")
@click.option(
    "--resume",
    metavar="FILE",
    help="Keep what is decoded in this file, and start from it the next time.",
)
@options.seed
@options.json
def receive(
    cache: str,
    server: str,
    want: int | None,
    wait: float,
    loss: float,
    out: str | None,
    resume: str | None,
    seed: int,
    as_json: bool,
) -> None:
    """Join a delivery of ccsim serve as one user, with nothing but its cache file.

    \b
    Example:
      ccsim receive site/user0.cache --server 127.0.0.1:9000 --want 2 --out got
    """
    if not loss:
        warn_if_given("seed", "nothing here is random")
    inputs = [as_path("CACHE", cache), *([] if resume is None else [as_path("--resume", resume)])]
    folder = None if out is None else as_path("--out", out)
    with console.kill_as_ctrl_c(), console.progress_bars() as bar:
        if folder:
            require_writable(folder)
        progress = bar("Receiving")
        got = join(
            cache, server, want, resume=resume, wait=wait, loss=loss, rng=seed, progress=progress
        )
        written = _write(got, folder, inputs) if folder else []
    user = got.user
    delivered = len(user.delivered) - got.resumed
    descriptors = user._decoder.layout.scheme.descriptors
    cached = len(user.available) - delivered
    fields = {"verified": bool(got.verified), "user": user.index, "demand": user.demand}
    counts = {"descriptors": descriptors, "cached": cached, "qoe": delivered}
    counts["resumed"] = got.resumed
    kept = f" ({got.resumed:,} of them resumed)" if got.resumed else ""
    rest = {"name": got.name, "dropped": got.dropped, "reordered": got.reordered, "files": written}
    lines = [
        f"user {user.index}, file {user.demand} ({printable(got.name)}): {cached:,} cached{kept} "
        f"and {delivered:,} delivered, of {descriptors:,} descriptors",
        *([dropped_line(got.dropped)] if got.dropped else []),
        _VERDICTS[got.verified],
    ]
    console.show(as_json, {**fields, **counts, **rest}, "\n".join(lines))
    if written:
        console.tell(f"Wrote {', '.join(written)}")
    is_judged = got.verified is not None
    console.exit_if_failed(bool(got.verified), is_judged, loss_was_asked_for=bool(loss))


def _write(got: Reception, folder: Path, inputs: list[Path]) -> list[str]:
    with writing_folder(folder, inputs) as scratch:
        UserFiles(scratch).write(got.user, got.name)
        written = sorted(folder / path.name for path in scratch.iterdir())
    for path in written:
        retire_other_copy(path)
    return list(map(str, written))
