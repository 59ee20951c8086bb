"""The files that a server holds."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._codecs.codec import Codec, Encoding, Memo, padded_rows, psnr_by_count, stacked
from ccsim._codecs.plain_bits import PlainBits
from ccsim._codecs.raw_samples import RawSamples
from ccsim._extras import require
from ccsim._files import PathLike, as_path, file_size, reading
from ccsim._text import counted
from ccsim._values import ByteArray, FloatArray, MadeByCcsim, Progress, Seed, Value
from ccsim._video.clip import Clip
from ccsim._video.format import ADVICE, Format, Scale
from ccsim.schemes._scheme import Scheme

_SMALLER_FILES = "use fewer or smaller files"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Library(Value, metaclass=MadeByCcsim):
    """An immutable set of files, either all plain bytes or all video. `len` counts them.

    Raises:
        ValueError: If you call the class yourself. Use `from_bytes`, `from_files`, `from_videos` or
            `synthetic` instead.

    Examples:
        >>> len(Library.from_bytes([b"coded", b"caching"]))
        2
    """

    _codec: Codec
    _data: ByteArray  # a row for each file, with zeros after its end

    _maker = "Library.from_bytes, from_files, from_videos or synthetic"

    @classmethod
    def from_bytes(cls, files: Iterable[bytes]) -> Library:
        """Any files. Each is cut into contiguous runs of bits, most significant bit first.

        Args:
            files: The contents of each file. Their lengths may differ.

        Returns:
            A library with its own copy of the bytes.

        Raises:
            ValueError: If there are no files, one is not bytes, or they would not fit in memory.

        Examples:
            >>> Library.from_bytes([b"coded", b"caching"])
            Library(2 files, 12 B)
        """
        views = [_view(f"files[{n}]", file) for n, file in enumerate(_listed("files", files))]
        data = padded_rows([view.nbytes for view in views], _SMALLER_FILES)
        for row, view in zip(data, views, strict=True):
            row[: view.nbytes] = np.frombuffer(view if view.c_contiguous else bytes(view), np.uint8)
        return cls(_codec=PlainBits(tuple(view.nbytes for view in views)), _data=data)

    @classmethod
    def from_files(cls, paths: Iterable[PathLike]) -> Library:
        """Like `from_bytes`, for files on disk.

        Args:
            paths: The files to read. Each is taken as plain bytes, even if it is a video.

        Returns:
            A library of the files' contents, in the order given.

        Raises:
            ValueError: If there are no paths, a file cannot be read, or the files would not fit in
                memory.

        Examples:
            >>> from pathlib import Path
            >>> _ = Path("notes.txt").write_bytes(b"coded caching")
            >>> Library.from_files(["notes.txt"]).lengths
            (13,)
        """
        files = [as_path(f"paths[{n}]", path) for n, path in enumerate(_listed("paths", paths))]
        lengths = [file_size(path) for path in files]
        data = padded_rows(lengths, _SMALLER_FILES)
        for row, path, length in zip(data, files, lengths, strict=True):
            with reading(path) as file:
                if file.readinto(row[:length]) != length or file.read(1):  # type: ignore[attr-defined]
                    raise ValueError(f"cannot read {path}: its size changed while it was read")
        return cls(_codec=PlainBits(tuple(lengths)), _data=data)

    @classmethod
    def from_videos(
        cls,
        paths: Iterable[PathLike],
        *,
        frames: int | range | None = None,
        scale: float | tuple[int, int] = 1.0,
        video_rate: float | None = None,
        levels: int | Iterable[float] = 3,
        level_ratio: float = 2,
        rng: Seed = 0,
    ) -> Library:
        """Video files (extra `video`), raw or compressed. Clips may differ in every way.

        Args:
            paths: The files. A raw `.yuv` file has its size and rate in its name, as in
                `clip_352x288_30.yuv`.
            frames: How many frames to take from the start, or a range of them. Default: all.
            scale: A factor for width and height, or a (width, height).
            video_rate: Compress with H.264, to so many bit/s for all descriptors, parity included.
                Without it, descriptors hold raw samples.
            levels: The number of renditions, or the share of all descriptors that each one needs.
            level_ratio: How many times as large each rendition is as the one below.
            rng: Seeds the split of raw samples into descriptors.

        Returns:
            A library of the clips, in the order given.

        Raises:
            ValueError: If a file cannot be read as video, a setting is out of range, `levels` or
                `level_ratio` comes without `video_rate`, or the clips would not fit in memory.
            ImportError: If reading or compressing needs the extra `video`, and it is not installed.

        Examples:
            >>> Library.synthetic(1, frames=4).clip(0).save("clip.y4m")
            >>> Library.from_videos(["clip.y4m"], frames=2).clip(0)
            Clip(128x72 420, 2 frames at 25/s)
        """
        from ccsim._video.decode import read_clip

        files = [as_path(f"paths[{n}]", path) for n, path in enumerate(_listed("paths", paths))]
        chosen = None if frames is None else checks.span("frames", frames, "frames")
        size = _checked_scale(scale)
        codec_for = _video_codec(video_rate, levels, level_ratio, _seed(rng))
        # Every clip is padded to the longest, in the library and again in the server.
        clips = [read_clip(path, chosen, size, copies=2 * len(files) + 1) for path in files]
        return cls(_codec=codec_for([clip._format for clip in clips]), _data=stacked(clips))

    @classmethod
    def synthetic(
        cls,
        files: int,
        *,
        frames: int = 16,
        width: int = 128,
        height: int = 72,
        video_rate: float | None = None,
        levels: int | Iterable[float] = 3,
        level_ratio: float = 2,
        rng: Seed = 0,
    ) -> Library:
        """Moving pictures in 4:2:0 colour, at 25 frames a second.

        Args:
            files: The number of clips.
            frames: Frames in each clip.
            width: Luma samples across.
            height: Luma samples down.
            video_rate: As for `from_videos`.
            levels: As for `from_videos`.
            level_ratio: As for `from_videos`.
            rng: Seeds the pictures and their split into descriptors.

        Returns:
            A library of generated clips. The same seed gives the same clips.

        Raises:
            ValueError: If a setting is out of range, `levels` or `level_ratio` comes without
                `video_rate`, or the clips would not fit in memory.
            ImportError: If `video_rate` is given and the extra `video` is not installed.

        Examples:
            >>> Library.synthetic(files=5, rng=1).clip(0)
            Clip(128x72 420, 16 frames at 25/s)
        """
        from ccsim._video.synthetic import paint

        count = checks.whole("files", files, 1, limits.FILES)
        random = checks.generator(rng)
        height = checks.whole("height", height, 1, limits.FRAME_SIDE)
        width = checks.whole("width", width, 1, limits.FRAME_SIDE)
        form = Format(checks.whole("frames", frames, 1), height, width, Fraction(25))
        codec_for = _video_codec(video_rate, levels, level_ratio, _seed(random))
        data = padded_rows([form.samples] * count, ADVICE)
        for row in data:
            paint(form, random, row)
        return cls(_codec=codec_for([form] * count), _data=data)

    @property
    def lengths(self) -> tuple[int, ...]:
        """Each file's true size in bytes. A video has a byte per sample."""
        return self._codec.lengths

    def clip(self, file: int) -> Clip:
        """The original of one video.

        Args:
            file: The file's index in the library, from 0.

        Returns:
            The clip as it was before any compression or delivery.

        Raises:
            ValueError: If there is no such file, or the library holds plain bytes.

        Examples:
            >>> Library.synthetic(2, frames=4).clip(1)
            Clip(128x72 420, 4 frames at 25/s)
        """
        return self._codec.original(self._data, checks.whole("file", file, 0, len(self) - 1))

    @cached_property
    def _digest(self) -> bytes:
        digest = hashlib.sha256(self._codec.identity())
        digest.update(self._data.ravel().data)
        return digest.digest()

    @cached_property
    def _memo(self) -> Memo:
        return {}

    @cached_property
    def _encodings(self) -> dict[tuple[int, int], Encoding]:
        return {}

    def _encoding(self, scheme: Scheme) -> Encoding:
        key = scheme.descriptors, int(scheme._tables.missing.max())  # All that it depends on.
        if key not in self._encodings:
            self._encodings[key] = self._codec.encode(scheme, self._data, self._memo)
        return self._encodings[key]

    def _psnr_db(self, scheme: Scheme, demands: Iterable[int]) -> FloatArray:
        """For each user, the PSNR that each number of descriptors gives."""
        if not (renditions := self._encoding(scheme).renditions):
            raise ValueError(
                "utility psnr needs compressed video: give a video_rate (--video-rate)"
            )
        tables = np.array([psnr_by_count(each, scheme.descriptors) for each in renditions])
        return tables[list(demands)]

    def _file_bits(self, scheme: Scheme) -> int:
        """The bits of all descriptors of one file."""
        return scheme.descriptors * self._codec.descriptor_bits(scheme)

    def _recoded(self, codec: Codec, data: ByteArray) -> Library:
        """Another library, which shares this one's slow work."""
        if codec is self._codec:
            return self
        library = Library(_codec=codec, _data=data)
        vars(library)["_memo"] = self._memo
        return library

    def _segment(self, index: int, seconds: float) -> Library:
        return self._recoded(*self._codec.segment(self._data, index, seconds))

    def _prepare_segments(
        self, scheme: Scheme, seconds: float, count: int, progress: Progress | None = None
    ) -> None:
        self._codec.prepare_segments(scheme, self._data, self._memo, seconds, count, progress)

    def __len__(self) -> int:
        return len(self.lengths)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Library) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        files = counted(len(self), self._codec.noun)
        return f"Library({files}, {limits.size_text(sum(self.lengths))})"


def _video_codec(
    video_rate: object, levels: object, level_ratio: object, seed: int
) -> Callable[[list[Format]], Codec]:
    """Checks the settings now, before any video is read."""
    if video_rate is None:
        for name, value, default in (("levels", levels, 3), ("level_ratio", level_ratio, 2)):
            if not isinstance(value, int | float) or value != default:
                raise ValueError(f"{name} must come with a video_rate, since raw video has none")
        return lambda formats: RawSamples.of(formats, seed)
    from ccsim._codecs.ladder import Ladder
    from ccsim._codecs.rungs import checked_levels

    rate = checks.real("video_rate", video_rate, 1, 1e12)
    steps = checked_levels(levels)
    ratio = checks.real("level_ratio", level_ratio, 1.05, 100)
    require("av", "Compressing video")
    return lambda formats: Ladder(
        tuple(form.samples for form in formats), tuple(formats), rate, steps, ratio
    )


def _listed(name: str, values: object) -> list[Any]:
    if not (found := checks.items(name, values, limits.FILES, "files")):
        raise ValueError(f"{name} must have at least one file, but is empty")
    return found


def _view(name: str, file: Any) -> memoryview:
    try:
        return memoryview(file)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be bytes, not {checks.shown(file)}") from None


def _seed(rng: Seed) -> int:
    return int(checks.generator(rng).bit_generator.random_raw())


def _checked_scale(scale: object) -> Scale:
    if not isinstance(scale, tuple | list) or len(scale) != 2:
        return checks.real("scale", scale, 0.001, 16)
    width, height = (checks.whole("a side of scale", side, 1, limits.FRAME_SIDE) for side in scale)
    return width, height
