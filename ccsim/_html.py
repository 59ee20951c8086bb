"""Pieces of HTML, for pages and for what values look like in a notebook."""

from html import escape

from ccsim._size_limits import count_text
from ccsim._text import printable

MOST_ROWS = 40
MOST_USERS = 24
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


def view(value: object, *parts: str) -> str:
    """A notebook's view of a value. It needs nothing else."""
    body = line(repr(value)) + "".join(parts)
    return f'<div class="ccsim-view" style="overflow-x:auto"><style>{_STYLE}</style>{body}</div>'


def table(columns: dict[str, list[str]]) -> str:
    """From cells that are already escaped."""
    head = "".join(f"<th>{name}</th>" for name in columns)
    rows = ("".join(f"<td>{c}</td>" for c in row) for row in zip(*columns.values(), strict=True))
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def user_table(columns: dict[str, list[str]]) -> str:
    shown = {name: list(map(_text, cells[:MOST_ROWS])) for name, cells in columns.items()}
    return table(shown) + cut(MOST_ROWS, len(columns["user"]), "users")


def cut(most: int, count: int, noun: str) -> str:
    if count <= most:
        return ""
    return line(f"Only the first {most} of {count_text(count)} {noun} are shown.")


def line(text: str) -> str:
    return f"<p>{_text(text)}</p>"


def _text(text: str) -> str:
    """A notebook would typeset what stands between two dollar signs in one element."""
    return escape(printable(text)).replace("$", "<span>$</span>")
