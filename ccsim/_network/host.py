"""The server's socket: who has joined, and what comes from them."""

import hashlib
import ipaddress
import secrets
import socket
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from hmac import compare_digest
from typing import TypeAlias

from ccsim._network import session, sockets
from ccsim._network.background import in_background
from ccsim._network.flow import Flow
from ccsim._network.options import Network
from ccsim._network.session import HEARTBEAT, VACANCY, Farewell
from ccsim._network.sockets import Peer, Port
from ccsim._transport import datagram as kinds
from ccsim._transport.datagram import KNOWS_VERSION_2, NONCE_BYTES, Seal
from ccsim._transport.sender import Numbers

_FAREWELLS = 8
_NAME_CHARACTERS = 55
_SHORTEST_SELECT = 0.001  # A selector rounds up to this, so shorter pauses sleep.

Feedback: TypeAlias = kinds.Report | kinds.Receipt | kinds.Digest | kinds.Holding


@dataclass(eq=False)
class Member:
    """A receiver that has answered a challenge. It is ready once it has pinged.

    Attributes:
        is_in_group: Whether its data goes by multicast.
        outcome: What it will be told in the end.
        is_dismissed: Whether it is told that already, whenever it pings.
        round_trip: The least that it took to answer a question.
        room: The bytes of its receive buffer.
        backlog: How much longer than its round trip its last report took, if it is not live.
        dry_seconds: Those of the last rounds in a row of which it got nothing, if nobody polls.
    """

    user: int
    peer: Peer
    nonce: bytes
    want: int
    flow: Flow
    is_in_group: bool
    heard_at: float
    is_ready: bool = False
    outcome: Farewell = Farewell.STOPPED
    is_dismissed: bool = False
    round_trip: float = session.PATIENCE
    room: int = 2**32
    backlog: float = 0
    dry_seconds: float = 0

    @property
    def is_live(self) -> bool:
        """Whether it can take several rounds, and sends receipts. Release 1.2.0 does neither."""
        return self.nonce.startswith(KNOWS_VERSION_2)

    def dismiss(self, outcome: Farewell) -> None:
        self.outcome = outcome
        self.is_dismissed = True


class Host:
    """It keeps nothing about an address, and sends it no data, until that answers a challenge.

    Args:
        is_live: Whether there may be several rounds, and so late users.

    Attributes:
        members: Each user's latest receiver.
        progress: The codewords done and in all, which receivers are told.
    """

    def __init__(self, port: Port, network: Network, *, is_live: bool) -> None:
        self.port = port
        self.network = network
        self.is_live = is_live
        self.seal = Seal(network.site.key, secrets.randbits(64) or 1)
        self.members: dict[int, Member] = {}
        self.numbers = Numbers()
        self.progress = kinds.Pong(0, 0)
        self.has_refused_an_old_peer = False
        self.has_sent_copies = False
        self._selector = port.watching()
        self._secret = secrets.token_bytes(32)
        self._has_begun = False
        self._on_feedback: Callable[[Member, Feedback], object] | None = None
        self._in_charge = threading.Lock()  # held by the one thread that reads the socket
        self._notes: dict[str, bool] = {}  # whether each warning has been given

    def gather(self) -> None:
        """Until all users are ready, or the wait is over."""
        end = time.monotonic() + self.network.wait
        users = self.network.site.server._layout.scheme.users
        while sum(member.is_ready for member in self.members.values()) < users:
            if (left := end - time.monotonic()) <= 0:
                break
            self.listen(min(left, HEARTBEAT))
            if self.seal.dropped["foreign"]:
                self.note(
                    "a receiver has called with another key: its cache is probably of another "
                    "placement"
                )
            self.warn_of_notes()
        self.members = {user: each for user, each in self.members.items() if each.is_ready}
        self._has_begun = True

    def is_here(self, member: Member) -> bool:
        is_heard = time.monotonic() - member.heard_at <= session.PATIENCE
        return is_heard and not member.is_dismissed and self.members.get(member.user) is member

    def give_up(self, member: Member, *, may_be_filtered: bool) -> None:
        """One who answers, but whom no data reaches."""
        member.dismiss(Farewell.STALLED)
        size = self.network.repair.datagram_bytes
        advice = f"its path may drop large datagrams, so try --datagram-bytes below {size:,}"
        if member.is_in_group and may_be_filtered:
            advice = "its multicast is probably filtered, or needs a higher --ttl"
        since = f"since no data reached it for {session.STALL:g} s"
        self.note(f"user {member.user} is given up, {since}: {advice}")

    def note(self, text: str) -> None:
        """A warning, which the caller's own thread gives, once."""
        self._notes.setdefault(text, False)

    def warn_of_notes(self) -> None:
        for text, was_given in list(self._notes.items()):
            if not was_given:
                self._notes[text] = True
                warnings.warn(text, stacklevel=1)

    def answering(self) -> AbstractContextManager[None]:
        """Keeps receivers from giving up, whatever the caller is busy with."""

        def answer(stop: threading.Event) -> None:
            with self.port.watching() as selector:
                while not stop.is_set():
                    selector.select(0.02)
                    if self._in_charge.acquire(timeout=2 * HEARTBEAT):
                        try:
                            self.listen(0)
                        finally:
                            self._in_charge.release()
                    else:
                        for member in filter(self.is_here, list(self.members.values())):
                            self.tell(self.progress, member)

        return in_background(answer)

    @contextmanager
    def in_charge(
        self, on_feedback: Callable[[Member, Feedback], object] | None = None
    ) -> Iterator[None]:
        """Within it, the caller must `listen`."""
        with self._in_charge:
            self._on_feedback = on_feedback
            try:
                yield
            finally:
                self._on_feedback = None
        self.warn_of_notes()

    def take_leave(self) -> None:
        """Several times, since nobody answers."""
        for _ in range(_FAREWELLS):
            for member in self.members.values():
                self.tell(kinds.Bye(member.nonce, member.outcome), member)
            time.sleep(0.002)

    def close(self) -> None:
        self._selector.close()

    def tell(self, message: kinds.Message, member: Member) -> None:
        self.port.send(self.seal.pack(message), member.peer)

    def listen(self, seconds: float) -> None:
        """Wait at most so long for a datagram, and take what has come."""
        if seconds >= _SHORTEST_SELECT:
            self._selector.select(seconds)
        elif seconds > 0:
            time.sleep(seconds)
        for data, peer in self.port.arrivals():
            message = self.seal.open(data)
            if isinstance(message, kinds.Hello):
                self._greet(message, peer)
            elif isinstance(message, kinds.Ping | Feedback):
                self._take(message, peer)
            elif message is not None:
                self.seal.drop("stray")

    def _take(self, message: kinds.Ping | Feedback, peer: Peer) -> None:
        member = self.members.get(message.user)
        if member is None or member.peer != peer:
            self.seal.drop("stray")
            return
        member.heard_at = now = time.monotonic()
        if member.is_dismissed:
            self.tell(kinds.Bye(member.nonce, member.outcome), member)
        elif isinstance(message, kinds.Ping):
            member.is_ready = True
            self.tell(self.progress, member)
        elif isinstance(message, kinds.Receipt):
            if member.flow.on_receipt(message, now) and self._on_feedback:
                self._on_feedback(member, message)
        elif self._on_feedback:
            self._on_feedback(member, message)
        else:
            self.seal.drop("repeated")

    def _greet(self, hello: kinds.Hello, peer: Peer) -> None:
        site = self.network.site
        layout = site.server._layout
        if hello.user >= layout.scheme.users or hello.want >= layout.file_count:
            self.seal.drop("damaged")
            return
        call = repr((peer.where[:2], hello.nonce, hello.user, hello.want)).encode()
        proof = hashlib.blake2b(call, key=self._secret).digest()
        cookie = (KNOWS_VERSION_2 + proof)[:NONCE_BYTES]
        answer: kinds.Message
        if not compare_digest(cookie, hello.cookie):
            answer = kinds.Challenge(hello.nonce, cookie)
        elif refusal := self._enrol(hello, peer):
            answer = kinds.Bye(hello.nonce, refusal)
        else:
            group = self.network.group if self.members[hello.user].is_in_group else None
            ip, port = group.where if group else ("0.0.0.0", 0)
            name = site.names[hello.want][-_NAME_CHARACTERS:].encode(errors="replace")
            transfer = self.seal.transfer
            answer = kinds.Welcome(hello.nonce, transfer, socket.inet_aton(ip), port, name)
        self.port.send(self.seal.pack(answer), peer)

    def _enrol(self, hello: kinds.Hello, peer: Peer) -> Farewell | None:
        """Returns why not, if it is refused."""
        user = hello.user
        earlier = self.members.get(user)
        now = time.monotonic()
        if earlier and (earlier.peer, earlier.nonce) == (peer, hello.nonce):
            return None
        if self._has_begun and not self.is_live:
            return Farewell.BEGUN
        if earlier and not earlier.is_dismissed and now - earlier.heard_at < VACANCY:
            return Farewell.TAKEN
        if self.is_live and not hello.nonce.startswith(KNOWS_VERSION_2):
            self.has_refused_an_old_peer = True
            self.note(
                f"user {user} is turned away, since its receiver is of ccsim 1.2.0, which takes "
                "only one round at given rates: upgrade it, or serve with --bit-rates and without "
                "--replan"
            )
            return Farewell.TOO_OLD
        flow = self.network.flow_for(user)
        is_in_group = self._group_reaches(peer)
        self.members[user] = Member(user, peer, hello.nonce, hello.want, flow, is_in_group, now)
        return None

    def _group_reaches(self, peer: Peer) -> bool:
        if self.network.group is None:
            return False
        ip = ipaddress.ip_address(peer.where[0])
        if self.network.ttl or ip.is_loopback or ip == self.port.address.ip:
            return True
        self.note(
            "multicast with a TTL of 0 stays on this host, so users elsewhere get copies of their "
            "own, and coding saves them nothing: give ttl=1 (--ttl 1)"
        )
        return False


@contextmanager
def hosting(network: Network, *, is_live: bool) -> Iterator[Host]:
    """However it ends, the receivers are told."""
    with sockets.udp(network.address.family) as sock:
        with sockets.explained(f"listen on {network.address}"):
            sock.bind(network.address.where)
            if network.group:
                sockets.aim_at_group(sock, network.group.where[0], network.ttl)
            host = Host(Port(sock), network, is_live=is_live)
        try:
            yield host
        finally:
            host.take_leave()
            host.close()
