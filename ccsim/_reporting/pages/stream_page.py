"""One self-contained HTML page about a stream."""

from html import escape
from urllib.parse import quote

import numpy as np

from ccsim import _html as html
from ccsim._reporting.pages.stream_chart import Scale, chart
from ccsim._streaming.result import StreamResult, totals, user_columns
from ccsim._text import printable, verdict
from ccsim._values import FloatArray

_STYLE = """
:root { color-scheme: light dark; }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
h3 { font-size: 1rem; margin: 1.2rem 0 0; overflow-wrap: anywhere; }
.good, .bad { border-left: 4px solid #2a9d5c; padding-left: .7rem; font-weight: 600; }
.bad { border-color: #d6452f; }
.table { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .6rem; text-align: right; border-bottom: 1px solid #8885; }
svg { width: 100%; font-size: 12px; fill: currentColor; }
.grid { stroke: #8885; }
.curve { fill: none; stroke: #2f7ed8; stroke-width: 2; }
.lost { stroke: #d6452f; stroke-width: 5; }
"""


def stream_page(result: StreamResult, videos: list[str]) -> str:
    """The page. `videos` names each user's file in the same folder, or is empty."""
    columns = {name: list(map(escape, cells)) for name, cells in user_columns(result).items()}
    outcome = verdict(result.verified, result.intact, sum(result.lost_per_user))
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>ccsim stream</title><style>{_STYLE}</style></head><body><h1>ccsim stream</h1>",
        f'<p class="{"good" if result.verified else "bad"}">{escape(outcome)}</p>',
        f"<p>{'<br>'.join(map(escape, totals(result)))}</p>",
        f'<div class="table">{html.table(columns)}</div>',
        *_charts(result, videos),
        "</body></html>\n",
    ]
    return "\n".join(parts)


def _charts(result: StreamResult, videos: list[str]) -> list[str]:
    table: FloatArray
    if result.psnr_db is None:
        table, what = result.delivered.astype(np.float64), "Descriptors delivered"
    else:
        table, what = result.psnr_db, "Luma PSNR in dB"
    scale = Scale.of(table)
    parts = [
        "<h2>Quality over time</h2>",
        f"<p>{what}, for each segment. A red bar marks a segment with lost descriptors.</p>",
    ]
    for k, name in enumerate(result.names):
        heading = f"User {k}" if name == str(k) else f"User {k}: {escape(printable(name))}"
        if videos:
            heading += f' &middot; <a href="{quote(videos[k])}">{escape(videos[k])}</a>'
        lost, label = result.lost[:, k] > 0, f"{what} of user {k} over time"
        parts += [
            f"<h3>{heading}</h3>",
            chart(table[:, k], lost, result.segment_duration, scale, label),
        ]
    return parts
