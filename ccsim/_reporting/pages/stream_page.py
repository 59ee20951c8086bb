"""An HTML page about a stream. It needs no other file but the videos that it plays."""

from collections.abc import Sequence
from html import escape
from importlib.resources import files
from urllib.parse import quote

import numpy as np

from ccsim import _html as html
from ccsim._reporting.pages.stream_chart import Scale, chart
from ccsim._streaming.result import StreamResult, totals, user_columns
from ccsim._text import printable, verdict
from ccsim._values import FloatArray


def stream_page(
    result: StreamResult, videos: list[str], title: str = "ccsim stream", notes: Sequence[str] = ()
) -> str:
    """The page. `videos` names each user's file in the same folder, or is empty."""
    columns = {name: list(map(escape, cells)) for name, cells in user_columns(result).items()}
    outcome = verdict(result.verified, result.intact, sum(result.lost_per_user))
    style = files(__package__).joinpath("style.css").read_text("utf-8")
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{style}</style></head>",
        f"<body><h1>{escape(title)}</h1>",
        f'<p class="{"good" if result.verified else "bad"}">{escape(outcome)}</p>',
        f"<p>{'<br>'.join(map(escape, [*totals(result), *notes]))}</p>",
        f'<div class="scroll">{html.table(columns)}</div>',
        *_charts(result, videos),
        "</body></html>\n",
    ]
    return "\n".join(parts)


def _charts(result: StreamResult, videos: list[str]) -> list[str]:
    table: FloatArray
    if result.psnr_db is None:
        table = result.delivered.astype(np.float64)
        what = "the descriptors delivered"
    else:
        table = result.psnr_db
        what = "the luma PSNR in dB"
    scale = Scale.of(table)
    capacities = result.capacities
    if result.capacities_by_interval is not None:
        capacities = result.capacities_by_interval
    intervals = len(capacities) // len(table)
    within = f", with {intervals:,} intervals in each segment" if intervals > 1 else ""
    rates = Scale.of(capacities, least_step=0)
    parts = [
        "<h2>Quality and channel over time</h2>",
        f"<p>The upper, blue curve is {what}, for each segment. The lower, green one is the "
        f"channel, in segments per second{within}. A red bar marks a segment with lost "
        "descriptors.</p>",
    ]
    for k, name in enumerate(result.names):
        heading = f"User {k}" if name == str(k) else f"User {k}: {escape(printable(name))}"
        player = ""
        lost = result.lost[:, k] > 0
        seconds = result.segment_duration
        if videos:
            heading += f' &middot; <a href="{quote(videos[k])}">{escape(videos[k])}</a>'
        if videos and videos[k].endswith(".mp4"):
            player = f'<video controls muted preload="metadata" src="{quote(videos[k])}"></video>'
        charts = (
            chart(table[:, k], lost, seconds, scale, f"For user {k}, {what} over time", "curve"),
            chart(capacities[:, k], lost, seconds, rates, f"User {k}'s channel", "channel"),
        )
        parts.append(
            f'<h3>{heading}</h3><div class="watch">{player}<div>{"".join(charts)}</div></div>'
        )
    return parts
