"""Video in memory."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ccsim import _checks as checks
from ccsim._files import PathLike, as_path
from ccsim._values import ByteArray, Value
from ccsim._video import encode, quality, y4m
from ccsim._video.format import SUBSAMPLING, Format


class Clip(Value):
    """An 8-bit video, from `Library.clip` or `User.clip`. Two are equal if all samples are."""

    _format: Format
    _samples: ByteArray

    def __init__(self) -> None:
        raise ValueError("get a Clip from Library.clip or User.clip")

    @classmethod
    def _of(cls, form: Format, samples: ByteArray) -> Clip:
        clip = cls.__new__(cls)
        clip._set(_format=form, _samples=samples)
        return clip

    @property
    def planes(self) -> tuple[ByteArray, ...]:
        """Read-only (frames, height, width) arrays: luma, then Cb and Cr unless it is grey."""
        return self._format.planes(self._samples)

    @property
    def frame_rate(self) -> Fraction:
        """Frames per second: the mean, if the source's rate varies."""
        return self._format.frame_rate

    def rgb(self, frame: int) -> ByteArray:
        """One frame as a (height, width, 3) array."""
        form = self._format
        frame = checks.whole("frame", frame, 0, form.frames - 1)
        luma, *chroma = (plane[frame].astype(np.float32) for plane in self.planes)
        if not chroma:
            neutral = np.full_like(luma, 128)
            return form.colour.rgb(luma, neutral, neutral)
        down, across = SUBSAMPLING[form.chroma]
        cb, cr = (
            plane.repeat(down, 0).repeat(across, 1)[: form.height, : form.width] for plane in chroma
        )
        return form.colour.rgb(luma, cb, cr)

    def psnr_db(self, original: Clip) -> float:
        """Luma PSNR, from the mean squared error of all frames. Infinite if luma is exact."""
        return quality.psnr_db(self.planes[0], self._luma_of(original))

    def ssim(self, original: Clip) -> float:
        """Mean luma SSIM over all frames, with a 7 by 7 uniform window."""
        return quality.ssim(self.planes[0], self._luma_of(original))

    def save(self, path: PathLike) -> None:
        """Write a lossless `.y4m` file, or an `.mp4` (extra `video`) that any player opens.

        Args:
            path: The file. Its suffix chooses the format.

        Raises:
            ValueError: If the file cannot be written or encoded. Nothing is then left of it.
        """
        file = as_path("path", path)
        writers = {".y4m": y4m.write_y4m, ".mp4": encode.write_mp4}
        suffix = checks.one_of("the suffix of path", file.suffix.lower(), writers)
        writers[suffix](file, self._format, self.planes)

    def _luma_of(self, original: Clip) -> ByteArray:
        luma, shape = checks.instance("original", original, Clip).planes[0], self._format.shapes[0]
        if luma.shape != shape:
            raise ValueError(f"original must have the luma shape {shape}, not {luma.shape}")
        return luma

    def _excerpt(self, start: int, frames: int) -> Clip:
        """So many frames from `start`, going round at the end."""
        chosen = (start + np.arange(frames)) % self._format.frames
        samples = np.concatenate([plane[chosen].ravel() for plane in self.planes])
        return Clip._of(replace(self._format, frames=frames), samples)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Clip)
            and self._format.shapes == other._format.shapes
            and np.array_equal(self._samples, other._samples)
        )

    def __hash__(self) -> int:
        return hash(tuple(self._format.shapes))

    def __repr__(self) -> str:
        form = self._format
        rate = f"{float(form.frame_rate):.4g}"
        return f"Clip({form.width}x{form.height} {form.chroma}, {form.frames} frames at {rate}/s)"
