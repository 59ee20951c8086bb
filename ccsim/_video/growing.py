"""A video file that is written a clip at a time."""

from pathlib import Path

from ccsim._files import explained, writing
from ccsim._video import encode, y4m
from ccsim._video.clip import Clip
from ccsim._video.format import Format


class GrowingVideo:
    """Clips of one format, end to end: H.264 in an `.mp4` file if possible, or else `.y4m`.

    Between clips it holds no encoder, picture or open file, so there can be one for every user.
    Each clip is encoded alone and added to a bare H.264 file, which `finish` wraps as MP4.

    Attributes:
        why_not_mp4: Empty, unless the video is a `.y4m` file.
    """

    def __init__(self, folder: Path, stem: str) -> None:
        self._bare, self._mp4, self._y4m = (folder / f"{stem}.{s}" for s in ("h264", "mp4", "y4m"))
        self._format: Format | None = None
        self.why_not_mp4 = ""

    @property
    def path(self) -> Path:
        return self._y4m if self.why_not_mp4 else self._mp4

    def add(self, clip: Clip) -> None:
        form = clip._format
        planes = clip.planes
        if self._format is None:
            self._start(clip)
        elif self.why_not_mp4:
            with explained(self._y4m, "write"), self._y4m.open("ab") as file:
                y4m.write_frames(file, planes)
        else:
            self._append(encode.bare_h264(form, planes))

    def finish(self) -> None:
        if self._format is None or self.why_not_mp4:
            return
        with writing(self._mp4) as file, self._bare.open("rb") as bare:
            encode.wrap_as_mp4(bare, file, self._format)
        with explained(self._bare, "remove"):
            self._bare.unlink()

    def _start(self, clip: Clip) -> None:
        """The first clip decides the kind of file, while nothing can yet be lost."""
        self._format = clip._format
        planes = clip.planes
        try:
            data = encode.bare_h264(clip._format, planes)
            encode.require_wrappable(data, clip._format)
        except (ImportError, ValueError) as error:
            self.why_not_mp4 = str(error)
            y4m.write_y4m(self._y4m, clip._format, planes)
        else:
            self._append(data)

    def _append(self, data: bytes) -> None:
        with explained(self._mp4, "write"), self._bare.open("ab") as file:
            file.write(data)
