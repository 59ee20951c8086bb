"""The eight ways in which a stored picture is turned and mirrored to be shown."""

import math
import struct
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from ccsim._values import ByteArray


class Orientation(NamedTuple):
    """The steps from a stored picture to the one shown, in their order."""

    transposed: bool
    mirrored: bool
    upside_down: bool

    def apply(self, plane: ByteArray) -> ByteArray:
        if self.transposed:
            plane = plane.T
        if self.mirrored:
            plane = plane[:, ::-1]
        if self.upside_down:
            plane = plane[::-1]
        return plane


def orientation_of(path: Path, frame: Any) -> Orientation:
    a, b, c, d = _display_matrix(frame)
    if min(abs(a), abs(b)) > 0.02 * max(abs(a), abs(b)):
        note = f"{path} is shown at a slant; the nearest quarter turn is used"
        warnings.warn(note, stacklevel=2)
    if abs(b) > abs(a):
        return Orientation(transposed=True, mirrored=c < 0, upside_down=b < 0)
    return Orientation(transposed=False, mirrored=a < 0, upside_down=d < 0)


def _display_matrix(frame: Any) -> tuple[float, float, float, float]:
    """The (a, b, c, d) that show the stored point (x, y) at (ax + cy, bx + dy)."""
    try:
        matrix = frame.side_data.get("DISPLAYMATRIX")
    except ValueError:  # PyAV lists no side data if there is a kind that it has no name for.
        angle = math.radians(frame.rotation)
        return math.cos(angle), -math.sin(angle), math.sin(angle), math.cos(angle)
    if matrix is None:
        return 1, 0, 0, 1
    a, b, _, c, d = struct.unpack_from("5i", bytes(matrix))
    return a, b, c, d
