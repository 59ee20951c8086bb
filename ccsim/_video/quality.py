"""PSNR and SSIM of 8-bit planes, of shape (frames, height, width)."""

import math

import numpy as np

from ccsim._values import ByteArray, IntArray
from ccsim._video.format import frame_runs

_WINDOW = 7
_C1 = (0.01 * 255) ** 2
_C2 = (0.03 * 255) ** 2


def psnr_db(plane: ByteArray, original: ByteArray) -> float:
    error = 0
    for run in frame_runs(plane):
        difference = plane[run].astype(np.int32) - original[run]
        error += int((difference * difference).sum(dtype=np.int64))
    return 10 * math.log10(255**2 * plane.size / error) if error else math.inf


def ssim(plane: ByteArray, original: ByteArray) -> float:
    """Wang, Bovik, Sheikh and Simoncelli's index, over the windows that lie inside a frame."""
    frames, height, width = plane.shape
    down = min(_WINDOW, height)
    across = min(_WINDOW, width)
    n = down * across
    total = 0.0
    for run in frame_runs(plane):
        x = plane[run].astype(np.int32)
        y = original[run].astype(np.int32)
        sx, sy, squares, products = (
            _window_sums(_window_sums(values, down, 1), across, 2)
            for values in (x, y, x * x + y * y, x * y)
        )
        # In whole numbers: the means times n, and the sample variances times n (n - 1).
        cross = 2 * sx * sy
        own = sx * sx + sy * sy
        c1 = _C1 * n * n
        c2 = _C2 * n * max(n - 1, 1)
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
