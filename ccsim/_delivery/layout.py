"""How a library lies in a scheme's descriptors: all that the server and the caches share."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

from ccsim._delivery import bits
from ccsim._delivery.library import Library
from ccsim._values import ByteArray
from ccsim._video import split
from ccsim._video.format import Format
from ccsim.schemes._scheme import Scheme


def descriptor_bits(library: Library, scheme: Scheme) -> int:
    """A file's share, rounded up to whole bits, or to whole samples for video."""
    unit = 8 if library._formats else 1
    return unit * max(-(-8 * max(library.lengths) // (unit * scheme.descriptors)), 1)


def table_bytes(library: Library, scheme: Scheme) -> int:
    return len(library) * scheme.descriptors * bits.row_bytes(descriptor_bits(library, scheme))


def needs_copy(library: Library, scheme: Scheme) -> bool:
    """Whether the descriptors differ from the library's own bytes, read in order."""
    return bool(library._formats) or table_bytes(library, scheme) != library._data.size


@dataclass(frozen=True)
class Layout:
    """Sizes, formats and a digest, but no byte of any file."""

    scheme: Scheme
    lengths: tuple[int, ...]
    formats: tuple[Format, ...]
    seed: int
    descriptor_bits: int
    digest: bytes

    @classmethod
    def of(cls, library: Library, scheme: Scheme) -> Layout:
        digest = hashlib.sha256(library._digest + scheme._digest).digest()[:16]
        size = descriptor_bits(library, scheme)
        return cls(scheme, library.lengths, library._formats, library._seed, size, digest)

    @property
    def row_bytes(self) -> int:
        return bits.row_bytes(self.descriptor_bits)

    def padding_descriptors(self) -> int:
        """How many descriptors of the shortest file hold nothing of it."""
        shortest = min(self.lengths)
        used = shortest if self.formats else -(-8 * shortest // self.descriptor_bits)
        return max(self.scheme.descriptors - used, 0)

    def cut(self, file: ByteArray, out: ByteArray) -> None:
        """Write a padded file's descriptors to the rows of `out`."""
        if self.formats:
            split.split(file, self.seed, out)
        else:
            bits.cut(file, self.descriptor_bits, out)

    def join(self, rows: ByteArray, file: int) -> ByteArray:
        """The inverse of `cut`, at the file's true length."""
        if self.formats:
            return split.merge(rows, self.seed, self.lengths[file])
        return bits.join(rows, self.descriptor_bits, self.lengths[file])
