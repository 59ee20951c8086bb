"""How a library lies in a scheme's descriptors: all that the server and the caches share."""

from __future__ import annotations

import hashlib
from typing import NamedTuple

from ccsim._codecs.bits import row_bytes
from ccsim._codecs.codec import Codec, Files
from ccsim.schemes._scheme import Scheme, tables_of
from ccsim.schemes._tables import Tables


class Layout(NamedTuple):
    """Sizes, settings and a digest, but no byte of any file."""

    scheme: Scheme
    tables: Tables
    codec: Codec
    descriptor_bits: int
    row_bytes: int
    digest: bytes

    @classmethod
    def of(cls, files: Files, scheme: Scheme) -> Layout:
        tables = tables_of(scheme)
        digest = hashlib.sha256(files.digest + tables.digest).digest()[:16]
        bits = files.codec.descriptor_bits(tables)
        return cls(scheme, tables, files.codec, bits, row_bytes(bits), digest)

    @property
    def file_count(self) -> int:
        return len(self.codec.lengths)

    @property
    def file_bytes(self) -> int:
        """The size of one file's descriptors in memory."""
        return self.tables.descriptors * self.row_bytes
