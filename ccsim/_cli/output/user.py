"""What a user has, as files."""

import itertools
import os
from pathlib import Path

from ccsim._cli.console import tell
from ccsim._cli.output.folder import user_file_name
from ccsim._delivery.user import User
from ccsim._files import explained, writing


class UserFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._has_mp4 = True

    def write(self, user: User, source: str) -> None:
        name = user_file_name(user.index, source)
        if user._decoder.layout.codec.is_video:
            self._write_video(user, Path(name).stem)
        else:
            is_whole = user._decoder.held().all()
            with writing(self._folder / (name if is_whole else f"{name}.partial")) as out:
                out.write(user.file())

    def _write_video(self, user: User, stem: str) -> None:
        user.clip().save(self._folder / f"{stem}.y4m")
        try:
            if self._has_mp4:
                user.clip().save(self._folder / f"{stem}.mp4")
        except ImportError as error:
            self._has_mp4 = False
            tell(f"Writing .y4m videos only, which VLC and mpv play. {error}")
        except ValueError as error:
            if isinstance(error.__cause__, OSError):
                raise
            reason = str(error).replace(f"{self._folder}{os.sep}", "")
            tell(f"Writing the video of user {user.index} as .y4m only: {reason}")


def retire_other_copy(written: Path) -> None:
    """A file and its `.partial` never stand side by side, since only one is of this delivery."""
    if written.suffix == ".partial" and (whole := written.with_suffix("")).is_file():
        names = (f"{whole.name}.earlier{n or ''}" for n in itertools.count())
        earlier = next(path for path in map(whole.with_name, names) if not path.exists())
        with explained(whole, "rename"):
            whole.rename(earlier)
        tell(f"{whole} is from an earlier delivery, and is now called {earlier.name}.")
    elif (partial := written.with_name(f"{written.name}.partial")).is_file():
        with explained(partial, "remove"):
            partial.unlink()
