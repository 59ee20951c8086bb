"""Placement delivery arrays as papers, spreadsheets and programs write them."""

import json

import numpy as np
import pytest

from ccsim.schemes import centralized, from_pda

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STARRED = [["*", "*", 1], ["*", 1, "*"], [1, "*", "*"]]
NUMBERS = [[-1, -1, 1], [-1, 1, -1], [1, -1, -1]]
LABELLED = "12,*,*,1\n13,*,1,*\n23,1,*,*\n"


def latex(text, columns="cccc"):
    body = text.replace(",", " & ").replace("\n", " \\\\[2pt] \\hline\n")
    return f"\\begin{{array}}{{{columns}}}\n{body}\\end{{array}}"


@pytest.mark.parametrize("rows", [NUMBERS, np.array(NUMBERS), np.array(NUMBERS, float)])
def test_minus_one_is_a_star(rows):
    assert tuple(from_pda(rows).groups) == (((0, 2), (1, 1), (2, 0)),)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(STARRED),
        json.dumps(STARRED, indent=2).replace("*", "\\u2605"),
        json.dumps({"users": ["a", "b", "c"], "array": NUMBERS}),
        json.dumps(["**1", "*1*", "1**"]),
        f"pda = {STARRED}",
        str(np.array(NUMBERS)),
        repr(np.array(NUMBERS, float)),
        "P = [-1 -1 1; -1 1 -1; 1 -1 -1];",
        "\n".join(" ".join(f"{n:.18e}" for n in row) for row in NUMBERS),
        "a;b;c\n\u22121;\u22121;1\n-1;1;-1\n1;-1;-1",
        ",0,1,2\n0,-1,-1,1\n1,-1,1,-1\n2,1,-1,-1",
        "   0  1  2\n0  *  *  1\n1  *  1  *\n2  1  *  *",
        ",1,2,3\na,*,*,1\nb,*,1,*\nc,1,*,*",
    ],
)
def test_an_array_is_read_as_programs_write_it(text, tmp_path):
    (path := tmp_path / "array").write_text(text, encoding="utf-8")
    assert from_pda(path) == from_pda(STARRED)


@pytest.mark.parametrize("style", [str, latex])
@pytest.mark.parametrize("header", [",U_1,U_2,U_3", ",1,2,3", "row,a,b,c", "F,1,2,3", "u1,u2,u3"])
def test_a_header_shows_that_numbers_are_row_labels(header, style):
    assert from_pda(style(f"{header}\n{LABELLED}")) == from_pda(STARRED)


def test_a_first_column_in_doubt_gives_a_warning():
    assert from_pda("u0,u1,u2,u3\n" + LABELLED).users == 4
    for text, users in (
        (LABELLED, 4),
        (latex(LABELLED, "c|ccc"), 3),
        ("part,u1,u2,u3\n" + LABELLED, 3),
    ):
        with pytest.warns(UserWarning, match="first column.*add a header row"):
            assert from_pda(text).users == users


@pytest.mark.parametrize(
    ("star", "seven"),
    [
        (r"\bigstar", r"\cellcolor[gray]{0.9}7"),
        (r"\(\star\)", r"\textcolor[rgb]{1,0,0}{\mathbf{7}}"),
        (r"$^{\ast}$", r"\multicolumn{1}{c|}{7}"),
        (r"\ding{72}", r"\makebox[2em][c]{7}\rule[-1pt]{0pt}{2ex}"),
        ("\u2736", r"\colorbox{red!20}{\phantom{1}7}"),
        ("$-1$", r"\multirow{1}{*}{7}"),
    ],
)
def test_latex_markup_is_skipped(star, seven):
    rows = rf"\toprule[1pt] {star} & {seven} \\ \cmidrule(lr){{1-2}} 7 & {star} \\ \bottomrule"
    text = r"\begin{tabular}[t]{@{}p{1cm}c@{}}" + rows + r"\end{tabular}"
    assert tuple(from_pda(text).groups) == (((0, 1), (1, 0)),)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[-2, 1], [1, -1]], "not -2"),
        ([["*", 1], [1, -1]], "every star in one way"),
        ([[0, 1], [1, 0]], "has no star"),
        ('[["*", 1], [1, null]]', "not .null"),
        (r"* & 1 \\ 1 & \bullet", "bullet"),
        (r"* & \frac{1}{2} \\ 12 & *", "frac"),
        ("#REF!,*\n*,1", "#REF!"),
        (",1\n1,*", "line 1, column 0"),
        ("0,1\n-1,1\n1,-1", "only numbers the columns"),
    ],
)
def test_what_cannot_be_read_is_named(rows, message):
    with pytest.raises(ValueError, match=message):
        from_pda(rows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nan,1\n*,1", "skipped as a title"),
        ("u1,u2,\n*,1,5\n1,*,6", "column 2 has no name"),
        ("1,2,3\n*,4,5\n4,*,6", "may only number the columns"),
        (latex("*,1\n1,*\n") * 2, "2 tables"),
    ],
)
def test_other_doubts_give_a_warning(text, message):
    with pytest.warns(UserWarning, match=message):
        from_pda(text)


@pytest.mark.parametrize(
    "rows",
    [
        r"\ast & \{0,1\} & \{0,2\} \\ \{1,0\} & \ast & \{1,2\} \\ \{0,2\} & \{1,2\} & \ast",
        r"& 1 & 2 & 3 \\ \{1\} & * & $\{1,2\}$ & \left\{1,3\right\} \\ \{2\} & \{1,2\} & * "
        r"& \{2,3\} \\ \{3\} & \{1,3\} & \{2,3\} & *",
        "*,{0,1},{0, 2}\n{0,1},*,{1,2}\n{0,2},{1,2},*",
        [["*", {0, 1}, {0, 2}], [{0, 1}, "*", {1, 2}], [{0, 2}, {1, 2}, "*"]],
    ],
)
def test_a_label_may_be_a_set(rows):
    assert from_pda(rows) == centralized(3, 1)
