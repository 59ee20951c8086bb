"""Every example in the manual and in `--help` runs, in order, and prints what it shows."""

import doctest
import re
import shlex

import pytest

import ccsim
from ccsim._cli.main import main
from tests.cases import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW = "README", "antennas", "many-users", "network", "rivals", "symbols"
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize(
    "page", [pytest.param(p, id=p.name, marks=[pytest.mark.slow] * (p.stem in SLOW)) for p in PAGES]
)
def test_the_examples_of_a_page(page, cli):
    names = {}
    for kind, block in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        assert kind in ("pycon", "console", "sh", "text")
        if kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs
        if kind == "console":
            for example in block.split("$ ccsim ")[1:]:
                line, _, shown = example.partition("\n")
                printed = cli("", *shlex.split(line)).stdout
                assert doctest.OutputChecker().check_output(shown, printed, FLAGS), printed
        if kind == "sh":
            for target in re.findall(r"^make (\S+)", block, re.M):
                assert f"\n{target}:" in (ROOT / "Makefile").read_text()


@pytest.mark.slow
def test_the_example_of_every_help_runs(cli):
    for name in ["", *main.commands]:
        example = re.search(r"Example:\s+ccsim (.*)", cli(f"{name} --help").stdout)[1]
        assert example.startswith(name)
        if name not in ("serve", "receive"):  # These need each other, as in network/.
            cli(example)


def test_the_overview_and_the_reference_list_every_public_name():
    listed = re.findall(r"^::: ccsim\.(\w+)", (ROOT / "docs" / "reference.md").read_text(), re.M)
    overview = re.findall(r"`(\w+)`", (ROOT / "docs" / "api.md").read_text().partition("| To |")[2])
    assert sorted(listed) == sorted(set(overview)) == ccsim.__all__


@pytest.mark.parametrize("page", [ROOT / "CONTRIBUTING.md", *PAGES], ids=lambda page: page.name)
def test_a_page_reads_well_without_being_built(page):
    text = page.read_text("utf-8")
    needs_more = re.search(r"^:::|\]\[ccsim|import .*pandas", text, re.M)
    assert page.name == "reference.md" or not needs_more
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).is_file() and target != "reference.md"


def test_the_citation_has_this_version():
    assert f"\nversion: {ccsim.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
