"""Video in memory."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ccsim import _checks as checks
from ccsim._files import PathLike, as_path
from ccsim._text import counted
from ccsim._values import ByteArray, MadeByCcsim, Value
from ccsim._video import quality
from ccsim._video.format import SUBSAMPLING, Format

_PICTURE_SIDE = 720


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Clip(Value, metaclass=MadeByCcsim):
    """An 8-bit video, from `Library.clip` or `User.clip`. Two are equal if all samples are.

    Raises:
        ValueError: If you call the class yourself. Use `Library.clip` or `User.clip` instead.

    Examples:
        >>> import ccsim
        >>> clip = ccsim.Library.synthetic(1, frames=2).clip(0)
        >>> clip
        Clip(128x72 420, 2 frames at 25/s)
    """

    _format: Format
    _samples: ByteArray

    _maker = "Library.clip or User.clip"

    @property
    def planes(self) -> tuple[ByteArray, ...]:
        """Read-only (frames, height, width) arrays: luma, then Cb and Cr unless it is grey."""
        return self._format.planes(self._samples)

    @property
    def frame_rate(self) -> Fraction:
        """Frames per second: the mean, if the source's rate varies."""
        return self._format.frame_rate

    def rgb(self, frame: int) -> ByteArray:
        """One frame as a (height, width, 3) array.

        Args:
            frame: The frame's index, from 0.

        Returns:
            The red, green and blue values of each pixel, from 0 to 255.

        Raises:
            ValueError: If the clip has no such frame.

        Examples:
            >>> import ccsim
            >>> clip = ccsim.Library.synthetic(1, frames=2).clip(0)
            >>> clip.rgb(0).shape
            (72, 128, 3)
        """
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
        """Luma PSNR, from the mean squared error of all frames. Infinite if luma is exact.

        Args:
            original: The clip to compare this one with.

        Returns:
            The peak signal-to-noise ratio in dB. Higher is better.

        Raises:
            ValueError: If `original` is not a clip of the same size and length.

        Examples:
            >>> import ccsim
            >>> clip = ccsim.Library.synthetic(1, frames=2).clip(0)
            >>> clip.psnr_db(clip)
            inf
        """
        return quality.psnr_db(self.planes[0], self._luma_of(original))

    def ssim(self, original: Clip) -> float:
        """Mean luma SSIM over all frames, with a 7 by 7 uniform window.

        Args:
            original: The clip to compare this one with.

        Returns:
            The structural similarity, which is 1 for equal pictures and lower for others.

        Raises:
            ValueError: If `original` is not a clip of the same size and length.

        Examples:
            >>> import ccsim
            >>> clip = ccsim.Library.synthetic(1, frames=2).clip(0)
            >>> round(clip.ssim(clip), 6)
            1.0
        """
        return quality.ssim(self.planes[0], self._luma_of(original))

    def save(self, path: PathLike) -> None:
        """Write a lossless `.y4m` file, or an `.mp4` (extra `video`) that any player opens.

        Args:
            path: The file. Its suffix chooses the format.

        Raises:
            ValueError: If the file cannot be written or encoded. Nothing is then left of it.

        Examples:
            >>> import ccsim
            >>> clip = ccsim.Library.synthetic(1, frames=2).clip(0)
            >>> clip.save("clip.y4m")
            >>> ccsim.Library.from_videos(["clip.y4m"]).clip(0) == clip
            True
        """
        from ccsim._video import encode, y4m

        file = as_path("path", path)
        writers = {".y4m": y4m.write_y4m, ".mp4": encode.write_mp4}
        suffix = checks.one_of("the suffix of path", file.suffix.lower(), writers)
        writers[suffix](file, self._format, self.planes)

    def _excerpt(self, start: int, frames: int) -> Clip:
        """So many frames from `start`, going round at the end."""
        chosen = (start + np.arange(frames)) % self._format.frames
        planes = [plane[chosen].ravel() for plane in self.planes]
        return Clip(_format=replace(self._format, frames=frames), _samples=np.concatenate(planes))

    def _picture(self, side: int = _PICTURE_SIDE) -> str:
        """The middle frame as a data URI, scaled down if it is large."""
        from base64 import b64encode

        from ccsim._video.encode import png

        rgb = self.rgb(self._format.frames // 2)
        step = math.ceil(max(rgb.shape) / side)
        return "data:image/png;base64," + b64encode(png(rgb[::step, ::step])).decode()

    def _luma_of(self, original: Clip) -> ByteArray:
        luma = checks.instance("original", original, Clip).planes[0]
        shape = self._format.shapes[0]
        if luma.shape != shape:
            raise ValueError(f"original must have the luma shape {shape}, not {luma.shape}")
        return luma

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Clip)
            and self._format.shapes == other._format.shapes
            and np.array_equal(self._samples, other._samples)
        )

    def __hash__(self) -> int:
        return hash(tuple(self._format.shapes))

    def _repr_html_(self) -> str:
        from ccsim import _html as html

        image = f'<img src="{self._picture()}" alt="The middle frame of the clip">'
        return html.view(self, image, html.line("The middle frame, scaled down if it is large."))

    def __repr__(self) -> str:
        form = self._format
        rate = f"{float(form.frame_rate):.4g}"
        frames = counted(form.frames, "frame")
        return f"Clip({form.width}x{form.height} {form.chroma}, {frames} at {rate}/s)"
