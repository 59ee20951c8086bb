"""The rows of a placement delivery array in LaTeX."""

import re
import warnings

from ccsim.schemes._arrays.cells import ArrayRow

_GROUP = r"\s*\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_OPTIONS = r"(?:\s*\[[^\[\]&]*\])*"
_TABLE_EDGE = re.compile(
    r"\\(begin|end)\{\w*(?:array|tabular|tabu|matrix|tblr|longtable)(?:[xy*]|box)?\}", re.IGNORECASE
)
_ROW_END = re.compile(rf"(?:\\\\|\\tabularnewline\b|\\cr\b){_OPTIONS}")
# Commands, by how many of their arguments are layout. A further argument is content.
_LAYOUT_ARGUMENTS = {
    3: "specialrule",
    2: r"begin\{tabular[xy*]\}|multicolumn|multirow|fcolorbox|rule|resizebox|setlength"
    "|renewcommand|fontsize",
    1: r"begin\{(?!eqn)(?:\w*(?:[Aa]rray(?:box)?|[Tt]abular|tabu|tblr)|longtable|block)\}"
    r"|begin|end|cline|cmidrule|cdashline|hhline|noalign|label|caption|[hv]space\*?|[hv]?phantom"
    "|(?:text|math|cell|row|arrayrule)?color|colorbox|raisebox|scalebox|rotatebox|parbox|tikzmark(?:in|end)?",
    0: "[a-z]+rule|hdashline|addlinespace|makebox|framebox|makecell|circled|smash|shortstack",
}
_LAYOUT = re.compile(
    "|".join(
        rf"\\(?:{names})(?![a-zA-Z]){_OPTIONS}(?:\(\w*\))?(?:{_GROUP}{_OPTIONS}){{{count}}}"
        for count, names in _LAYOUT_ARGUMENTS.items()
    )
    + r"|\\(?:left|right)(?![a-zA-Z])(?:[()\[\].|]|\\[{}|])"
)
_STAR_CELL = re.compile(r"(?<![a-zA-Z])\*|-1")
_RULES = re.compile(r"\\(?:hline|centering)\b")
_MARKUP = re.compile(r"\\[a-zA-Z]+|\\[,;:! \[\]()]|[${}~]")
_BRACES = re.compile(r"^[$\s]*(?:\\\{|\\lbrace\b)(.*?)(?:\\\}|\\rbrace\b)[$\s]*$")
_SIZED_SET = re.compile(r"\\left\\\{([\d,\s]+)\\right\\\}")
_MEANINGFUL = re.compile(r"\\(?:[dt]?frac|d?binom|[cvdl]dots|dots)(?![a-zA-Z])")
_RULED_OFF = re.compile(
    r"\\begin\{\w+\}(?:\[\w\])?\{\|?[lcr]\|+(?:[lcr]{2,}|\*\{\d+\}\{?c\}?)\|?\}"
)


def is_latex(text: str) -> bool:
    return (
        "&" in text
        and re.search(r"\\\\|\\cr\b|\\begin|[*\d]\$?\s*&\s*\$?-?[*\d]", text) is not None
    )


def rules_off_first_column(text: str) -> bool:
    """Whether the columns are declared like `{c|ccc}`, as they are for row labels."""
    return _RULED_OFF.search(text.replace(" ", "")) is not None


def latex_rows(text: str, source: str) -> list[ArrayRow]:
    text = re.sub(r"(?<!\\)%.*", "", text)
    tables = _innermost_tables(text)
    if len(tables) > 1:
        note = f"{source} has {len(tables)} tables, and only the first is read; keep just one"
        warnings.warn(note, stacklevel=2)
    if tables:
        text = re.sub(r"(\\begin\{\w*matrix)\*\}(?:\[\w\])?", r"\1}", tables[0])
    text = _LAYOUT.sub("", _SIZED_SET.sub(r"\\{\1\\}", text))
    lines = _ROW_END.split(text) if _ROW_END.search(text) else text.split("\n")
    return [
        ArrayRow(f"table row {number}", [_content(cell) for cell in line.split("&")])
        for number, line in enumerate(lines, 1)
        if "&" in line or _MARKUP.sub("", line).strip()
    ]


def _innermost_tables(text: str) -> list[str]:
    """An array may stand in an equation or a table of its own. Those with stars come first."""
    starts = []
    spans = []
    for edge in _TABLE_EDGE.finditer(text):
        if edge[1].lower() == "begin":
            starts.append(edge.start())
        elif starts:
            spans.append((starts.pop(), edge.end()))
    with_cells = [(start, end) for start, end in spans if "&" in text[start:end]] or spans
    starred = [(start, end) for start, end in with_cells if _STAR_CELL.search(text, start, end)]
    innermost = []
    last_start = -1
    for start, end in starred or with_cells:  # in the order of their ends
        if start > last_start:
            innermost.append(text[start:end])
        last_start = max(start, last_start)
    return innermost


def _content(cell: str) -> str:
    """A cell without its markup. An unknown symbol stays, so that an error can show it."""
    cell = _RULES.sub("", cell).strip()
    if _MEANINGFUL.search(cell):
        return cell
    if found := _BRACES.search(cell):
        return "{" + _MARKUP.sub(" ", found[1]).strip() + "}"
    plain = _MARKUP.sub("", cell).strip()
    if plain == "^*":
        return "*"
    if not plain and re.search(r"\\[a-zA-Z]", cell):
        return cell.strip("$")
    return plain
