"""The files of `ccsim stream --out`. All start with "stream", and none of `run --out` does."""

from collections.abc import Sequence
from pathlib import Path

from ccsim import plots
from ccsim._cli.console import tell
from ccsim._cli.output.folder import user_file_name
from ccsim._delivery.user import User
from ccsim._files import write_text
from ccsim._reporting.pages.stream_page import stream_page
from ccsim._streaming.result import StreamResult
from ccsim._video.clip import Clip
from ccsim._video.growing import GrowingVideo


class StreamOutput:
    """Is called with each user of each segment, and adds what it sees to that user's video."""

    def __init__(self, folder: Path, names: list[str]) -> None:
        self._folder = folder
        self._names = names
        self._videos: dict[int, GrowingVideo] = {}

    def __call__(self, user: User) -> None:
        if user._decoder.layout.codec.is_video:
            self.add(user.index, user._decoder.known_demand, user.clip())

    def add(self, user: int, file: int, clip: Clip) -> None:
        if user not in self._videos:
            name = user_file_name(user, self._names[file])
            self._videos[user] = GrowingVideo(self._folder, f"stream-{Path(name).stem}")
        self._videos[user].add(clip)

    def finish(
        self, result: StreamResult, title: str = "ccsim stream", notes: Sequence[str] = ()
    ) -> None:
        videos = list(self._videos.values())
        for video in videos:
            video.finish()
        for reason in sorted({video.why_not_mp4 for video in videos} - {""}):
            tell(f"Writing .y4m in place of .mp4, which VLC and mpv play: {reason}")
        result.save(self._folder / "stream.csv")
        result.save(self._folder / "stream.json")
        page = stream_page(result, [video.path.name for video in videos], title, notes)
        write_text(self._folder / "stream.html", page)
        try:
            plots.stream(result, out=self._folder / "stream.png")
        except ImportError as error:
            tell(f"Leaving out stream.png. {error}")
