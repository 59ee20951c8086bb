"""Addresses, and UDP sockets that never block."""

import errno
import ipaddress
import re
import selectors
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from ccsim._checks import shown

DEFAULT_ADDRESS = "127.0.0.1:9000"
_BUFFER_BYTES = 2**22
_LEAST_BUFFER_BYTES = 2**16
# Python names this option only from 3.12 on.
_IP_PKTINFO = {"linux": 8, "darwin": 26}.get(sys.platform)
# Poll is enough for two sockets, and unlike select it takes a descriptor of any number.
_Selector = selectors.SelectSelector if sys.platform == "win32" else selectors.PollSelector
_LONGEST = 2**16
_AT_A_TIME = 256
_HOST_AND_PORT = re.compile(r"(?:\[([^\]]+)\]|([^:\s\[\]]*)):(\d{1,5})")


class Address(NamedTuple):
    family: socket.AddressFamily
    where: tuple[Any, ...]

    @property
    def ip(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
        return ipaddress.ip_address(self.where[0])

    def __str__(self) -> str:
        host = self.where[0] if self.family == socket.AF_INET else f"[{self.where[0]}]"
        return f"{host}:{self.where[1]}"


def checked_address(
    name: str, text: object, *, least_port: int = 1, group: bool = False
) -> Address:
    """Without a host it is loopback. A name prefers IPv4."""
    found = _HOST_AND_PORT.fullmatch(text.strip()) if isinstance(text, str) else None
    example = "239.1.2.3:9001" if group else DEFAULT_ADDRESS
    if not found or not least_port <= int(found[3]) < 2**16:
        raise ValueError(f"{name} must be HOST:PORT, such as {example}, not {shown(text)}")
    try:
        host = found[1] or found[2] or "127.0.0.1"
        options = socket.getaddrinfo(host, int(found[3]), type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        raise ValueError(f"{name} must have a host that can be found, not {shown(text)}") from None
    family, *_, where = min(options, key=lambda option: option[0] != socket.AF_INET)
    address = Address(family, where)
    if address.ip.is_multicast != group or (group and family != socket.AF_INET):
        kind = "an IPv4 multicast group" if group else "one host"
        raise ValueError(f"{name} must be {kind}, such as {example}, not {shown(text)}")
    return address


@contextmanager
def explained(job: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = "the port is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise ValueError(f"cannot {job}: {reason}") from error


def udp(family: socket.AddressFamily) -> socket.socket:
    made = socket.socket(family, socket.SOCK_DGRAM)
    for option in socket.SO_RCVBUF, socket.SO_SNDBUF:
        size = _BUFFER_BYTES
        while size >= _LEAST_BUFFER_BYTES and not _is_set(made, option, size):
            size //= 2
    made.setblocking(False)
    return made


def _is_set(sock: socket.socket, option: int, size: int) -> bool:
    try:
        sock.setsockopt(socket.SOL_SOCKET, option, size)
    except OSError:
        return False
    return True


def room(sock: socket.socket) -> int:
    """The real bytes of its receive buffer. Linux grants less than is asked without an error."""
    return sock.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)


def watching(*socks: socket.socket) -> selectors.BaseSelector:
    """Its `select` waits until one of them has a datagram."""
    selector = _Selector()
    for sock in socks:
        selector.register(sock, selectors.EVENT_READ)
    return selector


def aim_at_group(sock: socket.socket, group: str, ttl: int) -> None:
    """Multicast leaves by the interface that the socket listens on."""
    interface = socket.inet_aton(sock.getsockname()[0])
    sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, interface)
    sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, ttl)
    if not ttl:  # Linux honours a TTL of 0 only for a group that has a member on this host.
        membership = socket.inet_aton(group) + interface
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)


def join_group(sock: socket.socket, group: bytes, port: int, interface: str) -> None:
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    # Windows cannot bind a group's address, but gives a socket only the groups that it joins.
    sock.bind((interface if sys.platform == "win32" else socket.inet_ntoa(group), port))
    sock.setsockopt(
        socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group + socket.inet_aton(interface)
    )


def arrivals(sock: socket.socket) -> Iterator[bytes]:
    """Some of those that wait. So a flood cannot hold the caller up."""
    with suppress(OSError):
        for _ in range(_AT_A_TIME):
            yield sock.recv(_LONGEST)


class Peer(NamedTuple):
    """An address, and the ancillary data that answers it from the address which it called."""

    where: tuple[Any, ...]
    way_back: tuple[tuple[int, int, bytes], ...] = ()


class Port:
    """A server's socket. On all interfaces, it answers from the address that was called.

    Attributes:
        sent_bytes: Those of every datagram that it was given.
    """

    def __init__(self, sock: socket.socket) -> None:
        self._socket = sock
        self.address = Address(sock.family, sock.getsockname())
        self.sent_bytes = 0
        self._has_several = False
        if self.address.ip.is_unspecified and _IP_PKTINFO:
            self._has_several = True
            if sock.family == socket.AF_INET:
                sock.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, 1)
            else:
                sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)

    def watching(self) -> selectors.BaseSelector:
        return watching(self._socket)

    def arrivals(self) -> Iterator[tuple[bytes, Peer]]:
        with suppress(OSError):
            for _ in range(_AT_A_TIME):
                if self._has_several:
                    data, called, _, where = self._socket.recvmsg(_LONGEST, 64)
                    yield data, Peer(where, tuple(map(_way_back, called)))
                else:
                    data, where = self._socket.recvfrom(_LONGEST)
                    yield data, Peer(where)

    def send(self, data: bytes, to: Peer) -> None:
        """One that cannot go out is lost, as any datagram may be."""
        self.sent_bytes += len(data)
        try:
            self._send(data, to)
        except BlockingIOError:
            with selectors.DefaultSelector() as selector, suppress(OSError):
                selector.register(self._socket, selectors.EVENT_WRITE)
                selector.select(0.1)
                self._send(data, to)
        except OSError:
            pass

    def _send(self, data: bytes, to: Peer) -> None:
        if to.way_back:
            self._socket.sendmsg([data], to.way_back, 0, to.where)
        else:
            self._socket.sendto(data, to.where)


def _way_back(called: tuple[int, int, bytes]) -> tuple[int, int, bytes]:
    """Only the called address is kept, so the routing table still chooses the interface."""
    level, kind, info = called
    if level == socket.IPPROTO_IP:
        return level, kind, bytes(4) + info[8:12] + bytes(4)
    return level, kind, info[:16] + bytes(4)
