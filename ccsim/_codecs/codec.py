"""The codec seam."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ccsim import _size_limits as limits
from ccsim._text import counted
from ccsim._values import BoolArray, ByteArray, Progress
from ccsim._video.clip import Clip
from ccsim._video.format import ADVICE, Format
from ccsim.schemes._scheme import Scheme

Memo = dict[Any, Any]
Preview = Callable[[BoolArray], Clip]

_PICTURE_COPIES = 7
_FRAME_COPIES = 64
EXACT_DB = 100.0  # stands for the infinite PSNR of an exact copy


class Rendition(NamedTuple):
    """One quality of a clip: the descriptors that give it, its bit/s and its luma PSNR."""

    threshold: int
    bit_rate: float
    psnr_db: float


class Encoding(NamedTuple):
    """For each file: the bytes that are cut, and its qualities from none upwards, if it has any."""

    sources: Sequence[ByteArray]
    renditions: list[list[Rendition]]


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

    A file's descriptors are the rows of a table, each padded with zeros to whole bytes. Where a
    method takes `data`, that has a row for each file, with zeros after its end. In a `memo` a codec
    may keep slow work, by its content.

    Attributes:
        lengths: Each file's true size in bytes.
    """

    lengths: tuple[int, ...]
    is_video: ClassVar[bool] = False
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
    def descriptor_bits(self, scheme: Scheme) -> int:
        """The size of every descriptor."""

    @abstractmethod
    def cut(self, scheme: Scheme, file: int, data: ByteArray, out: ByteArray) -> None:
        """Write a file's descriptors to the rows of `out`. `data` is its source, from `encode`."""

    @abstractmethod
    def join(self, scheme: Scheme, file: int, rows: ByteArray, held: BoolArray) -> ByteArray:
        """What the rows give of the file. Those that are not `held` are zero."""

    def encode(self, scheme: Scheme, data: ByteArray, memo: Memo) -> Encoding:
        """By default each file's own bytes are cut."""
        return Encoding(list(data), [])

    def original(self, data: ByteArray, file: int) -> Clip:
        raise ValueError("this library holds plain bytes, not video")

    def clip(self, scheme: Scheme, file: int, rows: ByteArray, held: BoolArray) -> Clip:
        """The best clip that the rows give."""
        raise ValueError("this user's library holds plain bytes, not video: use file()")

    def preview(self, scheme: Scheme, file: int, rows: ByteArray) -> Preview:
        """What some of the rows give: a clip, perhaps shorter, with the file's middle frame."""
        return lambda held: self.clip(scheme, file, rows * held[:, None], held)

    def viewing_bytes(self) -> int:
        """The memory in which one user's clip is rebuilt and measured, beside its descriptors."""
        return 0

    def reads_in_place(self, scheme: Scheme) -> bool:
        """Whether the descriptors are just the library's bytes in order, so that none are cut."""
        return False

    def padding_descriptors(self, scheme: Scheme) -> int:
        """How many descriptors of the shortest file hold nothing of it."""
        return 0

    def segment(self, data: ByteArray, index: int, seconds: float) -> tuple[Codec, ByteArray]:
        """What a stream sends as its segment `index`. By default, the whole files."""
        return self, data

    def prepare_segments(
        self,
        scheme: Scheme,
        data: ByteArray,
        memo: Memo,
        seconds: float,
        count: int,
        progress: Progress | None,
    ) -> None:
        """Do now any slow work that the first `count` segments need. By default there is none."""
        return


@dataclass(frozen=True)
class VideoCodec(Codec):
    """A codec whose files are clips, of which any descriptors give a picture."""

    formats: tuple[Format, ...]
    is_video: ClassVar[bool] = True
    noun: ClassVar[str] = "clip"
    memory_advice: ClassVar[str] = ADVICE

    def original(self, data: ByteArray, file: int) -> Clip:
        return Clip(_format=self.formats[file], _samples=data[file, : self.lengths[file]])

    def viewing_bytes(self) -> int:
        frame = max(form.width * form.height for form in self.formats)
        return _PICTURE_COPIES * max(self.lengths) + _FRAME_COPIES * frame

    def require_room_for_segment(self, seconds: float) -> None:
        size = max(form.frames_in(seconds) * form.samples // form.frames for form in self.formats)
        advice = f"use shorter segments, or {self.memory_advice}"
        limits.require_memory(3 * len(self.formats) * size, "a segment", advice)


def padded_rows(lengths: Sequence[int], advice: str) -> ByteArray:
    """A row of zeros for each file, as long as the longest."""
    job = f"a library of {counted(len(lengths), 'file')}, each padded to the longest,"
    limits.require_memory(len(lengths) * max(lengths), job, advice)
    return np.zeros((len(lengths), max(lengths)), np.uint8)


def stacked(clips: Sequence[Clip]) -> ByteArray:
    """The clips' samples, a padded row each."""
    data = padded_rows([len(clip._samples) for clip in clips], ADVICE)
    for row, clip in zip(data, clips, strict=True):
        row[: len(clip._samples)] = clip._samples
    return data


def as_bytes(numbers: Sequence[int]) -> bytes:
    return np.array(numbers, "<u8").tobytes()
