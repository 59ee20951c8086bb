"""Compressed video: a ladder of H.264 renditions, each under its own erasure code.

Every descriptor has a shard of every rendition. So the picture depends only on how many descriptors
a user holds, and not on which.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar

import numpy as np

from ccsim import _machine as machine
from ccsim._codecs import erasure
from ccsim._codecs.codec import Files, Rendition, VideoCodec, as_bytes, stacked
from ccsim._codecs.renditions import LENGTH_BYTES, Encoded, all_fit, encode_ladder
from ccsim._codecs.rungs import Levels, Rung, rungs, thresholds
from ccsim._threads import in_order
from ccsim._values import BoolArray, ByteArray, Progress
from ccsim._video import h264
from ccsim._video.clip import Footage
from ccsim._video.format import ADVICE, Format
from ccsim.schemes._tables import Tables


class RateTooLow(ValueError):
    def __init__(self, rate: float, needed: float, reason: str) -> None:
        super().__init__(rate, needed, reason)
        self.rate, self.needed, self.reason = rate, needed, reason

    def __str__(self) -> str:
        unit = 10 ** (math.floor(math.log10(self.needed)) - 2)
        enough = math.ceil(math.ceil(self.needed / unit) * unit)
        return f"video_rate={self.rate:.10g} bit/s is too low {self.reason}: {enough} would do"


@dataclass(frozen=True)
class Ladder(VideoCodec):
    """`video_rate` is the bit/s of all descriptors, parity included."""

    video_rate: float
    levels: Levels
    level_ratio: float
    is_reproducible: ClassVar[bool] = False  # Another x264 may give other bytes.
    working_copies: ClassVar[int] = 1
    memory_advice: ClassVar[str] = f"lower the video rate (--video-rate), or {ADVICE}"

    def identity(self) -> bytes:
        shapes = [size for form in self.formats for size in (*form.shapes[0], *form.shapes[-1])]
        rates = " ".join(str(form.frame_rate) for form in self.formats)
        levels = self.levels if isinstance(self.levels, int) else " ".join(map(str, self.levels))
        return (
            f"ladder {self.video_rate} [{levels}] {self.level_ratio} {rates}".encode()
            + as_bytes(shapes)
        )

    def descriptor_bits(self, tables: Tables) -> int:
        longest = max(self.formats, key=lambda form: form.seconds)
        return 16 * self._rungs(tables, longest)[-1].stop

    def sources(self, files: Files, tables: Tables) -> Sequence[ByteArray]:
        """Each clip's streams, one after another, each after its length."""
        return [
            np.frombuffer(
                b"".join(len(s).to_bytes(LENGTH_BYTES, "little") + s for s in encoded.streams),
                np.uint8,
            )
            for encoded in self._encoded(files, tables)
        ]

    def cut(self, tables: Tables, file: int, data: ByteArray, out: ByteArray) -> None:
        out[:] = 0
        for rung in self._rungs(tables, self.formats[file]):
            size = LENGTH_BYTES + int.from_bytes(data[:LENGTH_BYTES].tobytes(), "little")
            shards, own = out.view("<u2")[:, rung.words], np.zeros(rung.size, np.uint8)
            own[:size], data = data[:size], data[size:]
            shards[: rung.threshold] = own.view("<u2").reshape(rung.threshold, -1)
            del own
            shards[:] = erasure.completed(shards, np.arange(len(out)) < rung.threshold)

    def join(self, tables: Tables, file: int, rows: ByteArray, held: BoolArray) -> ByteArray:
        """The H.264 stream of the best rendition that the rows give; empty if there is none."""
        stream = self._stream(tables, file, rows, held)
        return np.frombuffer(h264.tagged(stream, self.formats[file]), np.uint8)

    def _stream(self, tables: Tables, file: int, rows: ByteArray, held: BoolArray) -> bytes:
        reached = [r for r in self._rungs(tables, self.formats[file]) if r.threshold <= held.sum()]
        if not reached:
            return b""
        threshold, words = reached[-1].threshold, reached[-1].words
        shards = rows.view("<u2")[:, words]
        if not held[:threshold].all():
            shards = erasure.completed(shards, held)
        data = np.frombuffer(shards[:threshold].tobytes(), np.uint8)
        length = int.from_bytes(data[:LENGTH_BYTES].tobytes(), "little")
        return data[LENGTH_BYTES : LENGTH_BYTES + length].tobytes()

    def footage(self, tables: Tables, file: int, rows: ByteArray, held: BoolArray) -> Footage:
        return h264.decode(self._stream(tables, file, rows, held), self.formats[file])

    def renditions(self, files: Files, tables: Tables) -> list[list[Rendition]]:
        return [encoded.renditions for encoded in self._encoded(files, tables)]

    def segment(self, files: Files, index: int, seconds: float) -> Files:
        """Each clip is cut into whole segments, which loop. Frames after the last are left out."""
        self.require_room_for_segment(seconds)
        clips = [self._segment_of(files, file, index, seconds) for file in range(len(self.formats))]
        formats = tuple(clip.format for clip in clips)
        codec = replace(self, lengths=tuple(form.samples for form in formats), formats=formats)
        return Files.of(codec, stacked(clips), files.memo)

    def prepare_segments(
        self, files: Files, tables: Tables, seconds: float, count: int, progress: Progress | None
    ) -> None:
        self.require_room_for_segment(seconds)
        places = [
            (file, index)
            for file, form in enumerate(self.formats)
            for index in range(min(max(form.frames // form.frames_in(seconds), 1), count))
        ]
        clips = (self._segment_of(files, file, index, seconds) for file, index in places)
        report = None if progress is None else lambda done: progress(done, len(places))
        self._encode_all(clips, files, tables, report)

    def _segment_of(self, files: Files, file: int, index: int, seconds: float) -> Footage:
        frames = self.formats[file].frames_in(seconds)
        start = index % max(self.formats[file].frames // frames, 1) * frames
        return files.original(file).excerpt(start, frames)

    def _words(self, tables: Tables, form: Format) -> int:
        return math.floor(Fraction(self.video_rate) * form.seconds / (16 * tables.descriptors))

    def _rungs(self, tables: Tables, form: Format) -> list[Rung]:
        return rungs(thresholds(self.levels, tables), self.level_ratio, self._words(tables, form))

    def _encoded(self, files: Files, tables: Tables) -> list[Encoded]:
        key = tables.descriptors, *thresholds(self.levels, tables)
        if key not in files.encoded:
            clips = map(files.original, range(len(self.formats)))
            files.encoded[key] = self._encode_all(clips, files, tables, None)
        found: list[Encoded] = files.encoded[key]
        return found

    def _encode_all(
        self,
        clips: Iterable[Footage],
        files: Files,
        tables: Tables,
        report: Callable[[int], object] | None,
    ) -> list[Encoded]:
        """Each clip on a thread of its own, unless the same one has been encoded before."""

        def encoded(clip: Footage) -> tuple[Format, Encoded]:
            ladder = self._rungs(tables, clip.format)
            sizes = [(rung.threshold, rung.size) for rung in ladder]
            key = hashlib.sha256(clip.samples.data).digest(), clip.format, *sizes
            if key not in files.memo:
                files.memo[key] = encode_ladder(clip, ladder)
            return clip.format, files.memo[key]

        found = []
        for each in in_order(encoded, clips, machine.cores()):
            found.append(each)
            if report:
                report(len(found))
        self._require_enough_rate(tables, found)
        return [each for _, each in found]

    def _require_enough_rate(self, tables: Tables, clips: list[tuple[Format, Encoded]]) -> None:
        count = len(thresholds(self.levels, tables))

        def fits(codec: Ladder) -> bool:
            return all(
                codec._words(tables, form) >= count
                and all_fit(encoded.streams, codec._rungs(tables, form))
                for form, encoded in clips
            )

        if fits(self):
            return
        reason = "for even the coarsest H.264 stream of this video"
        if any(self._words(tables, form) < count for form, _ in clips):
            reason = f"to fill {tables.descriptors:,} descriptors from so short a clip"
        # Shares are rounded, so a rate must keep working when it is rounded up a little.
        needed = self.video_rate
        while not all(fits(replace(self, video_rate=needed * more)) for more in (1, 1.005, 1.011)):
            needed *= 1.03
        raise RateTooLow(self.video_rate, needed, reason)
