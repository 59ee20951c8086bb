"""What a receiver has decoded, on disk. `docs/formats.md` specifies the file."""

import hashlib
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
from zlib_ng.zlib_ng import crc32

from ccsim._codecs.bits import pad_mask
from ccsim._delivery.decoder import Decoder
from ccsim._files import file_size, make_folder, reading, require_writable, writing
from ccsim._values import BoolArray, IntArray

MAGIC = b"CCSK"
VERSION = 1
# Magic, version, the placement, the user and its demand.
_HEADER = struct.Struct("<4sH16sII")
_CHECKSUM_BYTES = 4
_CHUNK_BYTES = 2**22
_GROWTH = 1.02  # It is written again as soon as it would be so much larger,
_LONGEST_DELAY = 1.0  # or else so many seconds after any news.


def load(path: Path, decoder: Decoder) -> None:
    """Give the decoder what the file holds."""
    size = file_size(path)
    with reading(path) as file:
        try:
            _read(file, size, decoder)
        except ValueError as error:
            raise ValueError(f"{path}: {error}. Remove it, or choose another file") from None


def save(path: Path, decoder: Decoder, decoded: BoolArray) -> None:
    checksum = 0
    with writing(path) as file:
        for part in _parts(decoder, decoded):
            checksum = crc32(part, checksum)
            file.write(part)
        file.write(checksum.to_bytes(_CHECKSUM_BYTES, "little"))


class Keeper:
    """Keeps the file up to date, in a thread, so that a slow disk costs no datagram."""

    def __init__(self, path: Path, decoder: Decoder) -> None:
        self._path = path
        self._decoder = decoder
        self._latest = decoder.decoded().copy()
        self._saved = int(self._latest.sum())
        self._has_news = threading.Event()
        self._is_over = threading.Event()
        self._error: ValueError | None = None

    def note_news(self) -> None:
        """A decoded row never changes, so the thread needs only to know which there are."""
        if self._error:
            raise self._error
        self._latest = self._decoder.decoded().copy()
        self._has_news.set()

    @contextmanager
    def keeping(self) -> Iterator[None]:
        """However it ends, the file has all that was decoded."""
        make_folder(self._path.parent)
        require_writable(self._path.parent)
        thread = threading.Thread(target=self._keep, daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._is_over.set()
            self._has_news.set()
            thread.join()
            if (decoded := self._decoder.decoded()).sum() > self._saved:
                save(self._path, self._decoder, decoded)

    def _keep(self) -> None:
        saved_at = time.monotonic()
        while not self._is_over.is_set():
            self._has_news.wait(_LONGEST_DELAY)
            self._has_news.clear()
            decoded = self._latest
            count = int(decoded.sum())
            start = time.monotonic()
            is_due = count >= _GROWTH * self._saved or start - saved_at >= _LONGEST_DELAY
            if count > self._saved and is_due:
                try:
                    save(self._path, self._decoder, decoded)
                except ValueError as error:
                    self._error = error
                    return
                self._saved = count
                saved_at = time.monotonic()
                self._is_over.wait(saved_at - start)  # Writing takes half of the time at most.


def _placement(decoder: Decoder) -> bytes:
    """It tells placements apart, and gives nothing of their key away."""
    key = decoder.cache.key or b""
    return hashlib.blake2b(MAGIC + decoder.layout.digest, key=key, digest_size=16).digest()


def _chunks(indices: IntArray, row_bytes: int) -> Iterator[IntArray]:
    step = max(_CHUNK_BYTES // row_bytes, 1)
    return (indices[first : first + step] for first in range(0, len(indices), step))


def _parts(decoder: Decoder, decoded: BoolArray) -> Iterator[bytes]:
    yield _HEADER.pack(MAGIC, VERSION, _placement(decoder), decoder.user, decoder.known_demand)
    yield np.packbits(decoded).tobytes()
    for indices in _chunks(np.flatnonzero(decoded), decoder.layout.row_bytes):
        yield decoder.rows[decoder.row_of[indices]].tobytes()


def _read(file: BinaryIO, size: int, decoder: Decoder) -> None:
    header = file.read(_HEADER.size)
    if not header.startswith(MAGIC):
        raise ValueError(f"not a ccsim resume file, or damaged: it starts with {header[:4]!r}")
    _, version, placement, user, demand = _HEADER.unpack(header.ljust(_HEADER.size))
    if version != VERSION:
        raise ValueError(f"the resume file is damaged or too new: it has version {version}")
    _require_checksum(file, size)
    if placement != _placement(decoder):
        raise ValueError("the resume file is of another placement than this cache")
    if user != decoder.user:
        raise ValueError(f"the resume file is of user {user}, but the cache of user {decoder.user}")
    if demand != decoder.known_demand:
        raise ValueError(f"the resume file has file {demand}, but {decoder.known_demand} is wanted")
    layout = decoder.layout
    count = layout.scheme.descriptors
    file.seek(_HEADER.size)
    bitmap = file.read(-(-count // 8)) or b"\0"
    indices = np.flatnonzero(np.unpackbits(np.frombuffer(bitmap, np.uint8), count=count))
    stated = _HEADER.size + -(-count // 8) + len(indices) * layout.row_bytes + _CHECKSUM_BYTES
    if size != stated or decoder.held()[indices].any():
        raise ValueError("the resume file is malformed: its descriptors do not fit this cache")
    for chunk in _chunks(indices, layout.row_bytes):
        data = file.read(len(chunk) * layout.row_bytes)
        rows = np.frombuffer(data, np.uint8).reshape(len(chunk), -1)
        if (rows[:, -1] & pad_mask(layout.descriptor_bits)).any():
            raise ValueError("the resume file is malformed: a descriptor's padding is not zero")
        decoder.restore(chunk, rows)


def _require_checksum(file: BinaryIO, size: int) -> None:
    file.seek(0)
    checksum = 0
    body = size - _CHECKSUM_BYTES
    for start in range(0, body, _CHUNK_BYTES):
        checksum = crc32(file.read(min(_CHUNK_BYTES, body - start)), checksum)
    if body < _HEADER.size or file.read() != checksum.to_bytes(_CHECKSUM_BYTES, "little"):
        raise ValueError("the resume file is cut or damaged: its checksum does not match")
