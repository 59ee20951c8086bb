"""What a clip is, apart from its samples."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

from ccsim._values import ByteArray
from ccsim._video.colour import Colour

# Luma samples per chroma sample, down and across.
SUBSAMPLING = {"420": (2, 2), "422": (1, 2), "444": (1, 1), "mono": (1, 1)}
ADVICE = "use fewer frames or a smaller scale (--frames, --scale)"
Scale = float | tuple[int, int]  # a factor, or a width and a height


@dataclass(frozen=True)
class Format:
    """Planar 8-bit video: all luma frames, then all Cb frames, then all Cr frames."""

    frames: int
    height: int
    width: int
    frame_rate: Fraction
    chroma: str = "420"
    colour: Colour = field(default_factory=Colour)
    pixel_aspect: Fraction = Fraction(1)
    siting: str = "mpeg2"  # Where 4:2:0 chroma samples lie, in Y4M's words.
    interlacing: str = "p"  # Y4M's letter: progressive, or top or bottom field first.

    @property
    def shapes(self) -> list[tuple[int, int, int]]:
        down, across = SUBSAMPLING[self.chroma]
        luma = self.frames, self.height, self.width
        colour = self.frames, -(-self.height // down), -(-self.width // across)
        return [luma] if self.chroma == "mono" else [luma, colour, colour]

    @property
    def samples(self) -> int:
        return sum(map(math.prod, self.shapes))

    @property
    def seconds(self) -> Fraction:
        return self.frames / self.frame_rate

    def frames_in(self, seconds: float) -> int:
        """The frames of a segment: at least one."""
        return max(round(seconds * self.frame_rate), 1)

    def planes(self, samples: ByteArray) -> tuple[ByteArray, ...]:
        """Views of a flat array, one (frames, height, width) for each plane."""
        planes = []
        start = 0
        for shape in self.shapes:
            planes.append(samples[start : start + math.prod(shape)].reshape(shape))
            start += math.prod(shape)
        return tuple(planes)


def frame_runs(plane: ByteArray) -> list[slice]:
    """Runs of frames that are worked on together: about what the processor's cache holds."""
    step = max(2**17 // plane[0].size, 1)
    return [slice(start, min(start + step, len(plane))) for start in range(0, len(plane), step)]
