"""The files of `ccsim run --out`."""

import json
import os
from pathlib import Path
from typing import Any

from ccsim._cli.console import tell
from ccsim._cli.output_folder import user_file_name
from ccsim._delivery.library import Library
from ccsim._delivery.result import Result
from ccsim._delivery.user import User
from ccsim._experiments import report
from ccsim._files import write_text, writing
from ccsim._scheduling.schedule import Schedule
from ccsim._text import json_value
from ccsim._version import stamp

VERSION = 1


class Output:
    """Is called with each user, and writes what that user holds."""

    def __init__(self, folder: Path, library: Library, names: list[str]) -> None:
        self._folder, self._library, self._names = folder, library, names
        self._pictures: list[tuple[str, str, str]] = []
        self._has_mp4 = True

    def __call__(self, user: User) -> None:
        file = user._known_demand()
        name = Path(user_file_name(user.index, self._names[file]))
        if not self._library._formats:
            whole = len(user.available) == user._layout.scheme.descriptors
            with writing(self._folder / (f"{name}" if whole else f"{name}.partial")) as out:
                out.write(user.file())
            return
        clip = user.clip()
        clip.save(self._folder / f"{name.stem}.y4m")
        try:
            if self._has_mp4:
                clip.save(self._folder / f"{name.stem}.mp4")
        except ImportError as error:
            self._has_mp4 = False
            tell(f"Writing .y4m videos only, which VLC and mpv play. {error}")
        except ValueError as error:
            if isinstance(error.__cause__, OSError):
                raise
            reason = str(error).replace(f"{self._folder}{os.sep}", "")
            tell(f"Writing the video of user {user.index} as .y4m only: {reason}")
        original, before = self._library.clip(file), user.clip(cache_only=True)
        self._pictures.append(
            (report.picture(original), report.picture(before), report.picture(clip))
        )

    def finish(self, schedule: Schedule, result: Result, fields: dict[str, Any]) -> None:
        stored = stamp("ccsim-result", VERSION) | json_value(fields)
        write_text(self._folder / "result.json", json.dumps(stored, indent=2) + "\n")
        page = report.page(schedule, result, self._names, self._pictures)
        write_text(self._folder / "report.html", page)
