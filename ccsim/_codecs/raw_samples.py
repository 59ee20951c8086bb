"""Video as raw samples. Each descriptor is an even sample of the clip, and the rest is guessed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ccsim._codecs import split
from ccsim._codecs.codec import Codec, Preview, VideoCodec, as_bytes, stacked
from ccsim._values import BoolArray, ByteArray
from ccsim._video.clip import Clip
from ccsim._video.fill import fill
from ccsim._video.format import Format
from ccsim.schemes._scheme import Scheme


@dataclass(frozen=True)
class RawSamples(VideoCodec):
    seed: int

    @classmethod
    def of(cls, formats: Sequence[Format], seed: int) -> RawSamples:
        return cls(tuple(form.samples for form in formats), tuple(formats), seed)

    def identity(self) -> bytes:
        shapes = [size for form in self.formats for size in (*form.shapes[0], *form.shapes[-1])]
        return as_bytes([len(self.lengths), self.seed, *self.lengths, *shapes])

    def descriptor_bits(self, scheme: Scheme) -> int:
        return 8 * -(-max(self.lengths) // scheme.descriptors)

    def cut(self, scheme: Scheme, file: int, data: ByteArray, out: ByteArray) -> None:
        split.split(data, self.seed, out)

    def join(self, scheme: Scheme, file: int, rows: ByteArray, held: BoolArray) -> ByteArray:
        return split.merge(rows, self.seed, self.lengths[file])

    def clip(self, scheme: Scheme, file: int, rows: ByteArray, held: BoolArray) -> Clip:
        form = self.formats[file]
        samples = self.join(scheme, file, rows, held)
        if held.all():
            return Clip(_format=form, _samples=samples)
        return _filled(form, samples, split.known_samples(held, self.seed, form.samples))

    def preview(self, scheme: Scheme, file: int, rows: ByteArray) -> Preview:
        """Only the middle frame and its two neighbours are kept, and filled."""
        form = self.formats[file]
        first = max(form.frames // 2 - 1, 0)

        def middle(table: ByteArray) -> Clip:
            samples = split.merge(table, self.seed, self.lengths[file])
            return Clip(_format=form, _samples=samples)._excerpt(first, min(form.frames, 3))

        kept = middle(rows)
        descriptor_of = np.zeros(kept._format.samples, np.uint32)
        for shift in range(0, (len(rows) - 1).bit_length(), 8):
            digits = (np.arange(len(rows)) >> shift).astype(np.uint8)
            table = np.repeat(digits[:, None], rows.shape[1], axis=1)
            descriptor_of |= middle(table)._samples.astype(np.uint32) << shift

        def clip(held: BoolArray) -> Clip:
            known = held[descriptor_of]
            return _filled(kept._format, kept._samples * known, known)

        return clip

    def padding_descriptors(self, scheme: Scheme) -> int:
        return max(scheme.descriptors - min(self.lengths), 0)

    def segment(self, data: ByteArray, index: int, seconds: float) -> tuple[Codec, ByteArray]:
        """The next frames of each clip, which goes round at its end."""
        self.require_room_for_segment(seconds)
        frames = [form.frames_in(seconds) for form in self.formats]
        clips = [
            self.original(data, n)._excerpt(index * count, count) for n, count in enumerate(frames)
        ]
        return RawSamples.of([clip._format for clip in clips], self.seed), stacked(clips)


def _filled(form: Format, samples: ByteArray, known: BoolArray) -> Clip:
    for plane, mask in zip(form.planes(samples), form.planes(known.view(np.uint8)), strict=True):
        plane[:] = fill(plane, mask.view(bool))
    return Clip(_format=form, _samples=samples)
