"""One self-contained HTML page about a delivery."""

import base64
import math
from html import escape
from importlib.resources import files
from string import Template

import numpy as np

from ccsim._delivery.result import Result
from ccsim._scheduling.schedule import Schedule
from ccsim._text import counted, printable
from ccsim._video.clip import Clip
from ccsim._video.encode import png

_PICTURE_SIDE = 720
_TIMELINE_BARS = 120


def picture(clip: Clip) -> str:
    """The clip's middle frame, as a data URI."""
    rgb = clip.rgb(len(clip.planes[0]) // 2)
    step = math.ceil(max(rgb.shape) / _PICTURE_SIDE)
    return "data:image/png;base64," + base64.b64encode(png(rgb[::step, ::step])).decode()


def page(
    schedule: Schedule, result: Result, names: list[str], pictures: list[tuple[str, str, str]]
) -> str:
    """`pictures` has each user's original, cache-only and final picture, or nothing."""
    wanted = [escape(printable(names[file])) for file in result.demands]
    columns = {name: list(map(escape, cells)) for name, cells in result._columns().items()}
    columns |= {"file": wanted, "files/s": [f"{c:.4g}" for c in schedule.capacities]}
    rows = ["".join(f"<td>{c}</td>" for c in row) for row in zip(*columns.values(), strict=True)]
    scheme = schedule.scheme
    setting = f"{scheme._name} scheme, {scheme.descriptors:,} descriptors, solver {schedule.solver}"
    template = Template(files(__package__).joinpath("report.html").read_text("utf-8"))
    return template.substitute(
        state="good" if result.verified else "bad",
        verdict=escape(result._verdict()),
        totals="<br>".join(map(escape, [setting, *result._totals()])),
        head="".join(f"<th>{name}</th>" for name in columns),
        rows="".join(f"<tr>{row}</tr>" for row in rows),
        note="PSNR and SSIM are of luma: cache alone -&gt; after delivery." * bool(result.psnr_db),
        timeline=_timeline(schedule),
        pictures=_gallery(result, wanted, pictures),
    )


def _gallery(result: Result, wanted: list[str], pictures: list[tuple[str, str, str]]) -> str:
    if not (result.psnr_db and result.cache_psnr_db):
        return ""
    parts = ["<h2>What each user sees</h2><p>The middle frame of each clip.</p>"]
    for k, sources in enumerate(pictures):
        before, after = (
            f"{psnr[k]:.1f} dB" if psnr[k] < math.inf else "exact"
            for psnr in (result.cache_psnr_db, result.psnr_db)
        )
        captions = "Original", f"Cache alone, {before}", f"After delivery, {after}"
        figures = "".join(
            f'<figure><img src="{source}" alt="User {k}: {caption}">'
            f"<figcaption>{caption}</figcaption></figure>"
            for source, caption in zip(sources, captions, strict=True)
        )
        parts.append(f'<h3>User {k}: {wanted[k]}</h3><div class="pictures">{figures}</div>')
    return "".join(parts)


def _timeline(schedule: Schedule) -> str:
    """A lane for each user, with a bar for each codeword that serves it, or each run of them."""
    knapsack, scheme, limit = schedule._knapsack, schedule.scheme, schedule.time_limit
    sent = np.flatnonzero(schedule.choices)
    seconds = knapsack.seconds[knapsack.weakest(schedule.choices)[sent]]
    order = np.argsort(seconds, kind="stable")
    edges = np.append(0, np.cumsum(seconds[order]))
    limit_shown = limit <= 4 * schedule.duration or (limit < math.inf and not sent.size)
    span = (max(limit, schedule.duration) if limit_shown else schedule.duration) or 1
    served, lanes = knapsack.served(schedule.choices), [""] * scheme.users
    for run in np.array_split(np.arange(len(sent)), min(len(sent), _TIMELINE_BARS) or 1):
        groups = sent[order[run]]
        counts = np.bincount(scheme._members[groups][served[groups]])
        for k in np.flatnonzero(counts):
            start, end = 100 * edges[[run[0], run[-1] + 1]] / span
            place = f"left:{start:.2f}%;width:{end - start:.2f}%;opacity:{counts[k] / len(run):.2f}"
            lanes[k] += f'<i style="{place}"></i>'
    mark = f'<b style="left:{100 * limit / span:.2f}%"></b>' if limit_shown else ""
    rows = (f"<span>user {k}</span><div>{lane}{mark}</div>" for k, lane in enumerate(lanes))
    end = f"limit {limit:.4g} s" if limit_shown else f"{schedule.duration:.4g} s"
    caption = f"{counted(len(sent), 'codeword')}, fastest first. "
    if len(sent) > _TIMELINE_BARS:
        caption += "A bar is a run of them, darker where more serve the user."
    else:
        caption += "A column is one codeword, and its bars are the users that it serves."
    if limit < math.inf and not limit_shown:
        caption += f" The limit of {limit:.4g} s is far to the right."
    axis = f"<span></span><p><span>0 s</span><span>{end}</span></p>"
    return f'<p>{caption}</p><div class="timeline">{"".join(rows)}{axis}</div>'
