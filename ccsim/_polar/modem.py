"""Messages through Gaussian noise, a few hundred blocks at a time, so that memory stays bounded."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ccsim._polar.code import SYMBOLS, code_at

_AT_ONCE = 192


class Message(NamedTuple):
    """Its rate is in bits a symbol, and `snr` has a power ratio for each receiver."""

    data: bytes
    rate: float
    snr: dict[int, float]


class _SymbolBlock(NamedTuple):
    """One receiver's. What it decodes is appended to `copy`."""

    rate: float
    number: int
    data: bytes
    snr: float
    copy: bytearray


def blocks_for(length: int, rate: float) -> int:
    return -(-8 * length // round(rate * SYMBOLS))


def through_noise(
    messages: Iterable[Message],
    rng: np.random.Generator,
    on_part: Callable[[float], object] | None = None,
) -> Iterator[dict[int, bytes]]:
    """For each message, what each receiver decodes. A receiver is told the rate and the length.

    `on_part` is told from time to time what share of a long message has gone out.
    """
    unfinished = deque[tuple[int, dict[int, bytearray]]]()

    def blocks() -> Iterator[_SymbolBlock]:
        for data, rate, snr in messages:
            size = code_at(rate).block_bytes
            copies = {k: bytearray() for k in snr}
            unfinished.append((len(data), copies))
            for number in range(count := blocks_for(len(data), rate)):
                if on_part and number and not number % _AT_ONCE:
                    on_part(number / count)
                part = data[number * size : (number + 1) * size].ljust(size, b"\0")
                yield from (_SymbolBlock(rate, number, part, snr[k], copies[k]) for k in snr)

    def finished() -> Iterator[dict[int, bytes]]:
        while unfinished and all(len(c) >= unfinished[0][0] for c in unfinished[0][1].values()):
            length, copies = unfinished.popleft()
            yield {k: bytes(memoryview(copy)[:length]) for k, copy in copies.items()}

    for _, of_one_rate in itertools.groupby(blocks(), lambda block: block.rate):
        while batch := list(itertools.islice(of_one_rate, _AT_ONCE)):
            _send(batch, rng)
            yield from finished()
    yield from finished()


def _send(blocks: list[_SymbolBlock], rng: np.random.Generator) -> None:
    code = code_at(blocks[0].rate)
    numbers = np.array([block.number for block in blocks])
    data = np.frombuffer(b"".join(block.data for block in blocks), np.uint8)
    snr = np.maximum([block.snr for block in blocks], 1e-12)
    noise = rng.standard_normal((len(blocks), 2 * SYMBOLS), np.float32)
    noise *= np.sqrt(0.5 / snr).astype(np.float32)[:, None]
    heard = code.encode(data.reshape(len(blocks), -1), numbers) + noise.view(np.complex64)
    for block, decoded in zip(blocks, code.decode(heard, snr, numbers), strict=True):
        block.copy.extend(decoded.data)
