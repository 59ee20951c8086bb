"""Imports run one way. A new folder must be given its place here."""

import ast
import re
from importlib.util import resolve_name

import pytest

from tests.cases import ROOT

# A part may import the parts on its line, and the small modules at the top.
IMPORTS = {
    "schemes": "",
    "channels": "",
    "theory": "",
    "_video": "",
    "_codecs": "schemes _video",
    "_scheduling": "schemes",
    "planners": "schemes channels _scheduling",
    "_delivery": "schemes _scheduling planners _video _codecs",
    "_experiments": "schemes channels _scheduling planners _video _codecs _delivery",
    "_reporting": "schemes channels _scheduling planners _video _codecs _delivery _experiments "
    "theory",
    "plots": "_reporting",
    "_cli": "schemes channels _scheduling planners _video _codecs _delivery _experiments "
    "_reporting plots",
    "__main__": "_cli",
}
SOURCE = ROOT / "ccsim"
SMALL = {path.stem for path in SOURCE.glob("_[!_]*.py")}


def parts_used(source, package):
    """What follows `ccsim.` in each import. `import ccsim` alone could reach any part."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return {f"{name}.anything".split(".")[1] for name in names if name.split(".")[0] == "ccsim"}


def test_imports_run_one_way():
    for path in set(SOURCE.rglob("*.py")) - {SOURCE / "__init__.py"}:
        part = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        assert part in SMALL or part in IMPORTS, f"{part} has no place in IMPORTS"
        allowed = {part, *SMALL, *IMPORTS.get(part, "").split()}
        package = ".".join(path.relative_to(ROOT).parts[:-1])
        assert parts_used(path.read_text("utf-8"), package) <= allowed, path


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
    assert parts_used(line, "ccsim.schemes") == {"_cli"}


def test_no_file_touches_anothers_private_attributes():
    for path in SOURCE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        private = [n for n in nodes if isinstance(n, ast.Attribute) and re.match("_[^_]", n.attr)]
        own = {n.attr for n in private if ast.unparse(n.value) in ("self", "cls", "os", "super()")}
        assert {n.attr for n in private} <= own | {"_replace", "_asdict", "_fields"}, path
