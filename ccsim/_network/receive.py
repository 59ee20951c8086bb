"""A user of a delivery over UDP. It has only its cache, and what its sockets bring."""

from __future__ import annotations

import math
from contextlib import ExitStack
from dataclasses import dataclass

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._delivery.cache import Cache
from ccsim._delivery.user import User
from ccsim._files import PathLike, as_path
from ccsim._network import resume as resume_file
from ccsim._network import sockets
from ccsim._network.guest import Guest
from ccsim._network.session import DEFAULT_WAIT
from ccsim._transport.datagram import Seal
from ccsim._transport.loss import Runs, checked_losses
from ccsim._values import MadeByCcsim, Progress, Seed


@dataclass(frozen=True, kw_only=True)
class Reception(metaclass=MadeByCcsim):
    """The outcome of `receive`.

    Attributes:
        user: It has what it decoded, and can give its `file` or its `clip`.
        name: The server's name for that file.
        verified: Whether the server found exactly the allotted descriptors, bit for bit. It is
            None if the server's last word was lost.
        dropped: How many datagrams were of no use, by the reason.
        reordered: How many came after a later one. Those are used.
        resumed: How many of the user's `delivered` descriptors came from its resume file.

    Raises:
        ValueError: If you call the class yourself. Use `receive` instead.

    Examples:
        >>> import dataclasses
        >>> [field.name for field in dataclasses.fields(Reception)]
        ['user', 'name', 'verified', 'dropped', 'reordered', 'resumed']
    """

    user: User
    name: str
    verified: bool | None
    dropped: dict[str, int]
    reordered: int
    resumed: int = 0

    _maker = "ccsim.receive"


def receive(
    cache: Cache | PathLike,
    server: str = sockets.DEFAULT_ADDRESS,
    want: int | None = None,
    *,
    resume: PathLike | None = None,
    wait: float = DEFAULT_WAIT,
    loss: float = 0,
    rng: Seed = None,
    progress: Progress | None = None,
) -> Reception:
    """Join a delivery of `serve` or `host`, decode it, and send the server digests of the result.

    Args:
        cache: One that `place` wrote, or its path.
        server: `"HOST:PORT"`.
        want: The index of a file. By default user k wants file k mod N.
        resume: A file that keeps what is decoded. The next call offers that to the server, which
            checks it and counts it as cached. It is made with the first whole descriptor.
        wait: The most seconds to wait for the server's first answer. It may start later than this.
        loss: The chance of dropping an arriving datagram on purpose, up to 0.99.
        rng: Seeds that loss.
        progress: Is called with the codewords that the server has done, and the codewords in all.

    Returns:
        The user, and the server's verdict on it.

    Raises:
        ValueError: If an argument is not valid, the server does not answer or goes silent, or it
            refuses this user or finds wrong bits; or if the resume file is damaged, or of another
            placement, user or demand.

    Examples:
        >>> import ccsim, concurrent.futures
        >>> library = ccsim.Library.from_bytes([b"left", b"over"])
        >>> (cache,) = ccsim.place(library, ccsim.schemes.centralized(1, 0), "site")
        >>> with concurrent.futures.ThreadPoolExecutor(1) as pool:
        ...     jobs = []
        ...     def call(address):
        ...         jobs.append(pool.submit(receive, cache, address, want=1))
        ...     _ = ccsim.serve("site", 1e6, listen="127.0.0.1:0", on_listen=call)
        >>> jobs[0].result().verified, jobs[0].result().user.file()
        (True, b'over')
    """
    address = sockets.checked_address("server", server)
    seconds = checks.real("wait", wait, 0, math.inf)
    (chance,) = checked_losses(checks.real("loss", loss, 0, 0.99), None, 1)
    runs = Runs(chance, checks.generator(rng))
    checks.callback("progress", progress)
    own = cache if isinstance(cache, Cache) else Cache.load(as_path("cache", cache))
    if own._storage.key is None:
        raise ValueError("cache must have a key, as those of ccsim place do, but has none")
    files = own._storage.layout.file_count
    user = User(own, own.user % files if want is None else checks.whole("want", want, 0, files - 1))
    decoder = user._decoder
    peak = decoder.rows.nbytes + decoder.bytes_to_rebuild
    limits.require_memory(peak, "receiving this file", "use a machine with more, or smaller files")
    keeper = None
    if resume is not None:
        if (path := as_path("resume", resume)).exists():
            resume_file.load(path, decoder)
        keeper = resume_file.Keeper(path, decoder)
    resumed = len(user.delivered)
    with ExitStack() as stack:
        if keeper:
            stack.enter_context(keeper.keeping())
        guest = Guest(user, Seal(own._storage.key, 0), address, runs, stack)
        name = guest.join(seconds, needs_live_server=keeper is not None)
        with guest.pinging():
            verified = guest.listen(progress, keeper.note_news if keeper else lambda: None)
    return Reception(
        user=user,
        name=name,
        verified=verified,
        dropped=dict(sorted((+guest.seal.dropped).items())),
        reordered=guest.receiver.reordered,
        resumed=resumed,
    )
