"""Arrays as papers and notes hold them."""

import warnings

import pytest

from ccsim.schemes import from_pda

ROWS = ["***123", "*12**4", "1*3*4*", "23*4**"]
BODY = " \\\\\n".join(" & ".join(row) for row in ROWS)
ARRAY = f"\\left(\\begin{{array}}{{cccccc}}\n{BODY}\n\\end{{array}}\\right)"
COLUMNS = ["".join(column) for column in zip(*ROWS, strict=True)]


@pytest.mark.parametrize(
    "text",
    [
        f"\\begin{{eqnarray}}\\mathbf{{P}}={ARRAY}\\end{{eqnarray}}",
        f"\\begin{{eqnarray*}}P &=& {ARRAY}\\end{{eqnarray*}}",
        f"\\begin{{tabular}}{{cc}}(a) & ${ARRAY}$\\end{{tabular}}",
        f"\\begin{{array}}{{c}}{ARRAY} \\\\ \\text{{A caption}}\\end{{array}}",
        f"P = {BODY}",
        f"P = {ARRAY}^{{t+1}}",
        "|a|b|c|d|e|f|\n|-|-|-|-|-|-|\n"
        + "".join(f"|{'|'.join(r)}|\n" for r in ROWS).replace("*", "\\*"),
        "".join(f"| {' | '.join(row)} |\n" for row in ROWS).replace("*", "`*`"),
    ],
)
def test_every_row_and_column_is_read(text):
    with warnings.catch_warnings(action="error"):
        assert from_pda(text) == from_pda(ROWS)


def test_a_row_end_before_a_star_is_no_escaped_star():
    assert from_pda("1 & * \\\\* & 1") == from_pda(["1*", "*1"])


def test_a_label_with_a_star_of_the_array_is_not_dropped():
    with pytest.raises(ValueError, match=r"'\*\.' has a star"):
        from_pda("a,*,1\n*.,1,*\nc,2,3")


NUMBERS = [[-1 if cell == "*" else int(cell) for cell in row] for row in ROWS]


@pytest.mark.parametrize(
    "text",
    [
        *(f"P = {ARRAY}^{mark}" for mark in ("{\\top}", "T", "{\\mathsf{T}}", "\\intercal")),
        *(
            f"P = {ARRAY}{mark}"
            for mark in ("^{\\!\\top}", "_{4\\times 6}^{T}", "'", "^{\\prime}", "\\T")
        ),
        f"P = {ARRAY}^{{\\scriptscriptstyle T}}",
        f"P^{{T}} = {ARRAY}",
        f"\\mathbf{{P}}^{{T}}_{{6\\times4}} = {ARRAY}",
        f"\\begin{{bmatrix}}{BODY}\\end{{bmatrix}}^T",
        f"np.array({NUMBERS}).T\n",
        "P = [" + "; ".join(" ".join(map(str, row)) for row in NUMBERS) + "]';\n",
    ],
)
def test_a_transpose_is_followed_and_named(text):
    with pytest.warns(UserWarning, match="transpose"):
        assert from_pda(text) == from_pda(COLUMNS)


SQUARE = ["*123", "1*45", "24*6", "356*"]


@pytest.mark.parametrize(
    ("name", "start"),
    [
        *((name, "{cccc}") for name in ("pNiceArray", "tabu", "IEEEeqnarraybox", "NiceTabular")),
        ("tabulary", "{5cm}{CCCC}"),
        ("bmatrix", "\\tikzmarkin{a}"),
    ],
)
def test_a_first_star_is_not_taken_for_the_corner_of_labels(name, start):
    body = " \\\\ ".join(" & ".join(row) for row in SQUARE)
    assert from_pda(f"\\begin{{{name}}}{start} {body}\\end{{{name}}}") == from_pda(SQUARE)
    with pytest.raises(ValueError, match="has a star, but is no cell"):
        from_pda(f"\\begin{{unheardof}}{{cccc}} {body}\\end{{unheardof}}")


def test_labels_that_may_be_a_part_of_the_array_get_a_warning():
    rows = [",".join(row) for row in SQUARE]
    with pytest.warns(UserWarning, match="the row and the column of 'X' are read as labels"):
        assert from_pda("\n".join(rows).replace("*", "X", 1)).users == 3
    with pytest.warns(UserWarning, match="rows are named like users"):
        from_pda("\n".join(f"user{k},{row}" for k, row in enumerate(rows)))


def test_two_transposes_cancel():
    assert from_pda(f"P^T = {ARRAY}^T") == from_pda(ROWS)


@pytest.mark.parametrize("text", ["0 1 2\n1 0 3\n2 3 0", "1 2 0\n3 0 2\n0 3 1"])
def test_zeros_in_place_of_stars_are_said_to_be_no_stars(text):
    with pytest.raises(ValueError, match="The array has no star"):
        from_pda(text)
