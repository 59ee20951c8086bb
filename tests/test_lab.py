"""The lab notebook runs from top to bottom, and shows what its text says."""

import ast
import contextlib
import json
import re

import pytest

import ccsim
from tests.cases import ROOT

CELLS = json.loads((ROOT / "docs" / "lab.ipynb").read_text("utf-8"))["cells"]
CODE = {cell["id"]: cell for cell in CELLS if cell["cell_type"] == "code"}
ANSWERS = re.findall("```text\n(.*)", (ROOT / "docs" / "lab-answers.md").read_text("utf-8"))


def run_cell(name, names):
    """Runs a cell as Jupyter does, and returns the value of a final expression."""
    tree = ast.parse("".join(CODE[name]["source"]))
    if isinstance(tree.body[-1], ast.Expr):
        tree.body[-1] = ast.Assign([ast.Name("_", ast.Store())], tree.body[-1].value)
    exec(compile(ast.fix_missing_locations(tree), f"lab.ipynb, {name}", "exec"), names)
    return names.pop("_", None)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """What each cell and each answer shows, by its id, and the variables at the end."""
    names = {}
    with contextlib.chdir(tmp_path_factory.mktemp("lab")):
        with pytest.warns(UserWarning, match="descriptors of different sizes"):
            shown = {name: run_cell(name, names) for name in CODE}
        for number, answer in enumerate(ANSWERS, 1):
            exec(f"_ = {answer}", names)
            shown[f"answer-{number}"] = names["_"]
    return shown, names


def test_no_output_is_stored():
    assert all(cell["outputs"] == [] and cell["execution_count"] is None for cell in CODE.values())


def test_one_xor_completes_both_files(lab):
    shown, _ = lab
    xor = bytes([ord("O") ^ ord("s"), ord("N") ^ ord("t")])
    assert shown["caches"] == [b"MO\0\0", b"\0\0ar"]
    assert shown["broadcast"] == (xor, [b"MOON", b"star"])


def test_the_optimum_beats_whole_codewords(lab):
    shown, _ = lab
    assert shown["deadline"] == (6, 10, (6, 3, 1, 0, 0))


def test_pictures_improve_with_descriptors(lab):
    shown, names = lab
    psnr_db = names["raw"].psnr_db
    assert names["raw"].verified
    assert psnr_db[0] == float("inf") > psnr_db[1] > psnr_db[4]
    assert [n for n in range(1, 11) if shown["steps"][n] > shown["steps"][n - 1]] == [4, 7, 10]


@pytest.mark.parametrize("number", range(1, 9))
def test_an_exercise_starts_unsolved_and_its_answer_solves_it(lab, number):
    shown, _ = lab
    assert shown[f"exercise-{number}"] is False
    assert shown[f"answer-{number}"] is True
    assert not any(ANSWERS[number - 1] in "".join(cell["source"]) for cell in CELLS)


def test_planning_for_psnr_gives_better_pictures_from_fewer_descriptors(lab):
    _, names = lab
    problem = names["five"], names["capacities"], 15
    counted, measured = (
        ccsim.simulate(names["compressed"], ccsim.solve(*problem, utility=utility))
        for utility in (None, names["quality"])
    )
    assert measured.qoe < counted.qoe
    assert sum(measured.psnr_db) > sum(counted.psnr_db)
