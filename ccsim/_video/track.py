"""The frames of a file's video stream, and whether all of them are there."""

import warnings
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any

from ccsim._text import counted
from ccsim._video.length import has_declared_bytes
from ccsim._video.timing import as_fraction, declared_rate

# FFmpeg would draw these text files as pictures, or follow them to other files.
_NOT_VIDEO = {"tty", "bin", "xbin", "adf", "idf", "hls", "concat", "dash"}
_DEFAULT = 1
_ATTACHED_PICTURE = 1024
_JOIN_PACKETS = 3
_PROBED_PACKETS = 1000


class Track:
    """One video stream of an open container.

    Args:
        index: The stream's, from `main_stream`.

    Attributes:
        end: The second at which the last frame ends, once every frame is read.
    """

    def __init__(self, path: Path, container: Any, index: int | None) -> None:
        streams = [stream for stream in container.streams.video if stream.index == index]
        if not streams and container.streams.audio:
            raise ValueError(f"{path} has only audio")
        if not streams or container.format.name in _NOT_VIDEO or not streams[0].codec_context:
            raise ValueError(f"{path} is not a video")
        self.stream = streams[0]
        self.kind: str = container.format.name
        self.end: Fraction | None = None
        self._path = path
        self._container = container
        self._tick = as_fraction(self.stream.time_base) or Fraction(0)
        self._seconds: float = (container.duration or 0) / 1e6
        self._packets = self._last_byte = 0
        self._any_stream_end = Fraction(0)

    def expected_frames(self) -> int:
        """An estimate. The declared count also has what an edit list hides, or AVI's ticks."""
        by_time = round(self._seconds * declared_rate(self.stream))
        return min((count for count in (self.stream.frames, by_time) if count > 0), default=0)

    def frames(self) -> Iterator[Any]:
        last_stamp = None
        durations = {}
        flagged = None
        for packet in self._container.demux():
            if packet.size and packet.time_base:
                self._any_stream_end = max(self._any_stream_end, _end_of(packet))
            if packet.stream.index != self.stream.index:
                continue
            if packet.size:
                self._packets += 1
                self._last_byte = (packet.pos or 0) + packet.size
                durations[_stamp_of(packet)] = packet.duration
            frames = packet.decode()
            # Where transport streams are joined, a counter restarts just before a key frame.
            if packet.is_corrupt and flagged is None:
                flagged = self._packets
            elif packet.is_keyframe:
                flagged = None
            waits = _JOIN_PACKETS if self.kind == "mpegts" and packet.size else 0
            is_damaged = flagged is not None and self._packets >= flagged + waits
            if is_damaged or any(frame.is_corrupt for frame in frames):
                near = (flagged or self._packets) - 1
                raise ValueError(f"{self._path} is damaged or cut off near frame {near}")
            for frame in frames:
                if frame.pts is not None and (last_stamp is None or frame.pts > last_stamp):
                    last_stamp = frame.pts
                yield frame
        if self._is_cut_off(self._shown_until(max(durations, default=0), durations)):
            raise ValueError(f"{self._path} is cut off after {counted(self._packets, 'frame')}")
        if last_stamp is not None:
            self.end = self._shown_until(last_stamp, durations)

    def _shown_until(self, stamp: int, durations: dict[int, int | None]) -> Fraction:
        ticks = durations.get(stamp) or 0
        if "mp4" in self.kind and (not ticks or stamp != next(reversed(durations))):
            # MP4's durations are in decoding order, so that of a reordered frame is not its own.
            ticks = min(filter(None, durations.values()), default=0)
        if ticks <= 1:  # No duration is stored, and FFmpeg may put one tick in its place.
            return stamp * self._tick + 1 / declared_rate(self.stream)
        return (stamp + ticks) * self._tick

    def _is_cut_off(self, end: Fraction) -> bool:
        """FFmpeg ends quietly where a file is cut, so compare with what the file declares."""
        if self.kind == "yuv4mpegpipe":
            return bool(self._last_byte < self._container.size)
        # Counts and times mislead with edit lists and variable rates, so bytes come first.
        has_bytes = has_declared_bytes(self._path, self.kind)
        if has_bytes:
            return False
        frame_seconds = 1 / declared_rate(self.stream)
        if "matroska" in self.kind:
            return self._any_stream_end < self._seconds - max(2.5 * frame_seconds, 0.15)
        count: int = self.stream.frames
        if self._packets >= count:
            return False
        if "mp4" in self.kind and has_bytes is False:
            return True
        # An AVI file's count is of ticks, and so is that of some IVF files.
        if self.kind == "avi":
            return end < count * self._tick - frame_seconds / 2
        if self.kind == "ivf" and abs(end - count * self._tick) < frame_seconds:
            return False
        return end < (count - 0.5) * frame_seconds


def main_stream(path: Path, container: Any) -> tuple[int | None, bool]:
    """The video stream that a player would show, and whether finding it read any packet."""
    streams = [stream for stream in container.streams.video if not _has(stream, _ATTACHED_PICTURE)]
    if len(streams) < 2:
        return streams[0].index if streams else None, False
    packets = islice(container.demux(*streams), _PROBED_PACKETS)
    counts = Counter(packet.stream.index for packet in packets if packet.size)
    moving = [stream for stream in streams if counts[stream.index] > 1] or streams
    chosen = max(moving, key=lambda stream: _has(stream, _DEFAULT)).index
    if len(moving) > 1:
        warnings.warn(f"{path} has {len(moving)} videos, and stream {chosen} is read", stacklevel=2)
    return chosen, True


def _has(stream: Any, disposition: int) -> bool:
    return bool(getattr(stream.disposition, "value", stream.disposition) & disposition)


def _stamp_of(packet: Any) -> int:
    return int((packet.dts if packet.pts is None else packet.pts) or 0)


def _end_of(packet: Any) -> Fraction:
    ticks: int = _stamp_of(packet) + (packet.duration or 0)
    return ticks * (as_fraction(packet.time_base) or Fraction(0))
