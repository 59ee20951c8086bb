"""The codec seam, and the files that a codec is applied to."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ccsim import _size_limits as limits
from ccsim._text import counted
from ccsim._values import BoolArray, ByteArray, Progress, Value
from ccsim._video.clip import Footage
from ccsim._video.format import ADVICE, Format
from ccsim.schemes._tables import Tables

EXACT_DB = 100.0  # stands for the infinite PSNR of an exact copy


class Rendition(NamedTuple):
    """One quality of a clip: the descriptors that give it, its bit/s and its luma PSNR."""

    threshold: int
    bit_rate: float
    psnr_db: float


def reached(renditions: Sequence[Rendition], count: int) -> int:
    """The index of the best rendition that so many descriptors give."""
    return sum(rendition.threshold <= count for rendition in renditions) - 1


def psnr_by_count(renditions: Sequence[Rendition], descriptors: int) -> list[float]:
    """The best PSNR that each count gives. It is finite and never falls, as a utility must."""
    best = list(accumulate((min(each.psnr_db, EXACT_DB) for each in renditions), max))
    return [best[reached(renditions, count)] for count in range(descriptors + 1)]


@dataclass(frozen=True)
class Codec(ABC):
    """Settings and sizes, but no byte of any file: every cache gets the codec too.

    A file's descriptors are the rows of a table, each padded with zeros to whole bytes.

    Attributes:
        lengths: Each file's true size in bytes.
    """

    lengths: tuple[int, ...]
    noun: ClassVar[str] = "file"
    memory_advice: ClassVar[str] = "use fewer or smaller files, or a smaller scheme"
    # Whether `identity` and the files fix every descriptor, on any machine.
    is_reproducible: ClassVar[bool] = True
    # How many more copies of a file's descriptors it holds while it cuts that file.
    working_copies: ClassVar[int] = 0

    @abstractmethod
    def identity(self) -> bytes:
        """The settings, for the digest that packets carry. Once released, it cannot change."""

    @abstractmethod
    def descriptor_bits(self, tables: Tables) -> int:
        """The size of every descriptor."""

    @abstractmethod
    def cut(self, tables: Tables, file: int, data: ByteArray, out: ByteArray) -> None:
        """Write a file's descriptors to the rows of `out`. `data` is its entry of `sources`."""

    @abstractmethod
    def join(self, tables: Tables, file: int, rows: ByteArray, held: BoolArray) -> ByteArray:
        """What the rows give of the file. Those that are not `held` are zero."""

    def sources(self, files: Files, tables: Tables) -> Sequence[ByteArray]:
        """What is cut. By default each file's own bytes, with zeros after its end."""
        return list(files.data)

    def renditions(self, files: Files, tables: Tables) -> list[list[Rendition]]:
        """For each file, its qualities from none upwards, if the codec has fixed ones."""
        return []

    def reads_in_place(self, tables: Tables) -> bool:
        """Whether the descriptors are just the library's bytes in order, so that none are cut."""
        return False

    def padding_descriptors(self, tables: Tables) -> int:
        """How many descriptors of the shortest file hold nothing of it."""
        return 0

    def segment(self, files: Files, index: int, seconds: float) -> Files:
        """What a stream sends as its segment `index`. By default, the whole files."""
        return files

    def prepare_segments(
        self, files: Files, tables: Tables, seconds: float, count: int, progress: Progress | None
    ) -> None:
        """Do now any slow work that the first `count` segments need. By default there is none."""
        return


@dataclass(frozen=True)
class VideoCodec(Codec):
    """A codec whose files are clips, of which any descriptors give a picture."""

    formats: tuple[Format, ...]
    noun: ClassVar[str] = "clip"
    memory_advice: ClassVar[str] = ADVICE

    @abstractmethod
    def footage(self, tables: Tables, file: int, rows: ByteArray, held: BoolArray) -> Footage:
        """The best clip that the rows give."""

    def require_room_for_segment(self, seconds: float) -> None:
        size = max(form.frames_in(seconds) * form.samples // form.frames for form in self.formats)
        advice = f"use shorter segments, or {self.memory_advice}"
        limits.require_memory(3 * len(self.formats) * size, "a segment", advice)


@dataclass(frozen=True, eq=False)
class Files(Value):
    """What is inside a `Library`.

    Attributes:
        data: (files, longest length), with zeros after each file's end.
    """

    codec: Codec
    data: ByteArray
    digest: bytes

    @classmethod
    def of(cls, codec: Codec, data: ByteArray, memo: dict[Any, Any] | None = None) -> Files:
        digest = hashlib.sha256(codec.identity())
        digest.update(data.ravel().data)
        files = cls(codec, data, digest.digest())
        if memo is not None:
            vars(files)["memo"] = memo
        return files

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """Where a codec keeps slow work, by its content. A library shares it with its segments."""
        return {}

    @cached_property
    def encoded(self) -> dict[Any, Any]:
        """Where a codec keeps what it has looked up for these very files."""
        return {}

    def original(self, file: int) -> Footage:
        if not isinstance(self.codec, VideoCodec):
            raise ValueError("this library holds plain bytes, not video")
        return Footage(self.codec.formats[file], self.data[file, : self.codec.lengths[file]])


def padded_rows(lengths: Sequence[int], advice: str) -> ByteArray:
    """A row of zeros for each file, as long as the longest."""
    job = f"a library of {counted(len(lengths), 'file')}, each padded to the longest,"
    limits.require_memory(len(lengths) * max(lengths), job, advice)
    return np.zeros((len(lengths), max(lengths)), np.uint8)


def stacked(clips: Sequence[Footage]) -> ByteArray:
    """The clips' samples, a padded row each."""
    data = padded_rows([len(clip.samples) for clip in clips], ADVICE)
    for row, clip in zip(data, clips, strict=True):
        row[: len(clip.samples)] = clip.samples
    return data


def as_bytes(numbers: Sequence[int]) -> bytes:
    return np.array(numbers, "<u8").tobytes()
