"""The files of `ccsim run --out`."""

import json
from pathlib import Path
from typing import Any

from ccsim._cli.output.user import UserFiles
from ccsim._codecs.library import Library
from ccsim._delivery.result import Result
from ccsim._delivery.user import User
from ccsim._files import write_text
from ccsim._reporting.pages.report import Page
from ccsim._text import json_value
from ccsim._version import stamp
from ccsim.planners._plan import Plan
from ccsim.planners._unicast import Unicast

VERSION = 1


class Output:
    """Is called with each user, and writes what that user holds."""

    def __init__(self, folder: Path, library: Library, names: list[str]) -> None:
        self._folder = folder
        self._names = names
        self._page = Page(library, names)
        self._files = UserFiles(folder)

    def __call__(self, user: User) -> None:
        self._files.write(user, self._names[user._decoder.known_demand])
        self._page.add_user(user)

    def finish(self, plan: Plan, result: Result, unicast: Unicast, fields: dict[str, Any]) -> None:
        stored = stamp("ccsim-result", VERSION) | json_value(fields)
        write_text(self._folder / "result.json", json.dumps(stored, indent=2) + "\n")
        write_text(self._folder / "report.html", self._page.html(plan, result, unicast))
