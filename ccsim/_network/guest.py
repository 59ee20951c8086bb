"""A receiver's sockets: how it joins, and what it does with each message."""

import math
import secrets
import socket
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, suppress

import numpy as np

from ccsim._delivery.user import User
from ccsim._network import session, sockets
from ccsim._network.background import in_background
from ccsim._network.session import HEARTBEAT, VACANCY, Farewell, digest_of, page_count, span
from ccsim._transport import datagram as kinds
from ccsim._transport.datagram import KNOWS_VERSION_2, NONCE_BYTES, Seal
from ccsim._transport.loss import Runs
from ccsim._transport.receiver import Receiver
from ccsim._values import Progress

_CALLING_AGAIN = 0.05
_RECEIPTS = 0.008  # the least seconds between two, and a millisecond for each user if that is more
_GATHERING = 0.001  # In a fast flow it lets datagrams gather, since waking for each costs more.
_LONGEST_BACKLOG = 1.0
_REFUSALS: dict[int, str] = {
    Farewell.WRONG_BITS: "found wrong bits in what this user holds",
    Farewell.STOPPED: "stopped before the delivery was over",
    Farewell.TAKEN: "already has a receiver with this user's cache",
    Farewell.BEGUN: "began its delivery before this user came, and takes late users only with "
    "--replan",
    Farewell.STALLED: "gave this user up",
    Farewell.WRONG_RESUME: "found wrong bits in this user's resume file or its cache",
}


class Guest:
    """`stack` closes its sockets.

    Args:
        runs: The datagrams that it drops on purpose.
    """

    def __init__(
        self, user: User, seal: Seal, server: sockets.Address, runs: Runs, stack: ExitStack
    ) -> None:
        self._user = user
        self._decoder = user._decoder
        self.seal = seal
        self.receiver = Receiver(seal, user.index)
        self._server = server
        self._stack = stack
        self._runs = runs
        self._arrived = 0
        self._nonce = KNOWS_VERSION_2 + secrets.token_bytes(NONCE_BYTES - len(KNOWS_VERSION_2))
        self._socket = stack.enter_context(sockets.udp(server.family))
        with sockets.explained(f"reach {server}"):
            self._socket.connect(server.where)
        self._selector = stack.enter_context(sockets.watching(self._socket))
        self._group: socket.socket | None = None
        self._audience = kinds.audience_of([user.index])
        self._server_is_live = False
        self._highest_serial = 0
        self._own_arrivals = 0
        self._arrived_at = 0.0
        self._has_data = False
        self._has_polls = False
        self._newest_at = -math.inf  # when the last packet was whole
        self._has_news = False
        self._questions: dict[int, kinds.Ask | kinds.End] = {}  # by page
        self._questioned_at = math.inf
        self._digests: dict[int, tuple[int, bytes]] = {}  # with how many descriptors each covers

    def join(self, wait: float, *, needs_live_server: bool) -> str:
        """Returns the name of the wanted file. Only an answer with this call's nonce counts."""
        start = time.monotonic()
        end = start + wait
        demand = self._decoder.known_demand
        hello = kinds.Hello(self._nonce, bytes(NONCE_BYTES), self._user.index, demand)
        while True:
            self._tell(hello)
            self._selector.select(_CALLING_AGAIN)
            if was_refused := bool(self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)):
                time.sleep(_CALLING_AGAIN)
            for message in self._messages():
                if getattr(message, "nonce", None) != self._nonce:
                    self.seal.drop("stale")
                elif isinstance(message, kinds.Challenge):
                    self._server_is_live = message.cookie.startswith(KNOWS_VERSION_2)
                    if needs_live_server and not self._server_is_live:
                        raise ValueError(
                            f"the server at {self._server} is of ccsim 1.2.0, which cannot resume: "
                            "upgrade it, or leave out resume= (--resume)"
                        )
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
                why = "it is out of reach, or this cache is of another placement"
                why = "nothing listens there" if was_refused else why
                raise ValueError(f"no answer from {self._server} within {wait:g} s: {why}")

    def pinging(self) -> AbstractContextManager[None]:
        """In a thread, so that a user who is busy decoding or hashing is not taken for dead."""

        def ping(stop: threading.Event) -> None:
            self._tell(kinds.Ping(self._user.index))
            while not stop.wait(HEARTBEAT):
                self._tell(kinds.Ping(self._user.index))

        return in_background(ping)

    def listen(self, progress: Progress | None, on_news: Callable[[], object]) -> bool | None:
        """Returns the server's verdict."""
        pause = max(_RECEIPTS, self._decoder.layout.scheme.users / 1000)
        heard_at = told_at = time.monotonic()
        told = 0
        while True:
            has_work = self._own_arrivals > told or self._questions
            self._selector.select(pause if has_work else HEARTBEAT)
            if time.monotonic() - self._arrived_at < _GATHERING:
                time.sleep(_GATHERING)
            has_heard = False
            for message in self._messages():
                if isinstance(message, kinds.Bye) and message.nonce == self._nonce:
                    return self._verdict(message)
                has_heard |= self._take(message, progress)
            now = time.monotonic()
            if self._own_arrivals > told and now - told_at >= pause:
                told = self._own_arrivals
                told_at = now
                if self._server_is_live:
                    seen = self._highest_serial, told % 2**32, self._arrived_at
                    self._tell(kinds.Receipt(self._user.index, *seen))
                if self._has_news:
                    self._has_news = False
                    on_news()
            if self._questions and not self._may_get_more(now):
                self._answer()
            if has_heard:
                heard_at = now
            elif now - heard_at > session.PATIENCE:
                if self._digests:
                    return None
                silence = f"{session.PATIENCE:g} s"
                raise ValueError(f"the server at {self._server} went silent for {silence}")

    def _accept(self, welcome: kinds.Welcome) -> str:
        self.seal.transfer = welcome.transfer
        if welcome.port:
            self._group = group = self._stack.enter_context(sockets.udp(socket.AF_INET))
            interface = self._socket.getsockname()[0]
            with sockets.explained(f"join the group {socket.inet_ntoa(welcome.group)}"):
                sockets.join_group(group, welcome.group, welcome.port, interface)
            self._selector = self._stack.enter_context(sockets.watching(self._socket, group))
        return welcome.tail.decode(errors="replace")

    def _messages(self) -> Iterator[kinds.Message]:
        for sock in filter(None, (self._group, self._socket)):
            for data in sockets.arrivals(sock):
                self._arrived += 1
                if self._runs.loses(self._arrived):
                    self.seal.drop("on purpose")
                elif (message := self.seal.open(data)) is not None:
                    yield message

    def _take(self, message: kinds.Message, progress: Progress | None) -> bool:
        """Returns whether the message belongs to this delivery."""
        if isinstance(message, kinds.Data):
            self._has_data = True
            if message.audience & self._audience:
                self._count(message.serial)
            self.receiver.take(message)
            if self.receiver.packets:
                self._decode()
        elif isinstance(message, kinds.Poll):
            self._has_polls = True
            if report := self.receiver.take(message):
                self._send(report)
        elif isinstance(message, kinds.Probe):
            self._count(message.serial)
        elif isinstance(message, kinds.Pong):
            if progress and message.total:
                progress(message.done, message.total)
        elif not isinstance(message, kinds.Ask | kinds.End):
            self.seal.drop("stale")
            return False
        elif message.page < page_count(self._decoder.layout.scheme.descriptors):
            self._questions[message.page] = message
            self._questioned_at = min(self._questioned_at, time.monotonic())
        else:
            self.seal.drop("damaged")
        return True

    def _count(self, serial: int) -> None:
        self._highest_serial = max(serial, self._highest_serial)
        self._own_arrivals += 1
        self._arrived_at = time.monotonic()

    def _decode(self) -> None:
        self._newest_at = time.monotonic()
        self._has_news = True
        while self.receiver.packets:
            self._decoder.forget_others_demands()
            try:
                self._user.receive(self.receiver.packets.pop()[1])
            except ValueError:
                self.seal.drop("damaged")

    def _may_get_more(self, now: float) -> bool:
        """Whether data may still lie in the group's socket, or be on its way from an old server."""
        waited = now - self._questioned_at
        has_backlog = any(key.fileobj is self._group for key, _ in self._selector.select(0))
        if has_backlog and waited < _LONGEST_BACKLOG:
            return True
        is_asked_once = not (self._server_is_live or self._has_polls)
        return is_asked_once and waited < session.LINGER and not self._decoder.held().all()

    def _answer(self) -> None:
        index = self._user.index
        decoded = self._decoder.decoded()
        for page, question in self._questions.items():
            bitmap = np.packbits(decoded[span(page)]).tobytes()
            if isinstance(question, kinds.End):
                self._tell(kinds.Digest(index, page, self._digest(page), bitmap))
                continue
            digest = self._digest(page) if question.wants_digest else b""
            age = time.monotonic() - self._newest_at
            room = sockets.room(self._group or self._socket)
            self._tell(kinds.Holding(index, question.sent_at, page, age, room, digest, bitmap))
        self._questions.clear()
        if self._server_is_live:
            self._questioned_at = math.inf

    def _digest(self, page: int) -> bytes:
        indices = np.flatnonzero(self._decoder.held()[span(page)]) + span(page).start
        if self._digests.get(page, (-1,))[0] != len(indices):
            rows = self._decoder.held_rows(indices)
            self._digests[page] = len(indices), digest_of(self.seal.transfer, rows)
        return self._digests[page][1]

    def _verdict(self, bye: kinds.Bye) -> bool:
        if bye.outcome > Farewell.INCOMPLETE:
            raise self._refusal(bye)
        if bye.outcome == Farewell.INCOMPLETE and not self._has_data:
            warnings.warn(f"the delivery is over, and {self._why_no_data()}", stacklevel=4)
        return bye.outcome == Farewell.VERIFIED

    def _refusal(self, bye: kinds.Bye) -> ValueError:
        text = f"the server at {self._server} {_REFUSALS.get(bye.outcome, 'has left')}"
        if bye.outcome == Farewell.STALLED:
            text += f", since {self._why_no_data()}"
        return ValueError(text)

    def _why_no_data(self) -> str:
        if self._group and not (self._has_polls or self._has_data):
            return (
                "nothing came by multicast: it may be filtered on the way here, or the server may "
                "need a higher --ttl, or no --multicast"
            )
        return (
            "its data did not come: if the path drops large datagrams, the server needs a smaller "
            "--datagram-bytes"
        )

    def _tell(self, message: kinds.Message) -> None:
        self._send(self.seal.pack(message))

    def _send(self, data: bytes) -> None:
        with suppress(OSError):  # It is then lost, as any datagram may be.
            self._socket.send(data)
