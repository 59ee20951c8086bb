"""Imports run one way. A new folder must be given its place here."""

import ast
import graphlib
from collections import Counter
from importlib.util import resolve_name

import pytest

from tests.cases import ROOT

SOURCE = ROOT / "ccsim"
SMALL = {path.stem for path in SOURCE.glob("_[!_]*.py")}
# A part may import those before it, and the small modules at the top.
ORDER = [
    *(
        "theory",
        "schemes",
        "_polar",
        "channels",
        "_video",
        "_codecs",
        "_solvers",
        "planners",
        "_packets",
    ),
    "_transport",
    *("_links", "_delivery", "_network", "_streaming", "_studies", "_reporting", "_figures"),
    *("plots", "_cli", "__main__"),
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in SOURCE.rglob("*.py")
}


def imported(source, package):
    """The modules of ccsim that a text imports, in functions and for type checkers too."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            inner = (f"{module}.{alias.name}" for alias in node.names)
            names += [name if name in MODULES else module for name in inner]
    return set(names) & set(MODULES)


def source_of(path):
    """A package's stub has the imports that load on first use."""
    return "".join(each.read_text("utf-8") for each in path.parent.glob(f"{path.name}*"))


GRAPH = {
    name: imported(source_of(path), ".".join(path.relative_to(ROOT).parts[:-1]))
    for name, path in MODULES.items()
}


def part_of(module):
    """`import ccsim` alone could reach any part."""
    return f"{module}.anything".split(".")[1]


def test_imports_run_one_way():
    for name in GRAPH.keys() - {"ccsim"}:
        part = part_of(name)
        assert part in SMALL or part in ORDER, f"{part} has no place in ORDER"
        before = ORDER[: ORDER.index(part) + 1] if part in ORDER else []
        assert set(map(part_of, GRAPH[name])) <= {*SMALL, *before}, name


def test_no_files_import_one_another_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(MODULES)


def test_a_user_cannot_reach_the_server_or_the_library():
    reached, new = set(), {"ccsim._delivery.user"}
    while new:
        reached |= new
        new = set().union(*map(GRAPH.get, new)) - reached
    assert "ccsim._delivery.decoder" in reached
    assert not reached & {"ccsim._delivery.server", "ccsim._codecs.library"}


@pytest.mark.parametrize(
    "line",
    [
        "import ccsim._cli.main",
        "import os, ccsim._cli as cli",
        "from ccsim import _cli",
        "from .._cli import main",
        "from .. import _cli",
        "def f():\n    from ccsim._cli.main import main",
    ],
)
def test_every_form_of_import_is_seen(line):
    assert set(map(part_of, imported(line, "ccsim.schemes"))) == {"_cli"}


def test_one_name_stands_for_one_class():
    trees = (ast.parse(path.read_text("utf-8")) for path in MODULES.values())
    names = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [name for name, count in Counter(names).items() if count > 1] == []
