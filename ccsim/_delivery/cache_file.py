"""A cache on disk, or a server, which stores everything. `docs/formats.md` specifies the file."""

import json
import math
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from zlib_ng.zlib_ng import crc32

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._codecs.bits import pad_mask, row_bytes
from ccsim._codecs.stored import codec_from_json, codec_to_json
from ccsim._files import PathLike, as_path, file_size, reading, writing
from ccsim._packets.layout import Layout
from ccsim._values import ByteArray
from ccsim._version import __version__
from ccsim.schemes._stored import scheme_from_json, scheme_to_json

CACHE = b"CCSC"
SERVER = b"CCSS"
VERSION = 1
_NOUNS = {CACHE: "cache", SERVER: "server file"}

# Magic, version, the bytes of the description and of the descriptors, and a CRC-32 of each.
_HEADER = struct.Struct("<4sHQQII")
_HEADER_BYTES = _HEADER.size + 4
_MEMORY_PER_CHARACTER = 30


class Stored(NamedTuple):
    """`fields` has a cache's `user`, or what else a server knows."""

    layout: Layout
    rows: ByteArray
    key: bytes | None
    fields: dict[str, Any]


def save(path: PathLike, magic: bytes, stored: Stored) -> None:
    layout = stored.layout
    rows = stored.rows.ravel().data
    fields = {
        "ccsim_version": __version__,
        **stored.fields,
        "digest": layout.digest.hex(),
        "key": stored.key and stored.key.hex(),
        "codec": codec_to_json(layout.codec),
        "scheme": scheme_to_json(layout.scheme),
    }
    text = json.dumps(fields, separators=(",", ":"), default=str).encode()
    header = _HEADER.pack(magic, VERSION, len(text), len(rows), crc32(text), crc32(rows))
    with writing(as_path("path", path), is_secret=stored.key is not None) as file:
        file.writelines([header, crc32(header).to_bytes(4, "little"), text, rows])


def load(path: PathLike, magic: bytes) -> Stored:
    source = as_path("path", path)
    size = file_size(source)
    with reading(source) as file:
        try:
            return _read(file, size, magic)
        except KeyError as error:
            raise ValueError(f"{source}: the key {error} is missing") from None
        except (json.JSONDecodeError, UnicodeDecodeError, RecursionError):
            raise ValueError(f"{source}: its description is not JSON") from None
        except ValueError as error:
            raise ValueError(f"{source}: {error}") from None


def key_of(path: Path, magic: bytes) -> object:
    """The key as it is written, without reading the descriptors. None for any other file."""
    with suppress(ValueError, RecursionError), reading(path) as file:
        return _description(file, file_size(path), magic)[0].get("key")
    return None


def _description(file: BinaryIO, size: int, magic: bytes) -> tuple[dict[str, Any], int, int]:
    """With the descriptors' bytes and checksum. No length is used before it matches the file's."""
    header = file.read(_HEADER_BYTES)
    noun = _NOUNS[magic]
    if not header.startswith(magic):
        found = _NOUNS.get(header[:4])
        reason = f"it is a {found}" if found else f"it starts with {header[:4]!r}"
        raise ValueError(f"not a ccsim {noun}, or damaged: {reason}")
    _, version, text_size, rows_size, text_crc, rows_crc = _HEADER.unpack_from(
        header.ljust(_HEADER_BYTES)
    )
    if version != VERSION:
        raise ValueError(f"the {noun} is damaged or too new: it has version {version}")
    _require_checksum(header[: _HEADER.size], int.from_bytes(header[_HEADER.size :], "little"))
    if size != (stated := _HEADER_BYTES + text_size + rows_size):
        raise ValueError(
            f"the {noun} is cut or damaged: it has {size:,} bytes, and its header says {stated:,}"
        )
    checks.whole("the bytes of its description", text_size, 0, limits.SCHEDULE_BYTES)
    need = _MEMORY_PER_CHARACTER * text_size + rows_size
    limits.require_memory(need, f"this {noun}", "use a machine with more, or smaller files")
    _require_checksum(text := file.read(text_size), text_crc)
    return checks.instance("its description", json.loads(text), dict), rows_size, rows_crc


def _read(file: BinaryIO, size: int, magic: bytes) -> Stored:
    fields, rows_size, rows_crc = _description(file, size, magic)
    noun = _NOUNS[magic]
    layout = _layout(fields)
    scheme = layout.scheme
    shape = [layout.file_count, layout.scheme.descriptors, layout.row_bytes]
    if magic == CACHE:
        user = checks.whole("user", fields["user"], 0, scheme.users - 1)
        shape[0] = layout.cached_file_count
        shape[1] -= int(scheme._tables.missing[user])
    if math.prod(shape) != rows_size:
        rule = f"{limits.count_text(math.prod(shape))} bytes of descriptors"
        raise ValueError(f"such a {noun} must have {rule}, not {rows_size:,}")
    rows = np.frombuffer(data := file.read(rows_size), np.uint8).reshape(shape)
    _require_checksum(data, rows_crc)
    if (rows[..., -1] & pad_mask(layout.descriptor_bits)).any():
        raise ValueError(f"the {noun} is malformed: a descriptor's padding is not zero")
    key = None if fields["key"] is None else _from_hex("key", fields["key"], 32)
    return Stored(layout, rows, key, fields)


def _layout(fields: dict[str, Any]) -> Layout:
    scheme = scheme_from_json(fields["scheme"])
    codec = codec_from_json(fields["codec"])
    scheme._tables.require_listable()
    bits = codec.descriptor_bits(scheme)
    return Layout(scheme, codec, bits, row_bytes(bits), _from_hex("digest", fields["digest"], 16))


def _require_checksum(data: bytes, expected: int) -> None:
    if crc32(data) != expected:
        raise ValueError("the file is damaged: its checksum does not match")


def _from_hex(name: str, text: object, size: int) -> bytes:
    try:
        data = bytes.fromhex(checks.instance(name, text, str))
    except ValueError:
        data = b""
    if len(data) != size:
        raise ValueError(f"{name} must be {size} bytes in hexadecimal")
    return data
