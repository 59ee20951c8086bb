"""The files of `ccsim run --out`."""

import json
import os
from pathlib import Path
from typing import Any

from ccsim._cli.console import tell
from ccsim._cli.output.folder import user_file_name
from ccsim._codecs.library import Library
from ccsim._delivery.result import Result
from ccsim._delivery.user import User
from ccsim._files import write_text, writing
from ccsim._reporting.pages.report import Page
from ccsim._text import json_value
from ccsim._version import stamp
from ccsim.planners._plan import Plan

VERSION = 1


class Output:
    """Is called with each user, and writes what that user holds."""

    def __init__(self, folder: Path, library: Library, names: list[str]) -> None:
        self._folder, self._names = folder, names
        self._page = Page(library, names)
        self._has_mp4 = True

    def __call__(self, user: User) -> None:
        name = user_file_name(user.index, self._names[user._known_demand()])
        if user._layout.codec.is_video:
            self._write_video(user, Path(name).stem)
        else:
            is_whole = user._held().all()
            with writing(self._folder / (name if is_whole else f"{name}.partial")) as out:
                out.write(user.file())
        self._page.add_user(user)

    def finish(self, plan: Plan, result: Result, fields: dict[str, Any]) -> None:
        stored = stamp("ccsim-result", VERSION) | json_value(fields)
        write_text(self._folder / "result.json", json.dumps(stored, indent=2) + "\n")
        write_text(self._folder / "report.html", self._page.html(plan, result))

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
