"""How a library lies in a scheme's descriptors: all that the server and the caches share."""

from __future__ import annotations

from typing import NamedTuple

from ccsim._codecs.codec import Codec
from ccsim.schemes._scheme import Scheme


class Layout(NamedTuple):
    """Sizes, settings and a digest, but no byte of any file."""

    scheme: Scheme
    codec: Codec
    descriptor_bits: int
    row_bytes: int
    digest: bytes

    @property
    def file_count(self) -> int:
        return len(self.codec.lengths)

    @property
    def cached_file_count(self) -> int:
        """How many files the caches hold parts of. They are the first ones."""
        return len(range(self.file_count)[: self.scheme._tables.cached_files])

    @property
    def file_bits(self) -> int:
        """The bits of all descriptors of a file, which is the unit of a capacity."""
        return self.scheme.descriptors * self.descriptor_bits

    @property
    def file_bytes(self) -> int:
        """The size of one file's descriptors in memory."""
        return self.scheme.descriptors * self.row_bytes


class Placed:
    """A `Server` or a `Delivery`, as links know them. Links must not import those.

    Attributes:
        _names_users: As for the planner whose packets a link is asked about.
    """

    _layout: Layout
    _names_users = False
