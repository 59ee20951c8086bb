"""What values look like in a notebook. Each view is a piece of HTML that needs nothing else."""

from html import escape

from ccsim._delivery.result import Result, totals, user_columns, verdict_of
from ccsim._reporting.pages.report import html_table, picture
from ccsim._size_limits import count_text
from ccsim._streaming.result import StreamResult, picture_columns
from ccsim._text import printable, verdict
from ccsim._video.clip import Clip
from ccsim.planners._plan import Plan, broadcast_of
from ccsim.planners._time_sharing.layers import as_plan
from ccsim.planners._time_sharing.schedule import Schedule
from ccsim.planners._timeline import timeline
from ccsim.schemes._scheme import Scheme, tables_of

_MOST_ROWS, _MOST_USERS, _LONGEST_NAME = 40, 24, 48
_MOST_CELLS = 1_000_000  # A larger array is not listed merely to show its corner.
_RULES = (
    "p { margin: .3em 0; overflow-wrap: anywhere; }",
    "table { border-collapse: collapse; font-variant-numeric: tabular-nums; }",
    "th { padding: .15em .6em; text-align: right; border-bottom: 1px solid #888; }",
    "td { padding: .15em .6em; text-align: right; white-space: nowrap; }",
    "img { max-width: 100%; }",
    ".timeline { display: grid; grid-template-columns: auto 1fr; gap: 3px .7em; }",
    ".timeline div { position: relative; background: #8882; }",
    ".timeline i { position: absolute; top: 0; bottom: 0; background: #0072b2; }",
    ".timeline i { box-shadow: inset -1px 0 #fff8; }",
    ".timeline b { position: absolute; top: 0; bottom: 0; margin: -2px; }",
    ".timeline b { border-left: 3px solid #d55e00; }",
    ".timeline p { display: flex; justify-content: space-between; margin: 0; }",
)
_STYLE = "".join(f".ccsim-view {rule}" for rule in _RULES)


def scheme(value: Scheme) -> str:
    if value.descriptors * value.users > _MOST_CELLS:
        return _view(value, _line("The array is too large to show."))
    labels = tables_of(value).labels()[:_MOST_ROWS, :_MOST_USERS]
    columns = {"descriptor": [str(row) for row in range(len(labels))]}
    for user, column in enumerate(labels.T.tolist()):
        columns[f"user {user}"] = ["*" if group < 0 else str(group) for group in column]
    return _view(
        value,
        html_table(columns),
        _line("A star: the user stores the descriptor. A number: the group that delivers it."),
        _cut(_MOST_ROWS, value.descriptors, "descriptors"),
        _cut(_MOST_USERS, value.users, "users"),
    )


def plan(value: Schedule | Plan) -> str:
    lanes = timeline(broadcast_of(as_plan(value)), _MOST_USERS)
    return _view(value, lanes, _cut(_MOST_USERS, value.scheme.users, "users"))


def result(value: Result) -> str:
    note = ["PSNR and SSIM: cache alone -> after delivery"] if value.psnr_db else []
    lines = map(_line, [*note, *totals(value), verdict_of(value)])
    return _view(value, _user_table(user_columns(value)), *lines)


def stream_result(value: StreamResult) -> str:
    columns = {
        "user": [_short(name) for name in value.names],
        "mean QoE": [f"{qoe:.2f}" for qoe in value.mean_qoe_per_user],
        "5th percentile": [f"{qoe:.1f}" for qoe in value.p5_qoe_per_user],
        "switches": list(map(str, value.switches_per_user)),
        "lost": list(map(str, value.lost_per_user)),
        "empty segments": list(map(str, value.empty_segments_per_user)),
    }
    columns |= picture_columns(value)
    stall = f"full delivery would have stalled for {value.full_delivery_stall:.4g} s"
    return _view(
        value,
        _user_table(columns),
        _line(f"Jain's index {value.jain_index:.3f}; {stall}"),
        _line(verdict(value.verified, value.intact, sum(value.lost_per_user))),
    )


def clip(value: Clip) -> str:
    image = f'<img src="{picture(value)}" alt="The middle frame of the clip">'
    return _view(value, image, _line("The middle frame, scaled down if it is large."))


def _view(value: object, *parts: str) -> str:
    body = _line(repr(value)) + "".join(parts)
    return f'<div class="ccsim-view" style="overflow-x:auto"><style>{_STYLE}</style>{body}</div>'


def _user_table(columns: dict[str, list[str]]) -> str:
    shown = {name: list(map(_text, cells[:_MOST_ROWS])) for name, cells in columns.items()}
    return html_table(shown) + _cut(_MOST_ROWS, len(columns["user"]), "users")


def _cut(most: int, count: int, noun: str) -> str:
    if count <= most:
        return ""
    return _line(f"Only the first {most} of {count_text(count)} {noun} are shown.")


def _short(name: str) -> str:
    """The end of a name, which is where file names differ."""
    return name if len(name) <= _LONGEST_NAME else "\u2026" + name[-_LONGEST_NAME:]


def _line(text: str) -> str:
    return f"<p>{_text(text)}</p>"


def _text(text: str) -> str:
    """A notebook would typeset what stands between two dollar signs in one element."""
    return escape(printable(text)).replace("$", "<span>$</span>")
