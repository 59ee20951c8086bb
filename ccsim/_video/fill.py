"""Estimating the samples that a user lacks, in each plane.

1. Within the frame, it uses the eight neighbours. Where they are scarce, the estimate leans on a
   pyramid of ever coarser pictures (push-pull interpolation).
2. The frames before and after give two hints: their own value, and the detail that the same known
   samples would have missed there. Each frame weighs the hints by least squares on its known
   samples, each predicted without itself. In fast motion or at a cut, the weights fall to zero.

Large frames are filled in overlapping strips. A frame without any sample copies the nearest one
that has some. A user without any descriptor sees plain grey, 128 in every plane.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ccsim._values import BoolArray, ByteArray, FloatArray
from ccsim._video.format import frame_runs

BLANK = 128
_SIDE = 5  # A sample beside another counts this many times as much as one at its corner.
_COARSE = 0.4  # The weight of the next coarser picture, in corner samples.
_STRIP_SAMPLES = 100_000
_MARGIN = 4
_Array = TypeVar("_Array", bound=NDArray[Any])


def fill(plane: ByteArray, known: BoolArray, *, temporal: bool = True) -> ByteArray:
    """A (frames, height, width) plane with the known samples kept, and the others estimated."""
    filled = np.empty_like(plane)
    height = plane.shape[1]
    # Strips of a large frame stay in the processor's cache, and each gets its own blend.
    rows = max(_STRIP_SAMPLES // plane.shape[2], 16 * _MARGIN)
    for strip in np.array_split(np.arange(height), max(height // rows, 1)):
        top = strip[0]
        bottom = strip[-1] + 1
        wider = np.s_[:, max(top - _MARGIN, 0) : bottom + _MARGIN]
        part = _fill_strip(plane[wider], known[wider], temporal)
        margin_above = min(top, _MARGIN)
        filled[:, top:bottom] = part[:, margin_above : margin_above + len(strip)]
    return filled


def _fill_strip(plane: ByteArray, known: BoolArray, temporal: bool) -> ByteArray:
    seen = np.flatnonzero(known.any(axis=(1, 2)))
    if not seen.size:
        return np.full_like(plane, BLANK)
    if len(seen) < len(plane):
        nearest = np.interp(np.arange(len(plane)), seen, np.arange(len(seen))).round()
        return _fill_strip(plane[seen], known[seen], temporal)[nearest.astype(np.intp)]
    guess = np.empty_like(plane)
    for run in frame_runs(plane):
        guess[run] = _from_neighbours(plane[run], known[run])
    alone = _choose(known, plane, guess)
    if not temporal or len(plane) == 1:
        return alone
    for run in frame_runs(plane):
        guess[run] = _blend(plane[run], known[run], guess[run], _adjacent(alone, known, run))
    return _choose(known, plane, guess)


def _choose(known: BoolArray, plane: ByteArray, guess: ByteArray) -> ByteArray:
    """`np.where`, without its branches: on a random mask this is several times as fast."""
    chosen: ByteArray = guess ^ (guess ^ plane) * known
    return chosen


def _from_neighbours(plane: ByteArray, known: BoolArray) -> ByteArray:
    """Every sample, known or not, as the other samples of its frame predict it."""
    values = (plane * known).astype(np.int16)
    counts = known.view(np.int8)
    coarse = _doubled(_push_pull(_halved(values), _halved(counts)), plane.shape)
    guess = (_ring(values) + _COARSE * coarse) / (_ring(counts) + np.float32(_COARSE))
    rounded: ByteArray = (guess + 0.5).astype(np.uint8)
    return rounded


def _push_pull(sums: FloatArray, counts: FloatArray) -> FloatArray:
    """The local mean, which leans on a coarser picture wherever samples are scarce."""
    if counts.all():
        return _blurred(sums) / _blurred(counts)
    coarse = _doubled(_push_pull(_halved(sums), _halved(counts)), sums.shape)
    mean: FloatArray = (_blurred(sums) + _COARSE * coarse) / (_blurred(counts) + _COARSE)
    return mean


def _adjacent(alone: ByteArray, known: BoolArray, run: slice) -> FloatArray:
    """The mean of the frames before and after each frame, trusting their known samples most."""
    frames = np.arange(run.start, run.stop)
    last = len(alone) - 1
    before = np.abs(frames - 1)
    after = last - np.abs(last - frames - 1)
    lean = known[after].view(np.int8) - known[before].view(np.int8)
    share = lean * np.float32(0.3) + np.float32(0.5)
    mean: FloatArray = alone[before] + share * (alone[after].astype(np.float32) - alone[before])
    return mean


def _blend(plane: ByteArray, known: BoolArray, guess: ByteArray, adjacent: FloatArray) -> ByteArray:
    """Correct the guess with the adjacent frames, as far as that helps on the known samples.

    A guess leaves its own sample out, so the known samples are a fair test. In fast motion or at
    a cut they show no help, and the weights fall to zero.
    """
    mask = known.astype(np.float32)
    around = _ring(known.view(np.int8)).astype(np.float32)
    # The detail that these known samples would miss in the adjacent frames.
    detail = (adjacent * around - _ring(adjacent * mask)) / (around + _COARSE)
    hints = np.stack([detail, adjacent - guess], axis=1).reshape(len(plane), 2, -1)
    tested = hints * mask.reshape(len(plane), 1, -1)
    error = (plane.astype(np.float32) - guess).reshape(len(plane), -1)
    gram = np.einsum("fis,fjs->fij", tested, tested).astype(float)
    # Where few samples are known, the ridge keeps chance from setting the weights.
    ridge = 1 + np.trace(gram, axis1=1, axis2=2) * (1e-4 + 4 / mask.sum(axis=(1, 2)))
    gram += ridge[:, None, None] * np.eye(2)
    weights = np.linalg.solve(gram, np.einsum("fis,fs->fi", tested, error)[..., None])
    correction = np.einsum("fi,fis->fs", weights[..., 0].astype(np.float32), hints)
    blended: FloatArray = correction.reshape(plane.shape) + guess + 0.5
    return blended.clip(0, 255, out=blended).astype(np.uint8)


def _blurred(values: _Array) -> _Array:
    """The weighted sum of each 3 by 3 neighbourhood."""
    rows = values * _SIDE
    rows[:, 1:] += values[:, :-1]
    rows[:, :-1] += values[:, 1:]
    # Adding along the flat array is far quicker. What that carries across rows is taken back.
    flat = rows.ravel()
    width = values.shape[2]
    both = flat * _SIDE
    both[1:] += flat[:-1]
    both[:-1] += flat[1:]
    both[width::width] -= flat[width - 1 : -1 : width]
    both[width - 1 : -1 : width] -= flat[width::width]
    blurred: _Array = both.reshape(values.shape)
    return blurred


def _ring(values: _Array) -> _Array:
    """The same sum without its centre."""
    ring: _Array = _blurred(values) - values * _SIDE**2
    return ring


def _halved(values: NDArray[Any]) -> FloatArray:
    """The sums of 2 by 2 blocks."""
    rows = values[:, ::2].astype(np.float32)
    rows[:, : values.shape[1] // 2] += values[:, 1::2]
    both = rows[:, :, ::2].copy()
    both[:, :, : values.shape[2] // 2] += rows[:, :, 1::2]
    return both


def _doubled(values: FloatArray, shape: tuple[int, ...]) -> FloatArray:
    """Bilinear enlargement to twice the size, cut to `shape`."""
    for axis in (2, 1):
        large_shape = list(values.shape)
        large_shape[axis] *= 2
        large = np.empty(large_shape, np.float32)
        source = values.swapaxes(0, axis)
        target = large.swapaxes(0, axis)
        step = (source[1:] - source[:-1]) * 0.25
        target[0], target[-1] = source[0], source[-1]
        np.add(source[:-1], step, out=target[1:-1:2])
        np.subtract(source[1:], step, out=target[2::2])
        values = large
    return values[:, : shape[1], : shape[2]]
