"""A user of a delivery over UDP. It has only its cache, and what its sockets bring."""

from __future__ import annotations

import math
import secrets
import select
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass

import numpy as np

from ccsim import _checks as checks
from ccsim._delivery.cache import Cache
from ccsim._delivery.user import User
from ccsim._files import PathLike, as_path
from ccsim._network import sockets
from ccsim._network.session import (
    DEFAULT_WAIT,
    HEARTBEAT,
    PATIENCE,
    VACANCY,
    Farewell,
    digest_of,
    page_count,
    span,
)
from ccsim._transport import datagram as kinds
from ccsim._transport.datagram import NONCE_BYTES, Seal
from ccsim._transport.loss import Runs, checked_losses
from ccsim._transport.receiver import Receiver
from ccsim._values import BoolArray, ByteArray, MadeByCcsim, Progress, Seed

_CALLING_AGAIN = 0.05
_REFUSALS: dict[int, str] = {
    Farewell.WRONG_BITS: "found wrong bits in what this user holds",
    Farewell.STOPPED: "stopped before the delivery was over",
    Farewell.TAKEN: "already has a receiver with this user's cache",
    Farewell.BEGUN: "began its delivery before this user came",
}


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

    Raises:
        ValueError: If you call the class yourself. Use `receive` instead.

    Examples:
        >>> import dataclasses
        >>> [field.name for field in dataclasses.fields(Reception)]
        ['user', 'name', 'verified', 'dropped', 'reordered']
    """

    user: User
    name: str
    verified: bool | None
    dropped: dict[str, int]
    reordered: int

    _maker = "ccsim.receive"


def receive(
    cache: Cache | PathLike,
    server: str = sockets.DEFAULT_ADDRESS,
    want: int | None = None,
    *,
    wait: float = DEFAULT_WAIT,
    loss: float = 0,
    rng: Seed = None,
    progress: Progress | None = None,
) -> Reception:
    """Join a delivery of `serve`, decode it, and give the server digests of what came out.

    Args:
        cache: One that `place` wrote, or its path.
        server: `"HOST:PORT"`.
        want: The index of a file. By default user k wants file k mod N.
        wait: The most seconds to wait for the server's first answer. It may start later than this.
        loss: The chance of dropping an arriving datagram on purpose, up to 0.99.
        rng: Seeds that loss.
        progress: Is called with the codewords that the server has done, and the codewords in all.

    Returns:
        The user, and the server's verdict on it.

    Raises:
        ValueError: If an argument is not valid, the server does not answer or goes silent, or it
            refuses this user or finds wrong bits.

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
    with ExitStack() as stack:
        guest = _Guest(user, Seal(own._storage.key, 0), address, runs, stack)
        name = guest.join(seconds)
        verified = guest.listen(progress)
    return Reception(
        user=user,
        name=name,
        verified=verified,
        dropped=dict(sorted((+guest.seal.dropped).items())),
        reordered=guest.receiver.reordered,
    )


class _Guest:
    """A receiver's sockets. `stack` closes them."""

    def __init__(
        self, user: User, seal: Seal, server: sockets.Address, runs: Runs, stack: ExitStack
    ) -> None:
        self._user = user
        self.seal = seal
        self._server = server
        self._stack = stack
        self._runs = runs
        self._arrived = 0
        self._ended_at = math.inf
        self.receiver = Receiver(seal, user.index)
        self._nonce = secrets.token_bytes(NONCE_BYTES)
        self._socket = stack.enter_context(sockets.udp(server.family))
        with sockets.explained(f"reach {server}"):
            self._socket.connect(server.where)
        self._sockets = [self._socket]
        self._digests: dict[int, kinds.Digest] = {}
        self._rows: tuple[ByteArray, BoolArray] | None = None

    def join(self, wait: float) -> str:
        """Returns the name of the wanted file. Only an answer with this call's nonce counts."""
        user = self._user
        start = time.monotonic()
        end = start + wait
        hello = kinds.Hello(self._nonce, bytes(NONCE_BYTES), user.index, user._decoder.known_demand)
        while True:
            self._send(self.seal.pack(hello))
            select.select(self._sockets, [], [], _CALLING_AGAIN)
            if was_refused := bool(self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)):
                time.sleep(_CALLING_AGAIN)
            for message in self._messages():
                if getattr(message, "nonce", None) != self._nonce:
                    self.seal.drop("stale")
                elif isinstance(message, kinds.Challenge):
                    hello = hello._replace(cookie=message.cookie)
                    end = max(end, time.monotonic() + _CALLING_AGAIN)
                elif isinstance(message, kinds.Welcome):
                    return self._accept(message)
                elif isinstance(message, kinds.Bye):
                    may_free = time.monotonic() < min(start + 2 * VACANCY, end - 2 * _CALLING_AGAIN)
                    if not (message.outcome == Farewell.TAKEN and may_free):
                        raise self._refusal(message)
                    time.sleep(_CALLING_AGAIN)
            if time.monotonic() >= end:
                why = (
                    "nothing listens there"
                    if was_refused
                    else ("it is out of reach, or this cache is of another placement")
                )
                raise ValueError(f"no answer from {self._server} within {wait:g} s: {why}")

    def listen(self, progress: Progress | None) -> bool | None:
        """Returns the server's verdict."""
        heard_at = time.monotonic()
        pinged_at = -math.inf
        while True:
            now = time.monotonic()
            if now - pinged_at >= HEARTBEAT:
                self._send(self.seal.pack(kinds.Ping(self._user.index)))
                pinged_at = now
            select.select(self._sockets, [], [], HEARTBEAT)
            has_heard = False
            for message in self._messages():
                if isinstance(message, kinds.Data | kinds.Poll):
                    self._take(message)
                elif isinstance(message, kinds.Pong):
                    if progress and message.total:
                        progress(message.done, message.total)
                elif isinstance(message, kinds.End):
                    self._give_digest(message.page)
                elif isinstance(message, kinds.Bye) and message.nonce == self._nonce:
                    if message.outcome > Farewell.INCOMPLETE:
                        raise self._refusal(message)
                    return message.outcome == Farewell.VERIFIED
                else:
                    self.seal.drop("stale")
                    continue
                has_heard = True
            if has_heard:
                heard_at = time.monotonic()
            elif time.monotonic() - heard_at > PATIENCE:
                if self._digests:
                    return None
                raise ValueError(f"the server at {self._server} went silent for {PATIENCE:g} s")

    def _accept(self, welcome: kinds.Welcome) -> str:
        self.seal.transfer = welcome.transfer
        if welcome.port:
            group = self._stack.enter_context(sockets.udp(socket.AF_INET))
            interface = self._socket.getsockname()[0]
            with sockets.explained(f"join the group {socket.inet_ntoa(welcome.group)}"):
                sockets.join_group(group, welcome.group, welcome.port, interface)
            self._sockets.insert(0, group)
        return welcome.tail.decode(errors="replace")

    def _messages(self) -> Iterator[kinds.Message]:
        for sock in self._sockets:
            for data, _ in sockets.arrivals(sock):
                self._arrived += 1
                if self._runs.loses(self._arrived):
                    self.seal.drop("on purpose")
                elif (message := self.seal.open(data)) is not None:
                    yield message

    def _take(self, message: kinds.Data | kinds.Poll) -> None:
        if self._rows:
            self.seal.drop("stale")
        elif report := self.receiver.take(message):
            self._send(report)
        while self.receiver.packets:
            try:
                self._user.receive(self.receiver.packets.pop()[1])
            except ValueError:
                self.seal.drop("damaged")

    def _give_digest(self, page: int) -> None:
        user = self._user
        if page >= page_count(user._decoder.layout.scheme.descriptors):
            self.seal.drop("damaged")
            return
        if not self._rows and self._has_backlog():
            return  # The server will ask again.
        self._rows = self._rows or user._decoder.file_rows(user._decoder.decoded())
        if page not in self._digests:
            digest = digest_of(self.seal.transfer, *self._rows, page)
            decoded = np.packbits(user._decoder.decoded()[span(page)]).tobytes()
            self._digests[page] = kinds.Digest(user.index, page, digest, decoded)
        self._send(self.seal.pack(self._digests[page]))

    def _has_backlog(self) -> bool:
        """Whether multicast data still waits. A flood delays the digests for a second at most."""
        self._ended_at = min(self._ended_at, now := time.monotonic())
        waiting = len(self._sockets) > 1 and select.select(self._sockets[:1], [], [], 0)[0]
        return bool(waiting) and now - self._ended_at < 1

    def _refusal(self, bye: kinds.Bye) -> ValueError:
        return ValueError(f"the server at {self._server} {_REFUSALS.get(bye.outcome, 'has left')}")

    def _send(self, data: bytes) -> None:
        with suppress(OSError):  # It is then lost, as any datagram may be.
            self._socket.send(data)
