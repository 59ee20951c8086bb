"""The server's socket: who has joined, and what goes to them."""

import hashlib
import secrets
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from hmac import compare_digest
from typing import Any

from ccsim._links.round import OnWork
from ccsim._network import sockets
from ccsim._network.session import HEARTBEAT, PATIENCE, VACANCY, Farewell, page_count
from ccsim._network.site import Site
from ccsim._network.sockets import Address
from ccsim._transport import datagram as kinds
from ccsim._transport.datagram import NONCE_BYTES, Seal
from ccsim._transport.sender import Sender

_CATCHING_UP = 0.02  # The seconds of a delay that the sender may make up for, in one burst.
_ASKING_AGAIN = 0.03
_PAGES_AT_ONCE = 32
_FAREWELLS = 8
_NAME_CHARACTERS = 55
_SENT_AT_A_TIME = 32


@dataclass
class Member:
    """A receiver that has answered a challenge. It is ready once it has pinged."""

    address: Any
    nonce: bytes
    want: int
    heard_at: float
    is_ready: bool = False
    digests: dict[int, kinds.Digest] = field(default_factory=dict)


class Host:
    """It keeps nothing about an address, and sends it no data, until that answers a challenge.

    Attributes:
        codewords: How many there are to send, which receivers are told for their progress.
    """

    def __init__(self, sock: socket.socket, site: Site, group: Address | None) -> None:
        self._socket = sock
        self._site = site
        self.group = group
        self.seal = Seal(site.key, secrets.randbits(64) or 1)
        self.members: dict[int, Member] = {}
        self.outcomes: dict[int, Farewell] = {}
        self.address = Address(sock.family, sock.getsockname())
        self._secret = secrets.token_bytes(32)
        self._has_begun = False
        self._pages = page_count(site.server._layout.scheme.descriptors)
        self._sender: Sender | None = None
        self._start = 0.0
        self._in_charge = threading.Lock()  # held by the one thread that reads the socket
        self.codewords = 0

    def gather(self, wait: float, on_foreign: Callable[[], object]) -> None:
        """Until all users are ready, or for so many seconds."""
        end = time.monotonic() + wait
        users = self._site.server._layout.scheme.users
        has_told = False
        while sum(member.is_ready for member in self.members.values()) < users:
            if (left := end - time.monotonic()) <= 0:
                break
            self._listen(min(left, HEARTBEAT))
            if not has_told and self.seal.dropped["foreign"]:
                on_foreign()
                has_told = True
        self.members = {user: each for user, each in self.members.items() if each.is_ready}
        self._has_begun = True

    @contextmanager
    def answering(self) -> Iterator[None]:
        """Keeps receivers from giving up whenever the caller is not sending or collecting."""
        stop = threading.Event()

        def answer() -> None:
            while not stop.is_set():
                select.select([self._socket], [], [], 0.01)
                with self._in_charge:
                    self._listen(0)

        thread = threading.Thread(target=answer, daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()

    def transmit(self, sender: Sender, on_work: OnWork | None) -> float:
        """Paces the sender's datagrams. Returns the seconds until the last one ended."""
        with self._in_charge:
            return self._pace(sender, on_work)

    def _pace(self, sender: Sender, on_work: OnWork | None) -> float:
        self._sender = sender
        self._start = time.monotonic()
        free_at = end = 0.0
        shown = -1
        while not sender.is_done:
            now = time.monotonic() - self._start
            pause = 0.0
            free_at = max(free_at, now - _CATCHING_UP)
            for _ in range(_SENT_AT_A_TIME):
                if free_at > now:
                    pause = free_at - now
                    break
                if not (sent := sender.next(free_at, now)):
                    free_at = now
                    pause = 0 if sender.is_done else sender.wake_at - now
                    break
                free_at += sent.seconds
                end = max(free_at, now)
                if self.group:
                    self._send(sent.data, self.group.where)
                for user in () if self.group else sent.users:
                    self._send(sent.data, self.members[user].address)
            self._listen(min(max(pause, 0), HEARTBEAT))
            if on_work and shown != (shown := sender.finished):
                on_work(shown)
        return end

    def collect_digests(self) -> list[int]:
        """Returns the users who went silent before they had given them all."""
        with self._in_charge:
            return self._collect()

    def _collect(self) -> list[int]:
        self._listen(_ASKING_AGAIN)  # The last data may still be on its way.
        last_news = {user: (0, member.heard_at) for user, member in self.members.items()}
        dead = []
        asked_at = 0.0
        while last_news:
            now = time.monotonic()
            is_time = now - asked_at >= _ASKING_AGAIN
            asked_at = now if is_time else asked_at
            for user, (count, since) in list(last_news.items()):
                member = self.members[user]
                if len(member.digests) == self._pages:
                    del last_news[user]
                elif len(member.digests) > count:
                    last_news[user] = len(member.digests), now
                elif now - since > PATIENCE:
                    dead.append(user)
                    del last_news[user]
                elif is_time:
                    lacking = [n for n in range(self._pages) if n not in member.digests]
                    for page in lacking[:_PAGES_AT_ONCE]:
                        self._tell(kinds.End(page), member.address)
            self._listen(_ASKING_AGAIN if last_news else 0)
        return sorted(dead)

    def take_leave(self) -> None:
        """Several times, since nobody answers."""
        for _ in range(_FAREWELLS):
            for user, member in self.members.items():
                outcome = self.outcomes.get(user, Farewell.STOPPED)
                self._tell(kinds.Bye(member.nonce, outcome), member.address)
            time.sleep(0.002)

    def _listen(self, seconds: float) -> None:
        if seconds:
            select.select([self._socket], [], [], seconds)
        for data, address in sockets.arrivals(self._socket):
            message = self.seal.open(data)
            if isinstance(message, kinds.Hello):
                self._greet(message, address)
            elif isinstance(message, kinds.Report | kinds.Ping | kinds.Digest):
                self._take(message, address)
            elif message is not None:
                self.seal.drop("stray")

    def _take(self, message: kinds.Report | kinds.Ping | kinds.Digest, address: Any) -> None:
        member = self.members.get(message.user)
        if member is None or member.address != address:
            self.seal.drop("stray")
            return
        member.heard_at = time.monotonic()
        if isinstance(message, kinds.Ping):
            member.is_ready = True
            done = self._sender.finished if self._sender else 0
            self._tell(kinds.Pong(done, self.codewords), address)
        elif self._sender is None:
            self.seal.drop("stray")
        elif isinstance(message, kinds.Report):
            self._sender.take(message, member.heard_at - self._start)
        elif message.page < self._pages and message.page not in member.digests:
            member.digests[message.page] = message
        else:
            self.seal.drop("repeated")

    def _greet(self, hello: kinds.Hello, address: Any) -> None:
        layout = self._site.server._layout
        if hello.user >= layout.scheme.users or hello.want >= layout.file_count:
            self.seal.drop("damaged")
            return
        call = repr((address[:2], hello.nonce, hello.user, hello.want)).encode()
        cookie = hashlib.blake2b(call, key=self._secret, digest_size=NONCE_BYTES).digest()
        if not compare_digest(cookie, hello.cookie):
            self._tell(kinds.Challenge(hello.nonce, cookie), address)
            return
        member = self.members.get(hello.user)
        now = time.monotonic()
        if member is None or (member.address, member.nonce) != (address, hello.nonce):
            if self._has_begun:
                self._tell(kinds.Bye(hello.nonce, Farewell.BEGUN), address)
                return
            if member and now - member.heard_at < VACANCY:
                self._tell(kinds.Bye(hello.nonce, Farewell.TAKEN), address)
                return
            self.members[hello.user] = Member(address, hello.nonce, hello.want, now)
        ip, port = self.group.where if self.group else ("0.0.0.0", 0)
        name = self._site.names[hello.want][-_NAME_CHARACTERS:].encode(errors="replace")
        welcome = kinds.Welcome(hello.nonce, self.seal.transfer, socket.inet_aton(ip), port, name)
        self._tell(welcome, address)

    def _tell(self, message: kinds.Message, address: Any) -> None:
        self._send(self.seal.pack(message), address)

    def _send(self, data: bytes, address: Any) -> None:
        sockets.send(self._socket, data, address)
