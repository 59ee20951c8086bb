"""A broadcast on disk. `docs/formats.md` specifies the file."""

import struct
import warnings
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path

import numpy as np
from zlib_ng.zlib_ng import crc32

from ccsim import _checks as checks
from ccsim._delivery.listening import Listening
from ccsim._delivery.user import User
from ccsim._files import PathLike, as_path, file_size, reading, writing
from ccsim._links.air import Air
from ccsim._links.carrier import LinkParts
from ccsim._links.link import AnyLink
from ccsim._links.probe import carrier_for
from ccsim._links.round import Round
from ccsim._packets import wire
from ccsim._packets.layout import Layout
from ccsim._packets.packet import Label, Packet
from ccsim.channels._channel import Channel
from ccsim.planners._slots import AddressedCodewords

MAGIC = b"CCSR"
VERSION = 2
_OVERLAP = -1  # In place of a rate: the entry holds the capacities of a plan whose signals overlap.
_START = struct.Struct("<4sH")
_ENTRY = struct.Struct("<dQ")  # rate and length; both zero at the end
_ENTRY_BYTES = _ENTRY.size + 4


def record(path: PathLike, packets: Iterable[Packet]) -> None:
    """Write a broadcast to a file: each packet's rate and bytes, in order.

    Args:
        path: The file. It appears only once it is complete.
        packets: From `Server.transmit`.

    Raises:
        ValueError: If `packets` holds anything but packets, or the file cannot be written.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
        >>> ccsim.record("broadcast.bin", server.transmit(ccsim.solve(scheme, [1, 1])))
        >>> import os
        >>> os.path.exists("broadcast.bin")
        True
    """
    target = as_path("path", path)
    if not isinstance(packets, Iterable):
        raise ValueError(f"packets must be a list of packets, not {checks.shown(packets)}")
    with writing(target) as file:
        file.write(_START.pack(MAGIC, 1))
        overlap = None
        for number, packet in enumerate(packets):
            planned = checks.instance(f"packets[{number}]", packet, Packet)._label.overlap
            if planned not in (None, overlap):
                overlap = planned
                data = np.array(planned, "<f8").tobytes()
                data += crc32(data).to_bytes(4, "little")
                file.writelines([_entry(_OVERLAP, len(data)), data])
            file.writelines([_entry(packet.rate, len(packet.data)), packet.data])
        file.write(_entry(0, 0))
        if overlap:  # Only these need version 2, so that earlier releases can read all others.
            file.seek(0)
            file.write(_START.pack(MAGIC, VERSION))


def replay(path: PathLike, users: Iterable[User], link: AnyLink | None = None) -> None:
    """Send a recorded broadcast to users. The whole file is checked before any of them changes.

    Args:
        path: A file that `record` wrote.
        users: Any of the scheme's users, with caches from the same library.
        link: Decides who hears what, such as `Link(capacities)`. By default all hear everything.
            A packet that the link damages counts as lost.

    Raises:
        ValueError: If the file is unreadable or damaged, or it is for another library, scheme or
            demands than the users have. A recording of superposition or beamforming lacks their
            powers and beams, so a link that is weaker than the planned channel is refused.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
        >>> ccsim.record("broadcast.bin", server.transmit(ccsim.solve(scheme, [1, 1])))
        >>> user = ccsim.User(server.fill_cache(1))
        >>> ccsim.replay("broadcast.bin", [user])
        >>> user.file()
        b'CD'
    """
    file = as_path("path", path)
    listeners = checks.per_user("users", users, None)
    for k, user in enumerate(listeners):
        checks.instance(f"users[{k}]", user, User)
    layout = listeners[0]._decoder.layout
    if any(user._decoder.layout.digest != layout.digest for user in listeners):
        raise ValueError("users must all have caches from one library and scheme")
    # A recording has no plan to say whom each packet is for, so any link sends it one by one.
    carrier = Air(carrier_for(link).parts)
    vectors = set()
    asked = set[tuple[int, int]]()  # each user that a packet names, with its file
    overlaps = set()
    for packet, (demands, codewords, _) in _packets(file, layout):
        if isinstance(codewords, AddressedCodewords):
            names, used = codewords.terms(layout.scheme, demands)
            files = names[used] // layout.scheme.descriptors
            asked.update(zip(codewords.users[used].tolist(), files.tolist(), strict=True))
        else:
            vectors.add(demands.astype("<u2").tobytes())
        overlaps.add(packet._label.overlap)
    for planned in filter(None, overlaps):
        _require_no_need_of_signals(file, carrier.parts, planned)
    _require_their_demands(file, listeners, vectors, asked)
    flawless = Channel(np.full(layout.scheme.users, np.inf))
    for packet, _ in _packets(file, layout):
        listening = Listening(layout, carrier.carry(Round([packet], flawless, flawless)))
        for user in listeners:
            listening.hear(user)


def _require_their_demands(
    path: Path, users: list[User], vectors: set[bytes], asked: set[tuple[int, int]]
) -> None:
    if len(vectors) > 1:
        raise ValueError(f"{path} must serve one vector of demands, not {len(vectors)}")
    file_of = dict(asked)
    differ = (wire.demand_of(each, user) != file for each, (user, file) in product(vectors, asked))
    if len(file_of) < len(asked) or any(differ):
        raise ValueError(f"{path} must serve one vector of demands, not several")
    for user in users:
        for vector in vectors:
            user._decoder.require_demands(vector)
        if user.index in file_of:
            user._decoder.require_demand(file_of[user.index])


def _require_no_need_of_signals(path: Path, link: LinkParts, planned: tuple[float, ...]) -> None:
    """Over the planned channel or a better one, each user hears all that is meant for it."""
    problem = (
        f"{path} records signals that overlap or go on beams, and a recording cannot tell who "
        "hears those over another channel: use simulate, with channel= and link="
    )
    stated = link.capacities() if link.capacities else None
    pairs = zip(() if stated is None else stated, planned, strict=False)
    if any(true < capacity * (1 - 1e-9) for true, capacity in pairs):
        raise ValueError(problem)
    if link.send and not link.is_plain:
        warnings.warn(f"{problem}. Here each packet is heard or lost on its own", stacklevel=3)


def _entry(rate: float, length: int) -> bytes:
    fields = _ENTRY.pack(rate, length)
    return fields + crc32(fields).to_bytes(4, "little")


def _packets(path: Path, layout: Layout) -> Iterator[tuple[Packet, wire.Contents]]:
    """Each packet, checked, with what it says."""
    size = file_size(path)
    with reading(path) as file:
        start = file.read(_START.size)
        if len(start) < _START.size or not start.startswith(MAGIC):
            raise ValueError(f"{path} is not a ccsim broadcast")
        if (version := _START.unpack(start)[1]) not in (1, VERSION):
            raise ValueError(f"{path} has version {version}, not 1 or {VERSION}: upgrade ccsim")
        overlap = None
        while True:
            where = f"{path}, byte {file.tell()}"
            entry = file.read(_ENTRY_BYTES)
            rate, length = _ENTRY.unpack_from(entry.ljust(_ENTRY_BYTES))
            left = size - file.tell()
            if entry != _entry(rate, length) or length > left or (left and not length):
                raise ValueError(f"{where}: the recording is damaged or cut")
            if not length:
                return
            if rate == _OVERLAP and version > 1 and length == 8 * layout.scheme.users + 4:
                data = file.read(length - 4)
                if crc32(data) != int.from_bytes(file.read(4), "little"):
                    raise ValueError(f"{where}: the recording is damaged or cut")
                overlap = tuple(np.frombuffer(data, "<f8").tolist())
                continue
            try:
                data = file.read(length)
                rate = checks.positive("the rate", rate)
                contents = wire.read(layout, data)
            except ValueError as error:
                raise ValueError(f"{where}: {error}") from None
            label = Label(layout, len(contents.codewords), overlap=overlap)
            yield Packet(data=data, rate=rate, _label=label), contents
