"""`ccsim receive`."""

from contextlib import nullcontext
from pathlib import Path

import click

from ccsim._cli import console
from ccsim._cli.command import TERMS, Command
from ccsim._cli.flags import options, units
from ccsim._cli.flags.given import warn_if_given
from ccsim._cli.output.user import UserFiles
from ccsim._files import as_path, writing_folder
from ccsim._network.receive import receive as join
from ccsim._network.session import DEFAULT_WAIT, dropped_line
from ccsim._network.sockets import DEFAULT_ADDRESS
from ccsim._text import printable

_VERDICTS = {
    True: "verified: this user holds exactly its allotted descriptors, bit for bit",
    False: "NOT verified: not all allotted descriptors arrived; no wrong bit was accepted",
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
@options.seed
@options.json
def receive(
    cache: str,
    server: str,
    want: int | None,
    wait: float,
    loss: float,
    out: str | None,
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
    staging = nullcontext() if out is None else writing_folder(as_path("--out", out), [Path(cache)])
    with console.kill_as_ctrl_c(), staging as folder, console.progress_bars() as bar:
        got = join(cache, server, want, wait=wait, loss=loss, rng=seed, progress=bar("Receiving"))
        user = got.user
        written = []
        if folder:
            UserFiles(folder).write(user, got.name)
            written = sorted(str(Path(str(out), path.name)) for path in folder.iterdir())
    delivered = len(user.delivered)
    descriptors = user._decoder.layout.scheme.descriptors
    cached = len(user.available) - delivered
    fields = {"verified": bool(got.verified), "user": user.index, "demand": user.demand}
    counts = {"descriptors": descriptors, "cached": cached, "qoe": delivered}
    rest = {"name": got.name, "dropped": got.dropped, "reordered": got.reordered, "files": written}
    lines = [
        f"user {user.index}, file {user.demand} ({printable(got.name)}): {cached:,} cached and "
        f"{delivered:,} delivered, of {descriptors:,} descriptors",
        *([dropped_line(got.dropped)] if got.dropped else []),
        _VERDICTS[got.verified],
    ]
    console.show(as_json, {**fields, **counts, **rest}, "\n".join(lines))
    if written:
        console.tell(f"Wrote {', '.join(written)}")
    is_judged = got.verified is not None
    console.exit_if_failed(bool(got.verified), is_judged, loss_was_asked_for=bool(loss))
