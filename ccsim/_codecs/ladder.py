"""Compressed video: a ladder of H.264 renditions, each under its own erasure code.

Every descriptor has a shard of every rendition. So the picture depends only on how many descriptors
a user holds, and not on which.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar

import numpy as np

from ccsim import _machine as machine
from ccsim._codecs import erasure
from ccsim._codecs.codec import Codec, Encoding, Memo, VideoCodec, as_bytes, stacked
from ccsim._codecs.renditions import LENGTH_BYTES, Encoded, all_fit, encode_ladder
from ccsim._codecs.rungs import Levels, Rung, rungs, thresholds
from ccsim._threads import in_order
from ccsim._values import BoolArray, ByteArray, Progress
from ccsim._video import h264
from ccsim._video.clip import Clip
from ccsim._video.format import ADVICE, Format
from ccsim.schemes._scheme import Scheme


class RateTooLow(ValueError):
    def __init__(self, rate: float, needed: float, reason: str) -> None:
        super().__init__(rate, needed, reason)
        self.rate = rate
        self.needed = needed
        self.reason = reason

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
    fill: ClassVar[float] = h264.FILL
    memory_advice: ClassVar[str] = f"lower the video rate (--video-rate), or {ADVICE}"

    def identity(self) -> bytes:
        shapes = [size for form in self.formats for size in (*form.shapes[0], *form.shapes[-1])]
        rates = " ".join(str(form.frame_rate) for form in self.formats)
        levels = self.levels if isinstance(self.levels, int) else " ".join(map(str, self.levels))
        return (
            f"ladder {self.video_rate} [{levels}] {self.level_ratio} {rates}".encode()
            + as_bytes(shapes)
        )

    def descriptor_bits(self, scheme: Scheme) -> int:
        longest = max(self.formats, key=lambda form: form.seconds)
        top = self._rungs(scheme, longest)[-1]
        return 8 * top.unit * top.stop

    def encode(self, scheme: Scheme, data: ByteArray, memo: Memo) -> Encoding:
        """A clip's source is its streams, one after another, each after its length."""
        clips = (self.original(data, file) for file in range(len(self.formats)))
        encoded = self._encode_all(clips, scheme, memo, None)
        sources = [
            b"".join(len(s).to_bytes(LENGTH_BYTES, "little") + s for s in each.streams)
            for each in encoded
        ]
        arrays = [np.frombuffer(source, np.uint8) for source in sources]
        return Encoding(arrays, [each.renditions for each in encoded])

    def cut(self, scheme: Scheme, file: int, data: ByteArray, out: ByteArray) -> None:
        out[:] = 0
        for rung in self._rungs(scheme, self.formats[file]):
            size = LENGTH_BYTES + int.from_bytes(data[:LENGTH_BYTES].tobytes(), "little")
            shards = out.view("<u2")[:, rung.words]
            own = np.zeros(rung.size, np.uint8)
            own[:size] = data[:size]
            data = data[size:]
            shards[: rung.threshold] = own.view("<u2").reshape(rung.threshold, -1)
            del own
            known = np.arange(len(out)) < rung.threshold
            shards[:] = erasure.completed(shards, known, rung.threshold)

    def join(self, scheme: Scheme, file: int, rows: ByteArray, held: BoolArray) -> ByteArray:
        """The H.264 stream of the best rendition that the rows give; empty if there is none."""
        stream = self._stream(scheme, file, rows, held)
        return np.frombuffer(h264.tagged(stream, self.formats[file]), np.uint8)

    def _stream(self, scheme: Scheme, file: int, rows: ByteArray, held: BoolArray) -> bytes:
        reached = [r for r in self._rungs(scheme, self.formats[file]) if r.threshold <= held.sum()]
        if not reached:
            return b""
        threshold = reached[-1].threshold
        words = reached[-1].words
        shards = rows.view("<u2")[:, words]
        if not held[:threshold].all():
            shards = erasure.completed(shards, held, threshold)
        data = np.frombuffer(shards[:threshold].tobytes(), np.uint8)
        length = int.from_bytes(data[:LENGTH_BYTES].tobytes(), "little")
        return data[LENGTH_BYTES : LENGTH_BYTES + length].tobytes()

    def clip(self, scheme: Scheme, file: int, rows: ByteArray, held: BoolArray) -> Clip:
        return h264.decode(self._stream(scheme, file, rows, held), self.formats[file])

    def segment(self, data: ByteArray, index: int, seconds: float) -> tuple[Codec, ByteArray]:
        """Each clip is cut into whole segments, which loop. Frames after the last are left out."""
        self.require_room_for_segment(seconds)
        clips = [self._segment_of(data, file, index, seconds) for file in range(len(self.formats))]
        formats = tuple(clip._format for clip in clips)
        codec = replace(self, lengths=tuple(form.samples for form in formats), formats=formats)
        return codec, stacked(clips)

    def prepare_segments(
        self,
        scheme: Scheme,
        data: ByteArray,
        memo: Memo,
        seconds: float,
        count: int,
        progress: Progress | None,
    ) -> None:
        self.require_room_for_segment(seconds)
        places = [
            (file, index)
            for file, form in enumerate(self.formats)
            for index in range(min(max(form.frames // form.frames_in(seconds), 1), count))
        ]
        clips = (self._segment_of(data, file, index, seconds) for file, index in places)
        report = None if progress is None else lambda done: progress(done, len(places))
        self._encode_all(clips, scheme, memo, report)

    def _segment_of(self, data: ByteArray, file: int, index: int, seconds: float) -> Clip:
        frames = self.formats[file].frames_in(seconds)
        start = index % max(self.formats[file].frames // frames, 1) * frames
        return self.original(data, file)._excerpt(start, frames)

    def _words(self, scheme: Scheme, form: Format) -> int:
        return math.floor(Fraction(self.video_rate) * form.seconds / (16 * scheme.descriptors))

    def _rungs(self, scheme: Scheme, form: Format) -> list[Rung]:
        return rungs(thresholds(self.levels, scheme), self.level_ratio, self._words(scheme, form))

    def _encode_all(
        self,
        clips: Iterable[Clip],
        scheme: Scheme,
        memo: Memo,
        report: Callable[[int], object] | None,
    ) -> list[Encoded]:
        """Each clip on a thread of its own, unless the same one has been encoded before."""

        def encoded(clip: Clip) -> tuple[Format, Encoded]:
            ladder = self._rungs(scheme, clip._format)
            sizes = [(rung.threshold, rung.size) for rung in ladder]
            key = hashlib.sha256(clip._samples.data).digest(), clip._format, self.fill, *sizes
            if key not in memo:
                memo[key] = encode_ladder(clip, ladder, self.fill)
            return clip._format, memo[key]

        found = []
        for each in in_order(encoded, clips, machine.cores()):
            found.append(each)
            if report:
                report(len(found))
        self._require_enough_rate(scheme, found)
        return [each for _, each in found]

    def _require_enough_rate(self, scheme: Scheme, clips: list[tuple[Format, Encoded]]) -> None:
        count = len(thresholds(self.levels, scheme))

        def fits(codec: Ladder) -> bool:
            return all(
                codec._words(scheme, form) >= count
                and all_fit(encoded.streams, codec._rungs(scheme, form))
                for form, encoded in clips
            )

        if fits(self):
            return
        reason = "for even the coarsest H.264 stream of this video"
        if any(self._words(scheme, form) < count for form, _ in clips):
            reason = f"to fill {scheme.descriptors:,} descriptors from so short a clip"
        # Shares are rounded, so a rate must keep working when it is rounded up a little.
        needed = self.video_rate
        while not all(fits(replace(self, video_rate=needed * more)) for more in (1, 1.005, 1.011)):
            needed *= 1.03
        raise RateTooLow(self.video_rate, needed, reason)
