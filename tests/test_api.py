"""What is released stays: data/api.txt may gain lines, and never lose or change one."""

import ast
import inspect
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import ccsim
from ccsim._cli.main import main
from tests.cases import DATA, EXAMPLE, FIVE, ROOT, example

# A part may import the parts on its line, and no other.
IMPORTS = {
    "schemes": "",
    "channels": "",
    "_video": "",
    "_scheduling": "schemes",
    "_delivery": "schemes _scheduling _video",
    "_experiments": "schemes channels _scheduling _video _delivery",
    "plots": "_experiments",
    "_cli": "schemes channels _scheduling _video _delivery _experiments plots",
}
JSON_COMMANDS = {
    "plan": "",
    "run": "--frames 1",
    "stream": "--segments 1",
    "sweep": "--trials 1 --workers 1 --out a.csv",
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def surface(module):
    for name in module.__all__:
        value, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(value):
            yield from surface(value)
            continue
        yield path + (
            ""
            if name in ("Bounds", "Codeword", "Frontier", "Problem", "SweepResult")
            else signature(value)
        )
        if inspect.isclass(value):
            for member in sorted({*dir(value), *inspect.get_annotations(value)}):
                if not member.startswith("_"):
                    found = getattr(value, member, None)
                    yield f"{path}.{member}" + (signature(found) if callable(found) else "")


def whole_surface(run):
    lines = list(surface(ccsim))
    for name, command in main.commands.items():
        lines += [f"ccsim {name} {flag}" for p in command.params for flag in p.opts]
    for name, flags in JSON_COMMANDS.items():
        keys = json.loads(run(f"{name} --users 2 --t 1 --json {flags}").stdout)
        lines += [f"ccsim {name} --json: {key}" for key in sorted(keys)]
    return lines


def test_the_public_surface_is_pinned(cli):
    assert whole_surface(cli) == (DATA / "api.txt").read_text().splitlines()


def test_type_checkers_see_the_same_names():
    tree = ast.parse((ROOT / "ccsim" / "__init__.py").read_text())
    block = next(node for node in tree.body if isinstance(node, ast.If))
    assert sorted(node.names[0].asname for node in block.body) == ccsim.__all__


def test_imports_run_one_way():
    for path in (ROOT / "ccsim").rglob("*.py"):
        part = path.relative_to(ROOT / "ccsim").parts[0].removesuffix(".py")
        used = {
            f"{node.module}.{alias.name}".split(".")[1]
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.ImportFrom) and node.module.startswith("ccsim")
            for alias in node.names
        }
        if not part.startswith("__"):
            assert used & set(IMPORTS) <= {part, *IMPORTS.get(part, "").split()}, path


def test_a_user_holds_nothing_of_the_server_or_the_library():
    user = ccsim.User(ccsim.Server(example()[0], FIVE).fill_cache(0))
    assert b"Cache" in pickle.dumps(user)
    assert b"Server" not in pickle.dumps(user) and b"Library" not in pickle.dumps(user)


def test_the_main_job_loads_no_extra_and_no_terminal_library():
    script = "import ccsim, sys; ccsim.simulate, ccsim.solve, ccsim.plots; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "numpy" in loaded.split()
    assert not {"av", "matplotlib", "highspy", "distributed", "click", "rich"} & set(loaded.split())


def public_values():
    library, schedule = ccsim.Library.synthetic(2, frames=2), example()[1]
    server, trace = ccsim.Server(library, FIVE), ccsim.channels.fading(5, 2, rng=0)
    packet, cache, problems = next(server.transmit(schedule)), server.fill_cache(0), []
    ccsim.solve(FIVE, EXAMPLE, solver=lambda problem: problems.append(problem) or [0] * 10)
    return [
        *(FIVE, ccsim.schemes.yan(2, 2), schedule, library, library.clip(0), trace, problems[0]),
        *(server, cache, packet, next(packet.codewords()), ccsim.User(cache)),
        *(ccsim.LossyLink(EXAMPLE, 0.1), ccsim.simulate(library, schedule)),
        *(ccsim.frontier(FIVE, EXAMPLE), ccsim.qoe_bounds(FIVE, EXAMPLE, 10)),
        *(ccsim.stream(library, FIVE, trace), ccsim.SweepResult(1, 0, 0, 0, ())),
    ]


@pytest.mark.parametrize("value", public_values(), ids=lambda value: type(value).__name__)
def test_a_public_value_pickles_read_only_and_has_a_short_repr(value):
    copy = pickle.loads(pickle.dumps(value))
    assert repr(copy) == repr(value)
    assert len(repr(value)) < 90
    if type(value).__eq__ is not object.__eq__:
        assert copy == value
    for name in (name for name in dir(copy) if not name.startswith("_") and name != "available"):
        if isinstance(array := getattr(copy, name), np.ndarray):
            assert not array.flags.writeable
