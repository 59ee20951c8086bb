"""Moving test pictures: striped balls that bounce over a drifting landscape."""

from __future__ import annotations

import numpy as np

from ccsim._values import ByteArray, FloatArray
from ccsim._video.format import Format, frame_runs

_BALLS = 5


def paint(form: Format, rng: np.random.Generator, out: ByteArray) -> None:
    """Draw a 4:2:0 clip into the flat array `out`."""
    sky = rng.uniform([150, 135, 105], [200, 165, 125])
    ground = rng.uniform(85, [120, 115, 140])
    hills = rng.uniform([0.02, 2, 0], [0.07, 9, 6], (3, 3))
    balls = rng.uniform([0, 0, -0.5, -0.5, 0.09, 0], [2, 2, 0.5, 0.5, 0.2, 3], (_BALLS, 6))
    colours = rng.uniform([90, 50, 50], [190, 206, 206], (_BALLS, 3))
    aspect = form.width / form.height
    for channel, plane in enumerate(form.planes(out[: form.samples])):
        texture = 1.0 if channel == 0 else 0.0  # Only luma has a pattern.
        y = np.linspace(0, 1, plane.shape[1], dtype=np.float32)[:, None]
        x = np.linspace(0, aspect, plane.shape[2], dtype=np.float32)
        for run in frame_runs(plane):
            time = np.arange(run.start, run.stop, dtype=np.float32)[:, None, None]
            time /= float(form.frame_rate)
            drift = x + 0.15 * time
            horizon = 0.55 + sum(a * np.sin(f * drift + phase) for a, f, phase in hills.tolist())
            fields = float(ground[channel]) + texture * 28 * np.sin(22 * drift) * np.sin(38 * y)
            air = float(sky[channel]) + texture * 50 * (y - 0.3)
            picture = air + _inside(y - horizon, plane) * (fields - air)
            for ball, colour in zip(balls.tolist(), colours[:, channel].tolist(), strict=True):
                x0, y0, vx, vy, radius, angle = ball
                dx = x - aspect * _bounced(x0 + vx * time)
                dy = y - _bounced(y0 + vy * time)
                across = dx * np.cos(angle + time) + dy * np.sin(angle + time)
                stripes = colour + texture * 45 * np.sin(across * (11 / radius))
                picture += _inside(radius - np.sqrt(dx**2 + dy**2), plane) * (stripes - picture)
            plane[run] = picture.clip(16, 235)


def _bounced(position: FloatArray) -> FloatArray:
    return abs(position % 2 - 1)


def _inside(distance: FloatArray, plane: ByteArray) -> FloatArray:
    """How much of a sample lies inside an edge."""
    cover: FloatArray = (distance * plane.shape[1] + 0.5).clip(0, 1)
    return cover
