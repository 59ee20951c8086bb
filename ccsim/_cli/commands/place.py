"""`ccsim place`."""

from pathlib import Path
from typing import Any

import click

from ccsim._cli import console
from ccsim._cli.command import TERMS, Command
from ccsim._cli.flags import options
from ccsim._cli.flags.flags import Flags
from ccsim._cli.flags.library import make_library
from ccsim._files import as_path, protect
from ccsim._network import site
from ccsim._text import counted, printable


@click.command(cls=Command, epilog=TERMS)
@options.scheme
@options.files
@click.option("--out", required=True, metavar="DIR", help="The folder for the files.")
@options.seed
@options.json
def place(out: str, as_json: bool, **given: Any) -> None:
    """Write each user's cache file, and the server's file, for ccsim serve.

    FILEs are videos, known by their suffix, or any other files. With none, it is synthetic video.
    The files share a new secret key, which no seed fixes. Only their owner can read them.

    \b
    Example:
      ccsim place --users 3 --t 1 --out site
    """
    flags = Flags(**given)
    folder = as_path("--out", out)
    if flags.users is None:
        raise click.UsageError("Missing option '--users'.")
    scheme = flags.make_scheme(flags.users)
    for name in site.SERVER_FILE, *site.cache_names(scheme.users):
        protect(folder / name, flags.read_files())
    with console.progress_bars() as bar:
        progress = bar("Placing")
        library, names = make_library(flags, scheme.users, frames=16)
        flags.warn_if_seed_is_idle(command_draws=library._codec.is_video)
        caches = site.place(library, scheme, folder, names=names, progress=progress)
    own = Path(folder, site.SERVER_FILE)
    fields = {"server": str(own), "caches": list(map(str, caches)), "names": names}
    lines = [f"file {n}: {name}" for n, name in enumerate(names)]
    lines.append(f"Wrote {counted(len(caches), 'cache')}, such as {caches[0]}, and {own}")
    console.show(as_json, fields, "\n".join(map(printable, lines)))
