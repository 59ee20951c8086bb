"""Addresses, and UDP sockets that never block."""

import errno
import ipaddress
import re
import select
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from ccsim._checks import shown

DEFAULT_ADDRESS = "127.0.0.1:9000"
_BUFFER_BYTES = 2**22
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
        with suppress(OSError):  # The system may allow less, and repair then has more to do.
            made.setsockopt(socket.SOL_SOCKET, option, _BUFFER_BYTES)
    made.setblocking(False)
    return made


def aim_at_group(sock: socket.socket, ttl: int) -> None:
    """Multicast leaves by the interface that the socket listens on."""
    interface = socket.inet_aton(sock.getsockname()[0])
    sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, interface)
    sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, ttl)


def join_group(sock: socket.socket, group: bytes, port: int, interface: str) -> None:
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    sock.bind((socket.inet_ntoa(group), port))
    sock.setsockopt(
        socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group + socket.inet_aton(interface)
    )


def send(sock: socket.socket, data: bytes, to: tuple[Any, ...]) -> None:
    """One that cannot go out is lost, as any datagram may be."""
    try:
        sock.sendto(data, to)
    except BlockingIOError:
        select.select([], [sock], [], 0.1)
        with suppress(OSError):
            sock.sendto(data, to)
    except OSError:
        pass


def arrivals(sock: socket.socket) -> Iterator[tuple[bytes, Any]]:
    """Some of those that wait, with their senders. So a flood cannot hold the caller up."""
    with suppress(OSError):
        for _ in range(_AT_A_TIME):
            yield sock.recvfrom(_LONGEST)
