"""PSNR and SSIM of 8-bit planes, of shape (frames, height, width)."""

import math

import numpy as np

from ccsim._values import ByteArray, IntArray
from ccsim._video.format import frame_runs

_WINDOW = 7
_C1, _C2 = (0.01 * 255) ** 2, (0.03 * 255) ** 2


def psnr_db(plane: ByteArray, original: ByteArray) -> float:
    error = 0
    for run in frame_runs(plane):
        difference = plane[run].astype(np.int32) - original[run]
        error += int((difference * difference).sum(dtype=np.int64))
    return 10 * math.log10(255**2 * plane.size / error) if error else math.inf


def ssim(plane: ByteArray, original: ByteArray) -> float:
    """Wang, Bovik, Sheikh and Simoncelli's index, over the windows that lie inside a frame."""
    frames, height, width = plane.shape
    down, across = min(_WINDOW, height), min(_WINDOW, width)
    n, total = down * across, 0.0
    for run in frame_runs(plane):
        x, y = plane[run].astype(np.int32), original[run].astype(np.int32)
        sx, sy, squares, products = (
            _window_sums(_window_sums(values, down, 1), across, 2)
            for values in (x, y, x * x + y * y, x * y)
        )
        # In whole numbers: the means times n, and the sample variances times n (n - 1).
        cross, own = 2 * sx * sy, sx * sx + sy * sy
        c1, c2 = _C1 * n * n, _C2 * n * max(n - 1, 1)
        above = (cross + c1) * (2 * n * products - cross + c2)
        total += float((above / ((own + c1) * (n * squares - own + c2))).sum())
    return total / int(frames * (height - down + 1) * (width - across + 1))


def _window_sums(values: IntArray, size: int, axis: int) -> IntArray:
    values = values.swapaxes(0, axis)
    count = len(values) - size + 1
    sums = values[:count].copy(order="K")
    for shift in range(1, size):
        sums += values[shift : shift + count]
    return sums.swapaxes(0, axis)
