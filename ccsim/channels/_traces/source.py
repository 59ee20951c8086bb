"""Opening a trace file: unpacking gzip, and naming the formats that are not read."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ccsim import _size_limits as limits
from ccsim._files import decoded, read_text, reading

_GZIP = b"\x1f\x8b"
_CHUNK = 2**20
_AS_CSV = "save it as CSV"
_UNPACK = "unpack it first; only gzip is read directly"
_FROM_MATLAB = "save the array with MATLAB's writematrix, or with scipy.io.loadmat and numpy.save"
# How a file starts, what it is, and the way forward. The first match counts.
_BINARY_FORMATS = (
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB .mat file", _FROM_MATLAB),
    (rb"PK\x03\x04.{26}[^\0]*?\.npy", "a NumPy .npz archive", "save one array with numpy.save"),
    (rb"PK\x03\x04.*(Content_Types|xl/|docProps|_rels/)", "an Excel .xlsx workbook", _AS_CSV),
    (rb"PK\x03\x04.*opendocument", "an OpenDocument .ods spreadsheet", _AS_CSV),
    (rb"PK\x03\x04", "a zip archive", _UNPACK),
    (rb"\xd0\xcf\x11\xe0", "an Excel .xls workbook", _AS_CSV),
    (rb"\x89HDF", "an HDF5 file", "save the array as CSV, or with numpy.save"),
    (rb"PAR1[\x00-\x1f]", "a Parquet file", _AS_CSV),
    (rb"ARROW1\0", "a Feather file", _AS_CSV),
    (rb"SQLite format 3\0", "an SQLite database", "export the table as CSV"),
    (rb"\x80[\x02-\x05]", "a Python pickle", "save the array as CSV, or with numpy.save"),
    (
        rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\n\r\r\n.\0",
        "a pcap packet capture",
        "export the throughput of each second as CSV",
    ),
    (rb"BZh\d1AY&SY", "a bzip2 file", _UNPACK),
    (rb"\xfd7zXZ", "an xz file", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard file", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
)
_IPERF_TEXT = re.compile(r"^\[ *(\d+|SUM)\]\S* +[\d.]+ *- *[\d.]+ +sec .*/sec", re.MULTILINE)
_IPERF_JSON = re.compile(r'\s*\{\s*"start":\s*\{\s*"connected"|\s*\{.*"bits_per_second"', re.DOTALL)


@contextmanager
def unpacked(path: Path) -> Iterator[BinaryIO | gzip.GzipFile]:
    """The file's bytes, through gzip if it is packed."""
    packed = _is_packed(path)
    with reading(path) as file:
        if not packed:
            yield file
            return
        try:
            with gzip.GzipFile(fileobj=file) as stream:
                yield stream
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{path} is a damaged gzip file: {error}") from None


def first_bytes(path: Path) -> bytes:
    with unpacked(path) as stream:
        return stream.read(2**14)


def plain_name(path: Path) -> Path:
    """The file's name without `.gz`."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def trace_text(path: Path) -> str:
    """The text of a plain or packed file. Other programs' formats are refused by name."""
    _refuse_binary_formats(path)
    text = _packed_text(path) if _is_packed(path) else read_text(path)
    start = text[: 2**14]
    if _IPERF_TEXT.search(start) or _IPERF_JSON.match(start):
        raise ValueError(
            f"{path} is an iperf or iperf3 report, which is not read: run `iperf3 --json`, and "
            "save each interval's start and bits_per_second as a CSV file with the header time,bps"
        )
    return text


def _is_packed(path: Path) -> bool:
    with reading(path) as file:
        return file.read(len(_GZIP)) == _GZIP


def _refuse_binary_formats(path: Path) -> None:
    start = first_bytes(path)
    for pattern, name, advice in _BINARY_FORMATS:
        if re.match(pattern, start, re.DOTALL):
            raise ValueError(f"{path} is {name}, which is not read: {advice}")
    if plain_name(path).suffix.lower() == ".mat" and b"\0\0" in start:
        # Version 4 of the format has no signature.
        raise ValueError(f"{path} is a MATLAB .mat file, which is not read: {_FROM_MATLAB}")


def _packed_text(path: Path) -> str:
    with unpacked(path) as stream:
        # gzip's own record of the size wraps around, so the bytes are counted before they are kept.
        size = 0
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            if size > limits.TEXT_BYTES:
                raise ValueError(f"{path} unpacks to over the limit of {limits.TEXT_BYTES:,} bytes")
        stream.seek(0, io.SEEK_SET)
        return decoded(path, stream.read(size))
