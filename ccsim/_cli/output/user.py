"""What a user has, as files."""

import os
from pathlib import Path

from ccsim._cli.console import tell
from ccsim._cli.output.folder import user_file_name
from ccsim._delivery.user import User
from ccsim._files import writing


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
