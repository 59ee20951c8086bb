"""One self-contained HTML page about a delivery."""

import math
from collections.abc import Iterable
from html import escape
from importlib.resources import files
from string import Template
from typing import NamedTuple

from ccsim import _checks as checks
from ccsim import _html as html
from ccsim import _size_limits as limits
from ccsim._codecs.library import Library
from ccsim._delivery.result import Result, totals, user_columns, verdict_of
from ccsim._delivery.server import Server
from ccsim._delivery.simulate import simulate
from ccsim._delivery.user import User
from ccsim._files import PathLike, as_path, writing
from ccsim._links.link import AnyLink
from ccsim._reporting.pages.player import Player, shown_users
from ccsim._reporting.pages.viewer import Viewer
from ccsim._reporting.text.saving import Saving
from ccsim._text import counted, printable
from ccsim.planners._plan import Plan
from ccsim.planners._unicast import Unicast


def report(
    path: PathLike,
    library: Library,
    schedule: Plan,
    demands: Iterable[int] | None = None,
    *,
    link: AnyLink | None = None,
    names: Iterable[str] | None = None,
) -> Result:
    """Run `simulate`, and write the page of `ccsim run --out`: each XOR, and what it gave.

    Args:
        path: The HTML file. It needs no other file.
        library: The files.
        schedule: From `solve`, or a planner's `Plan`.
        demands: As for `simulate`.
        link: As for `simulate`.
        names: What each file is called. By default, its number.

    Returns:
        The result of the delivery.

    Raises:
        ValueError: If the file cannot be written, or as for `simulate`.

    Examples:
        >>> import ccsim
        >>> schedule = ccsim.solve(ccsim.schemes.centralized(3, 1), [3, 2, 1], "50%")
        >>> report("report.html", Library.synthetic(files=3), schedule).verified
        True
    """
    target = as_path("path", path)
    count = len(checks.instance("library", library, Library))
    called = range(count) if names is None else checks.items("names", names, limits.FILES, "names")
    if len(called) != count:
        raise ValueError(f"names must have one name for each of {count} files, not {len(called)}")
    page = Page(library, [str(name) for name in called])
    with writing(target) as file:
        result = simulate(library, schedule, demands, link=link, on_user=page.add_user)
        file.write(page.html(schedule, result, unicast_beside(schedule, result)).encode())
    return result


def unicast_beside(plan: Plan, result: Result) -> Unicast:
    """On the channel that the plan was made for."""
    descriptors = plan.scheme.descriptors
    missing = [descriptors - cached for cached in result.cached_per_user]
    return Unicast(missing, descriptors, plan.capacities)


class _Pictures(NamedTuple):
    original: str
    cache_alone: str
    delivered: str


class Page:
    """Is shown each user during a delivery, and then makes the page."""

    def __init__(self, library: Library, names: list[str]) -> None:
        self._library = library
        self._names = [escape(printable(name)) for name in names]
        self._pictures: list[_Pictures] = []
        self._viewers: list[Viewer] = []

    def add_user(self, user: User) -> None:
        if user.index in shown_users(user._decoder.layout.scheme.users):
            self._viewers.append(Viewer(user))
        if self._library._codec.is_video:
            original = self._library.clip(user._decoder.known_demand)
            clips = original, user.clip(cache_only=True), user.clip()
            self._pictures.append(_Pictures(*(clip._picture() for clip in clips)))

    def html(self, plan: Plan, result: Result, unicast: Unicast) -> str:
        scheme = plan.scheme
        columns = {name: list(map(escape, cells)) for name, cells in user_columns(result).items()}
        columns["file"] = [self._names[file] for file in result.demands]
        columns["files/s"] = [f"{capacity:.4g}" for capacity in plan.capacities]
        size = counted(scheme.descriptors, "descriptor")
        setting = f"{scheme.name} scheme, {size}, {plan._made_by}"
        note = "PSNR and SSIM are of luma: cache alone -&gt; after delivery."
        saving = Saving.of_plan(plan, unicast, result.qoe)
        server = Server(self._library, scheme)
        return Template(_asset("report.html")).substitute(
            style=_asset("style.css") + _asset("player.css"),
            script=_asset("player.js"),
            player=Player(server, plan, result, unicast, self._viewers, self._names).html(),
            state="good" if result.verified else "bad",
            verdict=escape(verdict_of(result)),
            totals="<br>".join(map(escape, [setting, *totals(result), *saving.lines()])),
            table=html.table(columns),
            note=note if result.psnr_db else "",
            timeline=plan._timeline(plan.scheme.users),
            pictures=self._gallery(result),
        )

    def _gallery(self, result: Result) -> str:
        if not (result.psnr_db and result.cache_psnr_db):
            return ""
        parts = ["<h2>What each user sees in the end</h2><p>The middle frame of each clip.</p>"]
        for k, pictures in enumerate(self._pictures):
            before = _decibels(result.cache_psnr_db[k])
            after = _decibels(result.psnr_db[k])
            if result.bit_rate_per_user:
                after += f" at {result.bit_rate_per_user[k] / 1000:,.0f} kbit/s"
            captions = "Original", f"Cache alone, {before}", f"After delivery, {after}"
            figures = "".join(
                f'<figure><img src="{source}" alt="User {k}: {caption}">'
                f"<figcaption>{caption}</figcaption></figure>"
                for source, caption in zip(pictures, captions, strict=True)
            )
            name = self._names[result.demands[k]]
            parts.append(f'<h3>User {k}: {name}</h3><div class="pictures">{figures}</div>')
        return "".join(parts)


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _decibels(psnr_db: float) -> str:
    return f"{psnr_db:.1f} dB" if psnr_db < math.inf else "exact"
