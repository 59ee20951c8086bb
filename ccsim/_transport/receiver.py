"""From datagrams back to packets."""

from ccsim._transport.blocks import MOST_SOURCES, Shape, symbols_at
from ccsim._transport.datagram import Data, Message, Poll, Report, Seal, audience_of

_ALL = MOST_SOURCES, 2**MOST_SOURCES - 1


class _Assembly:
    """The symbols of a packet's unfinished blocks, and the bytes of its finished ones."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.symbols: dict[int, dict[int, bytes]] = {}
        self.finished: dict[int, bytes] = {}


class Receiver:
    """One user's end. It keeps only what bears its key and transfer, and is not yet finished.

    Attributes:
        packets: The number and the bytes of each whole packet. The caller takes them away.
        reordered: How many datagrams came after a later one. They are still used.
    """

    def __init__(self, seal: Seal, user: int) -> None:
        self._seal = seal
        self._user = user
        self._audience = audience_of([user])
        self._open: dict[int, _Assembly] = {}
        self._whole: set[int] = set()
        self._floor = self._serial = self.reordered = 0
        self.packets: list[tuple[int, bytes]] = []

    def hear(self, datagram: bytes) -> bytes | None:
        """Returns the answer, if there is one."""
        message = self._seal.open(datagram)
        return None if message is None else self.take(message)

    def take(self, message: Message) -> bytes | None:
        if not isinstance(message, Data | Poll):
            self._seal.drop("stray")
            return None
        if message.floor > self._floor:
            self._floor = floor = message.floor
            self._whole = {packet for packet in self._whole if packet >= floor}
            self._open = {packet: each for packet, each in self._open.items() if packet >= floor}
        if not message.audience & self._audience:
            return None
        if message.packet < self._floor:
            self._seal.drop("stale")
        elif isinstance(message, Poll):
            return self._seal.pack(Report(self._user, *message[2:], *self._held(message)))
        elif reason := self._store(message):
            self._seal.drop(reason)
        return None

    def _held(self, poll: Poll) -> tuple[int, int]:
        assembly = self._open.get(poll.packet)
        if poll.packet in self._whole or (assembly and poll.block in assembly.finished):
            return _ALL
        held = assembly.symbols.get(poll.block, {}) if assembly else {}
        return len(held), sum(1 << symbol for symbol in held if symbol < MOST_SOURCES)

    def _store(self, data: Data) -> str | None:
        """Returns why it is dropped, if it is."""
        _, _, packet, block, serial, length, symbol, tail = data
        if packet in self._whole:
            return "repeated"
        if (assembly := self._open.get(packet)) is None:
            if not (tail and length) or len(tail) % 2:
                return "damaged"
            assembly = _Assembly(Shape.of(length, len(tail)))
        shape = assembly.shape
        if length != shape.length or len(tail) != shape.size or block >= shape.blocks:
            return "damaged"
        if block in assembly.finished or symbol in assembly.symbols.get(block, ()):
            return "repeated"
        self.reordered += serial < self._serial
        self._serial = max(serial, self._serial)
        self._open[packet] = assembly
        held = assembly.symbols.setdefault(block, {})
        held[symbol] = tail
        if len(held) == len(shape.span(block)):
            self._finish(packet, assembly, block)
        return None

    def _finish(self, packet: int, assembly: _Assembly, block: int) -> None:
        held = assembly.symbols.pop(block)
        shape = assembly.shape
        sources = range(len(held))
        if lost := [symbol for symbol in sources if symbol not in held]:
            held.update(zip(lost, symbols_at(held, lost, len(sources)), strict=True))
        assembly.finished[block] = b"".join([held[symbol] for symbol in sources])
        if len(assembly.finished) == shape.blocks:
            data = b"".join([assembly.finished[n] for n in range(shape.blocks)])
            self.packets.append((packet, data[: shape.length]))
            self._whole.add(packet)
            del self._open[packet]
