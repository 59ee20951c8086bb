"""Whether a file has all the bytes that its container declares."""

import struct
from pathlib import Path
from typing import BinaryIO

from ccsim._files import file_size, reading

_MATROSKA_SEGMENT = b"\x18\x53\x80\x67"


def has_declared_bytes(path: Path, container: str) -> bool | None:
    """None if the file does not say how long it is. `container` is FFmpeg's name for its kind."""
    size = file_size(path)
    with reading(path) as file:
        if "mp4" in container:
            end = _mp4_end(file, size)
        elif "matroska" in container:
            end = _matroska_end(file)
        elif container == "avi":
            end = _avi_end(file)
        else:
            end = None
    return None if end is None else end <= size


def _mp4_end(file: BinaryIO, size: int) -> int | None:
    """Where the last box of media data ends."""
    start = 0
    end = None
    while start + 8 <= size:
        file.seek(start)
        length, kind, long_length = struct.unpack(">I4sQ", file.read(16).ljust(16, b"\0"))
        if length == 1:
            length = long_length
        if length < 8:  # The box runs to the end of the file, wherever that is.
            return None if kind == b"mdat" else end
        start += length
        if kind in (b"mdat", b"moof"):
            end = start
    return end


def _avi_end(file: BinaryIO) -> int | None:
    """Where the last RIFF chunk ends. A long file has several."""
    end = None
    while (header := file.read(8)).startswith(b"RIFF"):
        length = int.from_bytes(header[4:], "little")
        if not length:
            return None
        end = file.seek(length, 1)
    return end


def _matroska_end(file: BinaryIO) -> int | None:
    """Where the segment ends. Its length takes a byte more for each leading zero bit."""
    head = file.read(256)
    before, _, after = head.partition(_MATROSKA_SEGMENT)
    if not after or not after[0]:
        return None
    width = 9 - after[0].bit_length()
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(after[:width], "big") & unknown
    if length in (0, unknown):
        return None
    return len(before) + len(_MATROSKA_SEGMENT) + width + length
